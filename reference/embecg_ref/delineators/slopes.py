"""Smoothed slopes of a stretch of signal, and the searches that the textbook methods share."""

from functools import cache

import numpy as np

from embecg_ref.setup import Floats

Wave = tuple[int, int, int, int]
"""Onset, peak and end as indices into a stretch, and the polarity."""


def slopes(stretch: Floats, length: int, passes: int) -> Floats:
    """The difference over `length` samples after `passes` moving means as long, without delay.

    The stretch is held at both ends, so a QRS complex beside it does not leak in.
    """
    taps = _taps(length, passes)
    ahead = len(taps) // 2
    before, after = np.full(len(taps) - 1 - ahead, stretch[0]), np.full(ahead, stretch[-1])
    return np.convolve(np.concatenate([before, stretch, after]) - stretch[0], taps, "valid")


@cache
def _taps(length: int, passes: int) -> Floats:
    taps = np.concatenate([[1.0], np.zeros(length - 1), [-1.0]])
    for _ in range(passes):
        taps = np.convolve(taps, np.full(length, 1 / length))
    return taps


def sign(value: float) -> int:
    return 1 if value > 0 else -1


def steepest(slope: Floats, start: int, reach: int, polarity: int = 0) -> int:
    """From `start` to `reach` further, either way: the first largest slope of a sign, or of any."""
    way = 1 if reach > 0 else -1
    ahead = slope[start::way][: abs(reach) + 1]
    return start + way * int(np.argmax(polarity * ahead if polarity else np.abs(ahead)))


def foot(slope: Floats, start: int, way: int, threshold: float) -> int:
    """Leaving a flank, where its slope is down to `threshold` or, below half, grows again."""
    ahead = sign(slope[start]) * slope[start::way]
    ended = (ahead[:-1] <= threshold) | ((ahead[:-1] < ahead[0] / 2) & (ahead[1:] > ahead[:-1]))
    return start + way * int(np.argmax(np.append(ended, True)))


def wave_between(slope: Floats, rise: int, fall: int, shares: tuple[float, float]) -> Wave:
    """The wave whose flanks are steepest at `rise` and `fall`, and end at `shares` of that."""
    polarity = sign(slope[rise])
    peak = rise + int(np.argmax(polarity * np.cumsum(slope[rise : fall + 1])))
    onset = foot(slope, rise, -1, shares[0] * abs(slope[rise]))
    return onset, peak, foot(slope, fall, 1, shares[1] * abs(slope[fall])), polarity
