"""ST, QT and the T loop against annotations, generated shifts and measured Frank leads."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.evaluation.analyser import Analyser
from embecg_lab.evaluation.annotations import pair
from embecg_lab.evaluation.module_task import GENERATED, Joined, ModuleTask, Samples, analysed
from embecg_lab.evaluation.task import Figures
from embecg_lab.records import Record, lead_names, read_annotations, read_leads

_ST_NOTE = re.compile(r"(\(|A|)ST(\d)([+-])(\d*)\)?")
_SHIFTS_UV = (-400, -200, -100, -50, 50, 100, 200, 400)


class StChanges(ModuleTask):
    """Against the European ST-T Database's marks, which number the leads from 1 in QTDB.

    An episode is found if one of the same sign overlaps it. The change at a marked peak is
    compared only where the lead has no episode while the reference level is being learnt.
    The generated record has known shifts under 1 mV of drift at 0.3 Hz.
    """

    name = "st"
    annotators = ("atr",)
    columns = {
        "marked": "episodes",
        "se": "Se %",
        "called": "called",
        "ppv": "+P %",
        "peak_median_uv": "peak error, uV: median size",
        "peak_sd_uv": "SD",
        "shift_error_uv": "worst shift error, uV",
    }

    def records(self, database: Path) -> list[Path]:
        found = [one for one in super().records(database) if re.match(r"(sel)?e\d", one.name)]
        return [*found, database / GENERATED] if found else []

    def score(self, record: Path, analyser: Analyser) -> Samples:
        if record.name == GENERATED:
            return {"shift_error": _shift_errors(analyser)}
        samples: Samples = defaultdict(list)
        for lead in (0, 1):
            found = analysed(analyser.read(record, self.annotator, lead), analyser, "st")
            marked, peaks = self._marks(record, lead, found.samples)
            episodes = found.st.episodes if found.st else []
            called = [(one.start, one.stop, np.sign(one.peak_change_uv)) for one in episodes]
            for name, these, those in (("marked", marked, called), ("called", called, marked)):
                samples[name] += [len(these)]
                samples[f"{name}_met"] += [any(_overlap(a, b) for b in those) for a in these]
            known = np.isfinite(found.beats["st_change_uv"])
            r, change = found.beats["r"][known], found.beats["st_change_uv"][known]
            if len(r) and all(start > r[0] for start, _, _ in marked):
                samples["peak"] += [np.interp(at, r, change) - uv for at, uv in peaks]
        return dict(samples)

    def _marks(
        self, record: Path, lead: int, end: int
    ) -> tuple[list[tuple[int, int, int]], list[tuple[int, int]]]:
        """Episodes as (start, stop, sign), which the excerpt may cut, and peaks as (at, uV)."""
        marks = read_annotations(record, self.annotator)
        episodes, peaks, start, sign = [], [], 0, 0
        for at, note in zip(marks.samples.tolist(), marks.notes, strict=True):
            found = _ST_NOTE.fullmatch(note)
            if found and int(found[2]) == lead + record.name.startswith("sel"):
                sign = int(f"{found[3]}1")
                if found[1] == "(":
                    start = at
                elif found[1] == "A":
                    peaks.append((at, sign * int(found[4])))
                else:
                    episodes.append((start, at, sign))
                    sign = 0
        return episodes + [(start, end, sign)] * abs(sign), peaks

    def summarise(self, samples: Joined) -> Figures:
        return {
            "marked": samples.count("marked"),
            "se": samples.percent("marked_met", "marked"),
            "called": samples.count("called"),
            "ppv": samples.percent("called_met", "called"),
            "peak_median_uv": samples.size("peak"),
            "peak_sd_uv": samples.sd("peak"),
            "shift_error_uv": samples.size("shift_error", 1),
        }


def _overlap(a: tuple[int, int, int], b: tuple[int, int, int]) -> bool:
    return bool(a[2] == b[2] and a[0] <= b[1] and b[0] <= a[1])


def _shift_errors(analyser: Analyser) -> list[float]:
    """Of every beat from the 20th second on."""
    from embecg_ref.generator import Noise, Rhythm, generate  # SciPy is slow to load

    errors = []
    for heart_rate in (50, 70, 100):
        for shift in _SHIFTS_UV:
            noise = Noise(drift_mv=1, drift_hz=0.3)
            ecg = generate(
                60, 250, rhythm=Rhythm(heart_rate), st_shift_mv=shift / 1000, noise=noise
            )
            found = analysed(Record(GENERATED, "II", 250, ecg.millivolts), analyser, "st").st
            if not found:
                raise InputError("the generated record gave no ST level")
            errors += (found.trend_uv[found.r >= 20 * 250] - shift).tolist()
    return errors


class QtIntervals(ModuleTask):
    """Beat by beat, and each record's median over the same beats against the annotated median."""

    name = "qt"
    annotators = ("q1c",)
    columns = {
        "beats": "beats",
        "se": "measured %",
        "mean_ms": "error, ms",
        "sd_ms": "SD",
        "record_mean_ms": "of medians: error",
        "record_sd_ms": "SD",
    }

    def score(self, record: Path, analyser: Analyser) -> Samples:
        marks = read_annotations(record, self.annotator)
        truth = marks.beats()
        qt = 1000 * (truth["t_off"] - truth["qrs_on"]) / marks.fs
        r, qt = truth["r"][np.isfinite(qt)], qt[np.isfinite(qt)]
        beats = analyser.beats(record, self.annotator)
        measured = np.isfinite(beats["qt_ms"])
        theirs, ours = pair(r.astype(np.int64), beats["r"][measured].astype(np.int64), marks.fs)
        found, marked = beats["qt_ms"][measured][ours], qt[theirs]
        medians = [float(np.median(found) - np.median(marked))] if len(found) else []
        errors = (found - marked).tolist()
        return {"beats": [len(qt)], "measured": [len(found)], "error": errors, "medians": medians}

    def summarise(self, samples: Joined) -> Figures:
        return {
            "beats": samples.count("beats"),
            "se": samples.percent("measured", "beats"),
            "mean_ms": samples.mean("error"),
            "sd_ms": samples.sd("error"),
            "record_mean_ms": samples.mean("medians"),
            "record_sd_ms": samples.sd("medians"),
        }


class KorsLoops(ModuleTask):
    """The median beat by the Kors transform against that of the Frank leads beside it."""

    name = "vcg"
    annotators = ("xyz",)
    columns = {
        "x_correlation": "correlation X",
        "y_correlation": "Y",
        "z_correlation": "Z",
        "axes_apart_deg": "T axes apart, deg",
        "kors_qrs_t_deg": "QRS-T: Kors",
        "frank_qrs_t_deg": "Frank",
        "kors_roundness": "roundness: Kors",
        "frank_roundness": "Frank",
    }

    def score(self, record: Path, analyser: Analyser) -> Samples:
        from embecg_ref.analysis import vcg  # SciPy is slow to load
        from embecg_ref.analysis.median_cycle import Cycles
        from embecg_ref.analysis.series import TooLittleData

        found = analysed(record, analyser, "nn")
        leads = {one.lead.lower(): one.millivolts for one in read_leads(record, lead_names(record))}
        standard = {name: leads[name] for name in vcg.KORS_LEADS if name in leads}
        try:
            cycles = Cycles.choose(found.beats, found.fs)
            frank, kors = vcg.t_loop_of(leads, cycles), vcg.t_loop_of(standard, cycles)
        except TooLittleData as reason:
            raise InputError(f"{record}: the T loop {reason}") from reason
        measured, derived = (np.vstack([loop.qrs_mv, loop.t_mv]).T for loop in (frank, kors))
        figures = [np.corrcoef(a, b)[0, 1] for a, b in zip(measured, derived, strict=True)]
        figures += [vcg.angle_between(frank.axis, kors.axis)]
        figures += [kors.qrs_t_angle_deg, frank.qrs_t_angle_deg, kors.roundness, frank.roundness]
        return {name: [value] for name, value in zip(self.columns, figures, strict=True)}

    def summarise(self, samples: Joined) -> Figures:
        return {name: samples.mean(name) for name in self.columns}
