"""Where a converter other than the ADS1292 was at an end of its range."""

import numpy as np
from numpy.typing import NDArray

from embecg_lab.records.heartbeat import typical_height
from embecg_lab.records.source import BLOCK, Samples
from embecg_lab.signal import runs_of

_WINDOW_S = 2  # which holds a beat
_LEAST_CODES = 64  # under this, a resting signal stays on one code
_PILE_UP = 3  # times as many samples at a rail as at any of the next codes
_NEXT_CODES = 3
_AROUND_S = 0.1
_HIDING_S = 0.2  # a whole QRS fits into this
_LEAST_LEFT = 1 / 3  # of the usual height, for a clipped beat to be found and timed
_MARGIN_S = 0.1
_LEAST_USABLE_S = 1


def railed_stretches(samples: Samples, fs: float) -> list[tuple[int, int]]:
    """Where clipping may hide a beat. A QRS that has only lost its tip is not among them."""
    ends = float(np.fmin.reduce(samples)), float(np.fmax.reduce(samples))
    touches: list[tuple[int, int]] = []
    for level in ends if ends[0] < ends[1] else ():
        if _is_rail(samples, at_level := samples == level, level, ends[1] - ends[0], fs):
            touches += runs_of(at_level)
    height = typical_height(samples, fs) if touches else 0
    around, margin = round(_AROUND_S * fs), round(_MARGIN_S * fs)
    stretches: list[tuple[int, int]] = []
    for start, stop in sorted(touches):
        near = samples[max(0, start - around) : stop + around]
        left = np.fmax.reduce(near) - np.fmin.reduce(near)
        if stop - start >= _HIDING_S * fs or left < _LEAST_LEFT * height:
            joins = stretches and start - margin - stretches[-1][1] < _LEAST_USABLE_S * fs
            first = stretches.pop()[0] if joins else max(0, start - margin)
            stretches.append((first, min(len(samples), stop + margin)))
    return stretches


def _is_rail(
    samples: Samples, at_level: NDArray[np.bool_], level: float, extent: float, fs: float
) -> bool:
    """Samples pile up at a rail. They do at a resting level too, but every beat returns to that."""
    count, width = np.count_nonzero(at_level), round(_WINDOW_S * fs)
    if count < _HIDING_S * fs or len(samples) < width:
        return False
    near = extent * _NEXT_CODES / _LEAST_CODES
    close = samples[(samples >= level - near) & (samples <= level + near) & ~at_level]
    _, counts = np.unique(np.abs(close - level), return_counts=True)
    some = np.unique(samples[:: len(samples) // BLOCK + 1])
    if np.nanmin(np.diff(some), initial=extent) > extent / _LEAST_CODES:
        return False
    if count < _PILE_UP * counts[:_NEXT_CODES].max(initial=0):
        return False
    windows = samples[: len(samples) // width * width].reshape(-1, width)
    low, high = np.fmin.reduce(windows, axis=1), np.fmax.reduce(windows, axis=1)
    clear = np.minimum(np.abs(low - level), np.abs(high - level)) > near
    return bool(np.any(clear & (high > low)))
