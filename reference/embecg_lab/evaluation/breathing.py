"""Breathing rate against annotated breaths, and sleep apnea against labelled minutes."""

from pathlib import Path

import numpy as np

from embecg_lab.evaluation.analyser import Analyser
from embecg_lab.evaluation.module_task import Joined, ModuleTask, Samples, analysed, has_signal
from embecg_lab.evaluation.task import Figures
from embecg_lab.records import read_annotations


def _padded(values: np.ndarray, count: int) -> np.ndarray:
    return np.append(values, np.full(count, np.nan))[:count]


class Respiration(ModuleTask):
    """Whole minutes. Where no rate is given, the error is the whole true rate."""

    name = "respiration"
    annotators = ("breath",)
    columns = {
        "minutes": "minutes",
        "height_median": "height: median error",
        "height_within_2": "within 2, %",
        "axis_median": "axis: median error",
        "axis_within_2": "within 2, %",
    }

    def score(self, record: Path, analyser: Analyser) -> Samples:
        found = analysed(record, analyser, "respiration", "respiration-axis")
        marks = read_annotations(record, self.annotator)
        count = int(found.samples / found.fs // 60)
        breaths = [marks.samples[marks.samples // (60 * marks.fs) == k] for k in range(count)]
        marked = [k for k in range(count) if len(breaths[k]) > 1]
        truth = np.array([60 * marks.fs / np.diff(breaths[k]).mean() for k in marked])
        samples: Samples = {"minutes": [len(truth)]}
        for name, result in (("height", found.respiration), ("axis", found.respiration_axis)):
            rates = _padded(result.rate_by_minute if result else np.empty(0), count)[marked]
            errors = np.nan_to_num(rates) - truth
            samples |= {name: errors.tolist(), f"{name}_near": [np.sum(np.abs(errors) <= 2)]}
        return samples

    def summarise(self, samples: Joined) -> Figures:
        figures: Figures = {"minutes": samples.count("minutes")}
        for name in ("height", "axis"):
            figures[f"{name}_median"] = samples.size(name)
            figures[f"{name}_within_2"] = samples.percent(f"{name}_near", "minutes")
        return figures


class Apnea(ModuleTask):
    """An unjudged minute counts as normal. Apnea-ECG's a records are apneic and its c healthy."""

    name = "apnea"
    annotators = ("apn",)
    columns = {
        "minutes": "minutes",
        "right": "right %",
        "se": "Se %",
        "a_apneic": "a called apneic",
        "c_healthy": "c called healthy",
        "threshold_right": "threshold: right %",
        "threshold_a_apneic": "a apneic",
        "threshold_c_healthy": "c healthy",
    }

    def score(self, record: Path, analyser: Analyser) -> Samples:
        given = None if has_signal(record) else "qrs"
        found = analysed(record, analyser, "apnea", "apnea-threshold", beats_from=given)
        truth = np.array(read_annotations(record, self.annotator).symbols) == "A"
        samples: Samples = {"minutes": [len(truth)], "apnea": [truth.sum()]}
        for method, result in (("", found.apnea), ("threshold_", found.apnea_threshold)):
            called = _padded(result.by_minute if result else np.empty(0), len(truth)) == 1
            samples[f"{method}right"] = [np.sum(called == truth)]
            samples[f"{method}tp"] = [np.sum(called & truth)]
            samples[f"{method}{record.name[0]}_{result and result.night}"] = [1]
        return samples

    def summarise(self, samples: Joined) -> Figures:
        figures: Figures = {"minutes": samples.count("minutes")}
        for method in ("", "threshold_"):
            figures[f"{method}right"] = samples.percent(f"{method}right", "minutes")
            figures[f"{method}se"] = samples.percent(f"{method}tp", "apnea")
            for nights in ("a_apneic", "c_healthy"):
                figures[f"{method}{nights}"] = samples.count(f"{method}{nights}")
        return figures
