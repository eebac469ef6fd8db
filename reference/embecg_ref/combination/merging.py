"""The beats of a recording from those of its leads."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from embecg_ref.analysis.given_beats import measure_at
from embecg_ref.analysis.module import Beat, Module, Watcher
from embecg_ref.combination.lead import Lead
from embecg_ref.combination.voting import by_agreement, by_clustering
from embecg_ref.combination.waves import agreed_marks
from embecg_ref.delineators.delineator import Delineator, Marks
from embecg_ref.delineators.multilead import Multilead
from embecg_ref.pipeline import Pipeline, Result
from embecg_ref.presence import Span
from embecg_ref.setup import Floats


def combine_leads(pipeline: Pipeline, leads: Sequence[Lead]) -> Result:
    """`pipeline` is the twin of the one that each lead went through.

    R, Q, S and whatever the modules measure belong to the main lead: the first, unless another is
    usable for a tenth of the recording more.
    """
    setup = pipeline.setup
    least = min(np.mean(~lead.usable) for lead in leads)
    leads = sorted(leads, key=lambda lead: bool(np.mean(~lead.usable) > least + 0.1))
    match = by_agreement if isinstance(pipeline.delineator, Multilead) else by_clustering
    agreed = agreed_marks(setup, leads, match(setup, leads))
    spans = _common_spans(leads)
    return _measured(pipeline, leads, agreed, spans)


def _common_spans(leads: Sequence[Lead]) -> list[Span]:
    """Where no lead is usable, with the first lead's reason."""
    lost = ~np.logical_or.reduce([lead.usable for lead in leads])
    spans = []
    for start, stop, kind in leads[0].spans:
        edges = start + np.flatnonzero(np.diff(lost[start:stop], prepend=False, append=False))
        spans += [(int(a), int(b), kind) for a, b in edges.reshape(-1, 2)]
    return spans


class _Agreed(Delineator):
    def __init__(self, agreed: dict[int, Marks]) -> None:
        self._agreed = agreed

    def delineate(self, r: int, before: int, after: int) -> Marks:
        return self._agreed[r]


class _WhereUsable(Module):
    """Keeps a module from measuring a beat that only other leads show."""

    def __init__(self, module: Module, usable: NDArray[np.bool_]) -> None:
        self._module, self._usable = module, usable

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        if self._usable[r]:
            self._module.measure(clean, beat, r, before if self._usable[r - before] else 0, after)


def _measured(
    pipeline: Pipeline, leads: Sequence[Lead], agreed: dict[int, Marks], spans: list[Span]
) -> Result:
    """With intervals and the modules' fields, so that all follow from the agreed marks."""
    lead = leads[0]
    times, padding = sorted(agreed), 2 * pipeline.setup.fs  # as measure_at pads the signal
    breaks = np.searchsorted(sorted(start for start, _, _ in spans), times)
    usable = np.pad(lead.usable, padding)
    given = replace(
        pipeline,
        delineator=_Agreed({r + padding: marks for r, marks in agreed.items()}),
        modules=[
            module if isinstance(module, Watcher) else _WhereUsable(module, usable)
            for module in pipeline.modules
        ],
    )
    linked = np.diff(breaks, prepend=-1) == 0
    qualities = [_quality(leads, r, pipeline.setup.samples(100)) for r in times]
    found, counts = Result(spans=spans), lead.counts.astype(float)
    found.beats = measure_at(given, counts, times, linked.tolist(), found.events, qualities)
    return found


def _quality(leads: Sequence[Lead], r: int, reach: int) -> float:
    """That of the first lead that has the beat."""
    for lead in leads:
        index = bisect_left(lead.r, r - reach)
        if index < len(lead.r) and lead.r[index] <= r + reach:
            return float(lead.beats["quality"][index])
    return 0
