"""Beats that were found elsewhere: an annotation's, or those of a list of RR intervals."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import scipy
from numpy.typing import NDArray

from embecg_ref.analysis.labels import Labels
from embecg_ref.analysis.module import Beat, Event, Module
from embecg_ref.assembler import assemble
from embecg_ref.pipeline import Pipeline, shifted
from embecg_ref.presence import Passed
from embecg_ref.setup import Floats
from embecg_ref.timeline import Timeline


def judge_intervals(rr: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which intervals end in a premature beat, and which are long enough to hide a missed one."""
    before, after = np.append(rr[0], rr[:-1]), np.append(rr[1:], np.inf)
    usual = scipy.ndimage.median_filter(
        (before + rr) / 2, 11, mode="reflect"
    )  # pairs, for bigeminy
    sudden = (rr < 0.8 * usual) & (rr < 0.85 * before) & (after > 1.25 * rr)
    return sudden | (rr < 0.6 * usual), rr > 1.75 * usual


class _GivenLabels(Module):
    def __init__(self, labels: Iterable[float]) -> None:
        self._labels = iter(labels)

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        beat["label"] = next(self._labels)


def with_labels(pipeline: Pipeline, labels: Iterable[float]) -> Pipeline:
    """The same pipeline, taking `labels` in turn instead of making its own."""
    others = [module for module in pipeline.modules if not isinstance(module, Labels)]
    return replace(pipeline, modules=[_GivenLabels(labels), *others])


def measure_at(
    pipeline: Pipeline,
    counts: Floats,
    times: Sequence[int],
    linked: Sequence[bool],
    events: list[Event] | None = None,
    qualities: Sequence[float] = (),
) -> list[Beat]:
    """Delineation and modules at `times`; `linked` is whether each follows on from the last.

    What the modules report is added to `events`.
    """
    setup, start = pipeline.setup, 2 * pipeline.setup.fs
    clean = np.pad(counts, start, mode="edge")
    for kind in ("notch", "lowpass") if pipeline.modules else ():
        if stage := pipeline.filters.get(kind):
            clean = stage(np.pad(clean, (0, stage.delay), mode="edge"))[stage.delay :]
    peaks = [Passed(r + start, r + start, bool(one)) for r, one in zip(times, linked, strict=True)]
    for index, quality in enumerate(qualities):
        peaks[index] = peaks[index]._replace(quality=quality)
    timeline = Timeline(start, start, start + len(counts), len(clean), setup.frame)
    own: list[Event] = []
    found = assemble(setup, clean, timeline, peaks, pipeline.delineator, pipeline.modules, (), own)
    beats = [shifted(beat, -start) for beat in found]
    if events is not None:
        events += [event.shifted(-start) for event in own]
    return beats
