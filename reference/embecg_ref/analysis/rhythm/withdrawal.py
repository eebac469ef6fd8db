"""Takes back what was said of a stretch that proved to be ventricular fibrillation.

The board needs some seconds to recognise an episode, and cannot recall what it has sent.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from embecg_ref.analysis.af_episodes import AfSummary
from embecg_ref.analysis.module import Event
from embecg_ref.analysis.rhythm.fibrillation import KIND
from embecg_ref.analysis.series import Columns
from embecg_ref.presence import Span
from embecg_ref.setup import Floats

_KEPT = ("r", "qrs_on", "q", "s", "qrs_off", "qrs_ms", "rr_ms", "heart_rate", "quality")


def fibrillating(r: Floats, events: Sequence[Event]) -> NDArray[np.bool_]:
    inside = np.zeros(len(r), dtype=bool)
    for one in (one for one in events if one.kind == KIND):
        inside[slice(*np.searchsorted(r, (one.start, one.stop)))] = True
    return inside


def withdrawn(beats: Mapping[str, Floats], events: Sequence[Event]) -> dict[str, Floats]:
    """The table without a label but V or Q, or any measure of a normal beat, in fibrillation."""
    inside = fibrillating(beats["r"], events)
    if not inside.any():
        return dict(beats)
    table = {k: x if k in _KEPT else np.where(inside, np.nan, x) for k, x in beats.items()}
    table["label"] = np.where(inside & (beats["label"] != ord("V")), ord("Q"), beats["label"])
    if "nn_ms" in table:
        table["nn_ms"][1:][inside[:-1]] = np.nan
    return table


def spans_left(spans: Sequence[Span], events: Sequence[Event]) -> list[Span]:
    """Fibrillation has no beats to find, but is neither noise nor flat."""
    episodes = [one for one in events if one.kind == KIND]
    return sorted(
        (*piece, kind)
        for start, stop, kind in spans
        for piece in _outside(start, stop, episodes if kind in ("noise", "flat") else [])
    )


def atrial_left(
    summarise: Callable[[Columns, float], AfSummary],
    beats: Columns,
    fs: float,
    events: Sequence[Event],
) -> AfSummary:
    """Atrial fibrillation, whose episodes and burden would otherwise reach across."""
    episodes = [one for one in events if one.kind == KIND]
    rr = np.where(fibrillating(beats["r"], events), np.nan, beats["rr_ms"])
    found = summarise(beats | {"rr_ms": rr}, fs)
    pieces = [
        replace(one, start=start, stop=stop, seconds=(stop - start) / fs)
        for one in found.episodes
        for start, stop in _outside(one.start, one.stop, episodes)
    ]
    return replace(found, episodes=pieces) if episodes else found


def _outside(start: int, stop: int, episodes: Sequence[Event]) -> list[tuple[int, int]]:
    starts = [start, *(max(start, one.stop) for one in episodes)]
    stops = [*(min(stop, one.start) for one in episodes), stop]
    return [(a, b) for a, b in zip(starts, stops, strict=True) if a < b]
