"""The rhythm module: fibrillation by time, and events against the verdicts on alarms."""

from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from embecg_lab.evaluation.analyser import Analyser
from embecg_lab.evaluation.module_task import Joined, ModuleTask, Samples, analysed
from embecg_lab.evaluation.task import Figures
from embecg_lab.records import Annotations, read_annotations
from embecg_ref.analysis.module import Event

Flags = NDArray[np.bool_]

_FIBRILLATION = "ventricular-fibrillation"
_VERDICTS = {"True alarm": True, "False alarm": False}
_ALARMS = ("Asystole", "Ventricular_Tachycardia", "Ventricular_Flutter_Fib")
_BEFORE_ALARM_S, _ASYSTOLE_S, _TACHYCARDIA_BEATS = 16, 4, 5


def covered(length: int, stretches: Iterable[tuple[int, int | None]]) -> Flags:
    flags = np.zeros(length, dtype=bool)
    for start, stop in stretches:
        flags[start:stop] = True
    return flags


def rhythm_spans(marks: Annotations, names: Collection[str]) -> list[tuple[int, int | None]]:
    """Each lasts until the next rhythm is noted."""
    noted = [k for k, note in enumerate(marks.notes) if note.startswith("(")]
    starts = marks.samples[noted].tolist()
    spans = zip(noted, starts, [*starts[1:], None], strict=False)
    return [(start, stop) for k, start, stop in spans if marks.notes[k][1:] in names]


def fibrillation_truth(marks: Annotations, length: int) -> tuple[Flags, Flags]:
    """Which samples are flutter or fibrillation, and which are scored: all but tachycardia."""
    opening, closing = (marks.samples[np.array(marks.symbols, str) == one] for one in "[]")
    stops = np.append(closing, length)[np.searchsorted(closing, opening, "right")]
    bracketed = zip(opening.tolist(), stops.tolist(), strict=True)
    truth = covered(length, [*rhythm_spans(marks, ("VF", "VFIB", "VFL")), *bracketed])
    return truth, truth | ~covered(length, rhythm_spans(marks, ("VT",)))


def alarm_of(header: Path) -> tuple[str | None, bool | None]:
    """The alarm that a header of the CinC Challenge 2015 names, and whether it was true."""
    lines = header.read_text(encoding="utf-8", errors="replace").splitlines()
    comments = [line.lstrip("# ").strip() for line in lines if line.startswith("#")]
    alarm = next((one for one in comments if one in _ALARMS), None)
    return alarm, next((_VERDICTS[one] for one in comments if one in _VERDICTS), None)


class VentricularFibrillation(ModuleTask):
    """By time. Ventricular tachycardia counts neither way."""

    name = "vf"
    annotators = ("atr",)
    columns = {
        "vf_s": "VF s",
        "false_s": "false s",
        "se": "Se %",
        "ppv": "+P %",
        "sp": "Sp %",
    }

    def score(self, record: Path, analyser: Analyser) -> Samples:
        found = analysed(analyser.read(record, self.annotator), analyser, "rhythm")
        truth, scored = fibrillation_truth(read_annotations(record, self.annotator), found.samples)
        events = found.rhythm.events if found.rhythm else []
        said = covered(
            found.samples, [(e.start, e.stop) for e in events if e.kind == _FIBRILLATION]
        )
        counts = {"vf": truth, "other": ~truth, "said": said, "tp": said & truth}
        counts |= {"tn": ~said & ~truth, "fp": said & ~truth}
        return {name: [float(np.sum(one & scored)) / found.fs] for name, one in counts.items()}

    def summarise(self, samples: Joined) -> Figures:
        return {
            "vf_s": round(samples.values("vf").sum()),
            "false_s": round(samples.values("fp").sum()),
            "se": samples.percent("tp", "vf"),
            "ppv": samples.percent("tp", "said"),
            "sp": samples.percent("tn", "other"),
        }


class Alarms(ModuleTask):
    """A record ends at its alarm, which an event of the right kind in the last 16 s bears out."""

    name = "alarms"
    annotators = ("hea",)
    columns = {
        "true": "true",
        "false": "false",
        "true_found": "true found %",
        "false_rejected": "false rejected %",
    }

    def records(self, database: Path) -> list[Path]:
        headers = database.glob("*.hea")
        return [header.with_suffix("") for header in headers if None not in alarm_of(header)]

    def score(self, record: Path, analyser: Analyser) -> Samples:
        alarm, true = alarm_of(Path(f"{record}.hea"))
        found = analysed(record, analyser, "rhythm")
        since = found.samples - _BEFORE_ALARM_S * found.fs
        events = found.rhythm.events if found.rhythm else []
        said = any(one.stop > since and _bears_out(alarm, one, found.fs) for one in events)
        return {"true": [1], "found": [said]} if true else {"false": [1], "rejected": [not said]}

    def summarise(self, samples: Joined) -> Figures:
        return {
            "true": samples.count("true"),
            "false": samples.count("false"),
            "true_found": samples.percent("found", "true"),
            "false_rejected": samples.percent("rejected", "false"),
        }


def _bears_out(alarm: str | None, event: Event, fs: float) -> bool:
    if alarm == "Asystole":
        return event.kind == "pause" and event.stop - event.start >= _ASYSTOLE_S * fs
    if alarm == "Ventricular_Tachycardia" and event.kind == "ventricular-tachycardia":
        return event.beats >= _TACHYCARDIA_BEATS
    return event.kind == _FIBRILLATION
