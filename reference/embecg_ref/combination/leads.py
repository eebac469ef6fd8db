"""The beats of a recording from those of its leads."""

from collections.abc import Sequence
from statistics import median_low

import numpy as np

from embecg_ref.analysis.module import Beat
from embecg_ref.assembler import assemble
from embecg_ref.combination import beats, marks
from embecg_ref.combination.lead import Lead
from embecg_ref.delineators.delineator import Delineator, Marks
from embecg_ref.pipeline import Pipeline, Result, shifted
from embecg_ref.presence import Passed, Span
from embecg_ref.timeline import Timeline


def combine_leads(pipeline: Pipeline, leads: Sequence[Lead]) -> Result:
    """`pipeline` is the twin of the one that each lead went through.

    R, Q, S and whatever the modules measure belong to one lead: the first of those with the least
    unusable signal.
    """
    setup = pipeline.setup
    leads = sorted(leads, key=lambda lead: -int(lead.usable().sum()) // (3 * setup.fs))
    agreed: dict[int, Marks] = {}
    for sighting in beats.by_clustering(setup, leads):
        times = {k: int(leads[k].beats["r"][row]) for k, row in sighting.items()}
        r = times.get(0, median_low(times.values()))
        opinions = [leads[k].marks(row, r) for k, row in sighting.items()]
        own = opinions[0] if 0 in sighting else {}
        agreed[r] = {name: own[name] for name in ("q", "s") if name in own}
        agreed[r] |= marks.by_clustering(opinions, setup.samples(marks.LINK_MS))
    spans = _common_spans(leads)
    return Result(_measured(pipeline, leads[0], agreed, spans), spans)


def _common_spans(leads: Sequence[Lead]) -> list[Span]:
    """Where no lead is usable, with the first lead's reason."""
    lost = ~np.logical_or.reduce([lead.usable() for lead in leads])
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


def _measured(
    pipeline: Pipeline, lead: Lead, agreed: dict[int, Marks], spans: Sequence[Span]
) -> list[Beat]:
    """With intervals and the modules' fields, so that all follow from the agreed marks."""
    if not agreed:
        return []
    setup, start = pipeline.setup, 2 * pipeline.setup.fs
    clean = np.pad(lead.counts.astype(float), start, mode="edge")
    for kind in ("notch", "lowpass") if pipeline.modules else ():
        if stage := pipeline.filters.get(kind):
            clean = stage(np.pad(clean, (0, stage.delay), mode="edge"))[stage.delay :]
    times = sorted(agreed)
    breaks = np.searchsorted(sorted(first for first, _, _ in spans), times)
    linked = np.diff(breaks, prepend=-1) == 0
    peaks = [Passed(r + start, r + start, bool(one)) for r, one in zip(times, linked, strict=True)]
    timeline = Timeline(start, start, start + len(lead.counts), len(clean), setup.frame)
    delineator = _Agreed({r + start: one for r, one in agreed.items()})
    found = assemble(setup, clean, timeline, peaks, delineator, pipeline.modules)
    return [shifted(beat, -start) for beat in found]
