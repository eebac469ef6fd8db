"""What the whole-record analyses share: beats as columns, and the way to decline."""

import numpy as np
from numpy.typing import NDArray

from embecg_ref.setup import Floats

Columns = dict[str, Floats]
"""A column a field, NaN where absent. `r` is in samples."""

Integers = NDArray[np.int64]


class TooLittleData(ValueError):
    """The input does not allow this analysis; the message says what is missing."""


def need(count: float, least: float, what: str) -> None:
    if count < least:
        raise TooLittleData(f"needs {least:g} {what}, and has {int(count)}")


def exact_intervals(beats: Columns, fs: float, field: str = "nn_ms") -> Floats:
    """The intervals in `field`, without the board's rounding to whole ms."""
    exact = 1000 * np.diff(beats["r"], prepend=np.nan) / fs
    return np.where(np.abs(exact - beats[field]) <= 1, exact, beats[field])


def known(beats: Columns, field: str) -> tuple[Integers, Floats]:
    """The samples of the beats that have `field`, and its values."""
    present = np.isfinite(beats[field])
    return np.rint(beats["r"][present]).astype(np.int64), beats[field][present]


def runs(flags: NDArray[np.bool_]) -> Integers:
    """Rows of (first, one past the last) for each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def spread_over(count: int, most: int) -> Integers:
    """Up to `most` indices below `count`, evenly spaced."""
    return np.linspace(0, count - 1, min(count, most)).astype(np.int64)
