"""Atrial fibrillation: by beat against rhythm annotations, and by record against a list."""

import csv
from pathlib import Path

import numpy as np

from embecg_lab.evaluation.analyser import Analyser
from embecg_lab.evaluation.module_task import (
    Joined,
    ModuleTask,
    Samples,
    analysed,
    has_signal,
    inside,
)
from embecg_lab.evaluation.task import Figures
from embecg_lab.records import read_annotations

_VERDICTS = {"episodes": "episodes", "flag": "board's flag", "markov": "Markov"}


def _counts(truth: np.ndarray, verdicts: dict[str, np.ndarray]) -> Samples:
    counts = {"af": truth, "other": ~truth}
    for name, called in verdicts.items():
        counts |= {f"{name}_tp": called & truth, f"{name}_tn": ~called & ~truth}
    return {name: [float(np.sum(flags))] for name, flags in counts.items()}


class FibrillationByBeat(ModuleTask):
    """A record without a signal gives the beats of its .qrs file. Flutter counts as no AF."""

    name = "af"
    annotators = ("atr",)
    columns = {"af": "AF", "other": "other"} | {
        f"{key}_{figure.lower()}": f"{title} {figure} %"
        for key, title in _VERDICTS.items()
        for figure in ("Se", "Sp")
    }

    def score(self, record: Path, analyser: Analyser) -> Samples:
        given = None if has_signal(record) else "qrs"
        source = record if given else analyser.read(record, self.annotator)
        found = analysed(source, analyser, "af", "af-markov", beats_from=given)
        marks, r = read_annotations(record, self.annotator), found.beats["r"]
        changes = [k for k, note in enumerate(marks.notes) if note.startswith("(")]
        rhythms = np.array([False, *(marks.notes[k].startswith("(AFIB") for k in changes)])
        episodes = [(one.start, one.stop) for one in found.af.episodes] if found.af else []
        verdicts = inside(r, episodes), found.beats["af"] == 1, found.beats["af_markov"] == 1
        truth = rhythms[np.searchsorted(marks.samples[changes], r, side="right")]
        return _counts(truth, dict(zip(_VERDICTS, verdicts, strict=True)))

    def summarise(self, samples: Joined) -> Figures:
        figures: Figures = {name: samples.count(name) for name in ("af", "other")}
        for name in _VERDICTS:
            figures[f"{name}_se"] = samples.percent(f"{name}_tp", "af")
            figures[f"{name}_sp"] = samples.percent(f"{name}_tn", "other")
        return figures


class FibrillationByRecord(FibrillationByBeat):
    """The A and N records of REFERENCE.csv. A record is called AF if it has an episode; the
    board's flag is read at the last beat."""

    name = "af-records"
    annotators = ("csv",)

    def records(self, database: Path) -> list[Path]:
        return [database / name for name in _classes(database)]

    def score(self, record: Path, analyser: Analyser) -> Samples:
        found = analysed(record, analyser, "af", "af-markov")
        called = [bool(one and one.episodes) for one in (found.af, found.af_markov)]
        verdicts = called[0], (found.beats["af"][-1:] == 1).any(), called[1]
        truth = np.array(_classes(record.parent)[record.name] == "A")
        return _counts(truth, dict(zip(_VERDICTS, map(np.array, verdicts), strict=True)))


def _classes(database: Path) -> dict[str, str]:
    if not (path := database / "REFERENCE.csv").is_file():
        return {}
    with path.open(encoding="utf-8", newline="") as file:
        return {row[0]: row[1] for row in csv.reader(file) if row[1:] in (["A"], ["N"])}
