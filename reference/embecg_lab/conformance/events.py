"""The events of two runs as columns that can be compared."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from embecg_lab.beat_table import BeatTable
from embecg_lab.conformance.tally import Column
from embecg_ref.analysis.module import Event
from embecg_ref.analysis.rhythm.fibrillation import KIND
from embecg_ref.setup import Floats

# Around fibrillation the board goes by what it knows so far, and the twin by the whole episode.
_UNDECIDED_S = 3


def near_fibrillation(
    events: Sequence[Event], starts: Floats, stops: Floats, fs: int
) -> NDArray[np.bool_]:
    near, reach = np.zeros(len(starts), dtype=bool), _UNDECIDED_S * fs
    for one in (one for one in events if one.kind == KIND):
        near |= (stops >= one.start - reach) & (starts <= one.stop + reach)
    return near


def event_columns(
    ours: Sequence[Event], twin: Sequence[Event], samples: int, fs: int
) -> tuple[dict[str, Column], Callable[[Sequence[Event]], BeatTable]]:
    """The columns of `ours`, and what gives any other events' with the same rows.

    Fibrillation is compared second by second, and any other event as a whole.
    """
    others = sorted({_key(one) for one in (*ours, *twin) if one.kind != KIND})
    starts, stops = (np.array([key[k] for key in others], dtype=float) for k in (0, 1))
    near = near_fibrillation([*ours, *twin], starts, stops, fs)
    rows = [key for key, is_near in zip(others, near, strict=True) if not is_near]
    seconds = np.arange(0, samples, fs, dtype=float)
    shared = {_key(one) for one in ours} & {_key(one) for one in twin}
    rated = [key for key in rows if key in shared]
    episodes = sorted(key for key in shared if key[2] == KIND)

    def table(events: Sequence[Event]) -> BeatTable:
        rates = {_key(one): float(one.heart_rate) for one in events}
        fibrillating = np.zeros(len(seconds))
        for one in (one for one in events if one.kind == KIND):
            fibrillating[slice(*np.searchsorted(seconds, (one.start, one.stop)))] = 1
        return {
            "event": np.array([1 if key in rates else np.nan for key in rows]),
            "event_rate": np.array([rates.get(key, np.nan) for key in rated]),
            "fibrillation": fibrillating,
            "wave_rate": np.array([rates.get(key, np.nan) for key in episodes]),
        }

    names = [f"{kind} of {beats} beats from {a} to {b}" for a, b, kind, beats in rows]
    own = table(ours)
    return {
        "event": Column(own["event"], starts[~near], names),
        "event_rate": Column(own["event_rate"], np.array([key[0] for key in rated])),
        "fibrillation": Column(own["fibrillation"], seconds),
        "wave_rate": Column(own["wave_rate"], np.array([key[0] for key in episodes])),
    }, table


def _key(event: Event) -> tuple[int, int, str, int]:
    return event.start, event.stop, event.kind, 0 if event.kind == KIND else event.beats
