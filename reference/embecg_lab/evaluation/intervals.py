"""Heart rate variability and turbulence, on a database's own beats."""

from pathlib import Path

import numpy as np

from embecg_lab.evaluation.analyser import Analyser
from embecg_lab.evaluation.module_task import GENERATED, Joined, ModuleTask, Samples, analysed
from embecg_lab.evaluation.task import Figures
from embecg_lab.targets import open_target

_BOARD_MS = ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "sdsd_ms")
_WHOLE = ("sdnn_ms", "rmssd_ms", "sdann_ms", "sdnn_index_ms")


class Variability(ModuleTask):
    """The figures of each record, and the largest distance of the board's from the float twin's.

    The generated record has sine waves of known power in its intervals.
    """

    name = "hrv"
    annotators = ("atr", "qrs")
    columns = {
        "hours": "hours",
        "sdnn_ms": "SDNN",
        "rmssd_ms": "RMSSD",
        "sdann_ms": "SDANN",
        "sdnn_index_ms": "SDNN index",
        "lf_hf": "LF/HF",
        "integer_error_ms": "integer error, ms",
        "power_error_percent": "power error, %",
    }

    def records(self, database: Path) -> list[Path]:
        found = super().records(database)
        return [*found, database / GENERATED] if found else []

    def score(self, record: Path, analyser: Analyser) -> Samples:
        if record.name == GENERATED:
            return {"power_error": _power_errors(analyser)}
        from embecg_lab.analysis.given_beats import without_signal  # SciPy is slow to load

        found = analysed(record, analyser, "hrv", beats_from=self.annotator)
        given = found.beats["r"], found.beats["label"], found.fs, found.spans, ("nn", "hrv")
        board, twin = (
            without_signal(*given, target)[0]
            for target in (analyser.open(), open_target("reference"))
        )
        errors = np.abs([board[name] - twin[name] for name in _BOARD_MS])
        figures = {name: getattr(found.hrv, name, None) for name in _WHOLE}
        figures |= {"hours": found.samples / found.fs / 3600}
        figures |= {"lf_hf": found.spectrum and found.spectrum.lf_hf}
        figures |= {"integer_error": np.nanmax(errors, initial=0)}
        return {name: [value] for name, value in figures.items() if value is not None}

    def summarise(self, samples: Joined) -> Figures:
        return {name: samples.mean(name) for name in ("hours", *_WHOLE, "lf_hf")} | {
            "integer_error_ms": samples.size("integer_error", 1),
            "power_error_percent": samples.size("power_error", 1),
        }


def _power_errors(analyser: Analyser) -> list[float]:
    from embecg_lab.analysis import analyze_intervals  # SciPy is slow to load

    errors = []
    for mean_ms in (600, 1000):
        for band, hertz in (("vlf", 0.02), ("lf", 0.06), ("lf", 0.1), ("hf", 0.2), ("hf", 0.35)):
            rr, now = [], 0.0
            while now < 600:
                rr.append(mean_ms + 40 * np.sin(2 * np.pi * hertz * now))
                now += rr[-1] / 1000
            found = analyze_intervals(rr, modules=["spectrum"], target=analyser.open())
            errors.append(100 * (getattr(found.spectrum, band) / (40**2 / 2) - 1))
    return errors


class Turbulence(ModuleTask):
    """From the annotated V beats, and from those that the pipeline finds and labels."""

    name = "turbulence"
    annotators = ("atr",)
    columns = {
        "usable": "annotated: usable V",
        "onset": "TO %",
        "slope": "TS ms/beat",
        "own_usable": "own: usable V",
        "own_onset": "TO %",
        "own_slope": "TS ms/beat",
    }

    def score(self, record: Path, analyser: Analyser) -> Samples:
        samples: Samples = {}
        for whose, annotator in (("", self.annotator), ("own_", None)):
            if found := analysed(record, analyser, "turbulence", beats_from=annotator).turbulence:
                samples[f"{whose}usable"] = [found.usable_beats]
                samples[f"{whose}onset"] = [found.onset_percent]
                samples[f"{whose}slope"] = [found.slope_ms_per_beat]
        return samples

    def summarise(self, samples: Joined) -> Figures:
        return {
            name: samples.count(name) if name.endswith("usable") else samples.mean(name)
            for name in self.columns
        }
