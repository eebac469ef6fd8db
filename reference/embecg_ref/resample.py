"""A change of sampling rate by any ratio, which keeps time, the offset and missing samples."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates
from scipy.signal import firwin, oaconvolve

from embecg_ref.setup import Floats

_BLOCK = 1 << 18
_SPLINE_REACH = 48  # input samples after which a quintic spline has forgotten its edge


def resample(x: NDArray[np.floating], fs: float, new_fs: float) -> NDArray[np.floating]:
    """Sample k of the result lies at k / new_fs seconds. NaN marks a missing sample in both.

    A zero-phase low-pass removes what would alias, and a quintic spline is read at the new times.
    Polyphase filtering would need a ratio of small integers, and drift where there is none.
    """
    step = fs / new_fs
    taps = np.ones(1)
    if step > 1.05:
        taps = firwin(2 * math.ceil(16 * step) + 1, 0.85 / step, window=("kaiser", 7))
    margin = len(taps) // 2 + _SPLINE_REACH
    result = np.empty(math.floor((len(x) - 1) / step) + 1 if len(x) else 0, x.dtype)
    at_once = max(1, int(_BLOCK / max(step, 1)))
    for first in range(0, len(result), at_once):
        times = np.arange(first, min(first + at_once, len(result))) * step
        start = max(0, int(times[0]) - margin)
        part = x[start : int(times[-1]) + margin].astype(float)
        result[first : first + at_once] = _read_at(part, times - start, taps, max(step / 2, 1))
    return result


def _read_at(x: Floats, times: Floats, taps: Floats, reach: float) -> Floats:
    """NaN wherever a missing sample is less than `reach` away."""
    missing = ~np.isfinite(x)
    if missing.all():
        return np.full(len(times), np.nan)
    holes, known = np.flatnonzero(missing), np.flatnonzero(~missing)
    x[holes] = np.interp(holes, known, x[known])
    if len(taps) > 1:
        x = oaconvolve(np.pad(x, len(taps) // 2, mode="edge"), taps, mode="valid")
    values: Floats = map_coordinates(x, [times], order=5, mode="nearest")
    before = np.searchsorted(holes, times - reach, side="right")
    until = np.searchsorted(holes, times + reach, side="right" if reach > 1 else "left")
    values[until > before] = np.nan
    return values
