"""A model of a linear stage in fxpmath, built from its declared formats and nothing else."""

from collections.abc import Sequence
from typing import Any

import fxpmath.objects
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from embecg_lab.conformance.bounds import Formats

Fxp: Any = fxpmath.objects.Fxp  # it has no annotations

Lanes = NDArray[np.int64]
"""Several signals side by side, a row each."""


def model(formats: Formats, lanes: Lanes) -> Lanes:
    """From rest at zero."""
    for b, a, rounding in formats["sections"]:
        lanes = _section(b, a, rounding, lanes)
    if formats["saturates"]:
        lanes = Fxp(lanes, signed=True, n_word=24, n_frac=0, overflow="saturate").val
    return np.asarray(lanes, dtype=np.int64)


def _whole(values: Any) -> Any:
    """In a word just wide enough. fxpmath widens the result of each operation itself."""
    values = np.asarray(values, dtype=np.int64)
    bits = int(np.abs(values).max()).bit_length() + 2
    return Fxp(values, signed=True, n_word=bits, n_frac=0, overflow="wrap")  # the quicker mode


def _section(b: Sequence[int], a: Sequence[int], rounding: str, x: Lanes) -> Lanes:
    # Rounding is by `//`, since fxpmath's own passes through floats and loses bits beyond 53.
    one = _whole(a[0])
    past = sliding_window_view(np.pad(x, ((0, 0), (len(b) - 1, 0))), len(b), axis=1)
    taps = np.array(b[::-1])
    used = np.flatnonzero(taps) if taps.any() else [0]
    forward = _whole(past[:, :, used]).dot(_whole(taps[used]))
    if rounding == "nearest":
        forward = forward + _whole(a[0] // 2)
        if len(a) == 1:
            return np.asarray((forward // one).val, dtype=np.int64)
    order = max(1, len(a) - 1)
    poles = _whole([*a[1:], 0][:order][::-1])
    y = np.zeros((len(x), order + x.shape[1]), dtype=np.int64)
    carried = _whole(np.zeros(len(x)))
    for n in range(x.shape[1]):
        total = _whole(forward.val[:, n]) - _whole(y[:, n : n + order]).dot(poles)
        if rounding == "feedback":
            total = total + carried
            carried = _whole((total % one).val)
        y[:, n + order] = (total // one).val
    return y[:, order:]
