"""Every stage's output on the target and in the float twin, and what the detector decides on."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from embecg_lab.report.store import Store
from embecg_lab.report.subject import RUN_UP_S, Subject
from embecg_lab.settings import FILTER_KINDS, method_name
from embecg_lab.signal import Signal
from embecg_lab.targets.reference import Reference, twin_pipeline
from embecg_ref.detectors.detector import Detection, Detector, Weighing
from embecg_ref.pipeline import Pipeline
from embecg_ref.setup import Floats
from embecg_ref.timeline import Timeline, unbroken_runs

_FLOAT_STEP = 1 / 16  # of a count
_RUN_OUT_S = 5


class _Watched(Detector):
    """Collects a detector's weighings in the samples of `signal`, and passes no beat on."""

    def __init__(self, detector: Detector, signal: Signal) -> None:
        self.stages, self.weighs, self._detector = detector.stages, detector.weighs, detector
        self._runs = iter(unbroken_runs(signal.fs, len(signal.counts), signal.gaps))
        self.weighings: list[Weighing] = []

    def detect(self, clean: Floats, feature: Floats, timeline: Timeline) -> list[Detection]:
        shift = next(self._runs)[0] - timeline.start
        self._detector.watch = lambda one: self.weighings.append(one._replace(at=one.at + shift))
        self._detector.detect(clean, feature, timeline)
        return []


def stages_of(subject: Subject, start_s: float, seconds: float, store: Store) -> dict[str, Any]:
    """Of one stretch, since a day's stages would not fit a page."""
    fs, settings = subject.signal.fs, replace(subject.settings, modules=())
    # From a frame's start, so that decisions fall due when they did in the whole record.
    first = max(0, int((start_s - RUN_UP_S) * fs)) // (fs // 10) * (fs // 10)
    signal = subject.excerpt(first, round((start_s + seconds + _RUN_OUT_S) * fs))
    skipped = int(start_s * fs) - first
    length = min(math.ceil(seconds * fs), len(signal.counts) - skipped)

    pipeline = twin_pipeline(settings, fs)
    pipeline.detector = watched = _Watched(pipeline.detector, signal)
    floats = pipeline.run(signal.counts.astype(float), signal.gaps, capture=True).signals
    integers = {}
    if not isinstance(subject.target, Reference):
        integers = subject.target.run(signal, settings, capture=True).signals
    lost = np.ones(len(signal.counts), bool)
    for start, stop in unbroken_runs(fs, len(lost), signal.gaps):
        lost[start:stop] = False

    def track(values: NDArray[Any], delay: int, step: float) -> dict[str, Any]:
        shown = np.where(lost, np.nan, values)[skipped + delay : skipped + delay + length]
        return store.track([shown], fs, (first + skipped) / fs, step)

    rows: list[dict[str, Any]] = [{"name": "input", "integer": track(signal.counts, 0, 1)}]
    for name, delay in _delays(pipeline).items() if floats else ():
        method = f" ({method_name(name, getattr(settings, name))})" if name in FILTER_KINDS else ""
        row: dict[str, Any] = {
            "name": name + method,
            "float": track(floats[name], delay, _FLOAT_STEP),
        }
        if name in integers:
            row["integer"] = track(integers[name], delay, 1)
            row["error"] = float(np.abs(integers[name] - floats[name])[skipped:][:length].max())
        rows.append(row)
    weighings = sorted(one for one in watched.weighings if 0 <= one.at - skipped < length)
    return {
        "from": (first + skipped) / fs,
        "to": (first + skipped + length) / fs,
        "rows": rows,
        "weighs": watched.weighs,
        "weighings": [
            [round((first + at) / fs, 3), *np.round([value, *thresholds], 2).tolist(), int(back)]
            for at, value, thresholds, back in weighings
        ],
    }


def _delays(pipeline: Pipeline) -> dict[str, int]:
    """How far each stage's output lags the input. The baseline filter is a side branch."""
    delays, delay = {}, 0
    for name, stage in (*pipeline.filters.items(), *pipeline.detector.stages):
        delays[name] = delay + stage.delay
        delay += 0 if name == "baseline" else stage.delay
    return delays
