"""A record's heart rate, over all beats and all usable time, beside its events."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from embecg_ref.analysis.module import Event
from embecg_ref.analysis.rhythm.fibrillation import KIND
from embecg_ref.analysis.rhythm.withdrawal import fibrillating
from embecg_ref.analysis.series import need
from embecg_ref.presence import Span
from embecg_ref.setup import Floats

EXTREMES_S = 6
_SHORT_LOSS_S = 1
_MOST_DOUBT = 0.2  # of the beats that give an extreme
_HIDING = 1.5  # an interval so much longer than those around it may have lost a beat


@dataclass(frozen=True)
class RhythmSummary:
    """Rates are a minute, and NaN where the beats cannot tell. Flutter waves count as beats.

    The lowest and the highest are means over 6 s or just more, whose middles are at the samples
    `lowest_at` and `highest_at`. `unusable_percent` is of the record: its spans, but for those
    that a pause or fibrillation explains.
    """

    heart_rate: float
    lowest_rate: float
    lowest_at: int | None
    highest_rate: float
    highest_at: int | None
    unusable_percent: float
    events: list[Event]


def rhythm_summary(
    r: Floats,
    fs: float,
    samples: int,
    spans: Sequence[Span],
    events: Sequence[Event],
    doubtful: Floats | None = None,
) -> RhythmSummary:
    """`doubtful` has those of `r` that are of low quality."""
    need(len(r) + 2 * len(events), 2, "beats")
    pauses = [(one.start, one.stop) for one in events if one.kind == "pause"]
    episodes = [(one.start, one.stop) for one in events if one.kind == KIND]
    r = r[_covered(pauses, np.ravel([r - 1, r + 1], "F"))[::2] < 2]  # a P wave, perhaps
    r = _with_waves(r, fs, events)
    unusable = [(start, stop) for start, stop, _ in spans]

    def unexplained(times: Floats) -> Floats:
        explained = [*pauses, *episodes]
        return _covered([*unusable, *explained], times) - _covered(explained, times)

    # A pause at either end has no interval around it, but is time in which the heart was watched.
    head = [start for start, _ in pauses[:1] if len(r) and start < r[0]]
    tail = [stop for _, stop in pauses[-1:] if len(r) and stop > r[-1]]
    times = np.concatenate([head, r, tail])
    beats = np.ones(max(len(times) - 1, 0))
    beats[: len(head)] = beats[len(beats) - len(tail) :] = 0
    lengths, paused = np.diff(times), _covered(pauses, times)
    usable = _usable(lengths, unexplained(times), fs)
    seen = np.where(usable, lengths, paused).sum()
    rate = 60 * fs * beats[usable].sum() / seen if seen else np.nan
    extremes = _extremes(
        times, beats, usable, np.isin(times, [] if doubtful is None else doubtful), fs
    )
    lost = 100 * unexplained(np.array([0.0, samples]))[0] / samples
    return RhythmSummary(float(rate), *extremes, float(lost), list(events))


def _with_waves(r: Floats, fs: float, events: Sequence[Event]) -> Floats:
    """In fibrillation its waves, evenly spaced, stand for whatever beats were found."""
    episodes = (one for one in events if one.kind == KIND and one.heart_rate)
    waves = [np.arange(one.start, one.stop, 60 * fs / one.heart_rate) for one in episodes]
    return np.sort(np.concatenate([r[~fibrillating(r, events)], *waves]))


def _covered(stretches: Sequence[tuple[int, int]], times: Floats) -> Floats:
    """How much of each interval between `times` lies in any of the stretches."""
    if not stretches:
        return np.zeros(max(len(times) - 1, 0))
    edges = np.array(stretches, dtype=float).ravel()
    order = np.argsort(edges, kind="stable")
    depth = np.cumsum(np.where(order % 2, -1, 1))
    total = np.append(0, np.cumsum(np.diff(edges[order]) * (depth[:-1] > 0)))
    return np.asarray(np.diff(np.interp(times, edges[order], total)))


def _usable(lengths: Floats, unseen: Floats, fs: float) -> NDArray[np.bool_]:
    """Intervals without a span, and those with a short one that is not likely to hide a beat."""
    usual = scipy.ndimage.median_filter(lengths, 15, mode="mirror")
    return np.asarray(
        (unseen < 0.5) | ((unseen <= _SHORT_LOSS_S * fs) & (lengths < _HIDING * usual))
    )


def _extremes(
    times: Floats, beats: Floats, usable: NDArray[np.bool_], doubtful: NDArray[np.bool_], fs: float
) -> tuple[float, int | None, float, int | None]:
    last = np.searchsorted(times, times + EXTREMES_S * fs)
    first = np.flatnonzero(last < len(times))
    last = last[first]
    breaks, count = np.append(0, np.cumsum(~usable)), np.append(0, np.cumsum(beats))
    doubts = np.append(0, np.cumsum(doubtful))
    sound = doubts[last + 1] - doubts[first] <= _MOST_DOUBT * (last + 1 - first)
    whole = (breaks[first] == breaks[last]) & sound
    first, last = first[whole], last[whole]
    if not len(first):
        return np.nan, None, np.nan, None
    rates = 60 * fs * (count[last] - count[first]) / (times[last] - times[first])
    middles = (times[first] + times[last]) // 2
    low, high = rates.argmin(), rates.argmax()
    return float(rates[low]), int(middles[low]), float(rates[high]), int(middles[high])
