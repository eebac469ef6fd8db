"""Baseline removal by fitted polynomials."""

import numpy as np
from numpy.polynomial import legendre
from scipy import signal

from embecg_ref.setup import Floats, Setup
from embecg_ref.stage import Stage


class PolynomialBaseline(Stage):
    """Windows overlap by half and fade into each other, since a fit is worst at its ends."""

    def __init__(self, setup: Setup, degree: int = 12, window_s: float = 10) -> None:
        if not isinstance(degree, int) or not 0 <= degree <= 40 or not 1 <= window_s <= 600:
            raise ValueError("degree must be whole, from 0 to 40, and window_s from 1 to 600")
        self._degree, self._window = degree, round(window_s * setup.fs)

    def __call__(self, x: Floats) -> Floats:
        length = min(len(x), self._window)
        degree = self._degree * length // self._window  # or a short record would lose its waves
        basis = np.linalg.qr(legendre.legvander(np.linspace(-1, 1, length), degree))[0]
        fade = signal.windows.hann(length + 2)[1:-1]
        baseline, weight = np.zeros(len(x)), np.zeros(len(x))
        for start in (*range(0, len(x) - length, max(1, length // 2)), len(x) - length):
            part = slice(start, start + length)
            baseline[part] += fade * (basis @ (x[part] @ basis))
            weight[part] += fade
        return x - baseline / weight
