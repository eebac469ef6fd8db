"""The clean signal around a beat, on a grid of times that does not depend on the rate."""

import numpy as np

from embecg_ref.setup import Floats

COUNTS_PER_UNIT = 16
LARGEST = 32767


def points(clean: Floats, fs: int, r: int, times_ms: Floats) -> Floats:
    """Linear interpolation at `times_ms` from R, in units of 16 counts from the level at R."""
    position = r + times_ms * (fs / 1000)
    index = np.floor(position).astype(int)
    values = clean[index] + (position - index) * (clean[index + 1] - clean[index])
    return np.asarray(((values - clean[r]) / COUNTS_PER_UNIT).clip(-LARGEST, LARGEST))
