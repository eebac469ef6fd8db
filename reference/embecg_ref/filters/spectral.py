"""Hum removal by zeroing lines of the whole record's spectrum."""

import numpy as np
from scipy import fft

from embecg_ref.setup import Floats, Setup
from embecg_ref.stage import Stage


class SpectralZeroing(Stage):
    """Zeroes a band of `width_hz` around the mains; with 0, the one nearest line."""

    def __init__(self, setup: Setup, width_hz: float = 2) -> None:
        if not 0 <= width_hz <= 20:
            raise ValueError(f"width_hz must be from 0 to 20, not {width_hz}")
        self._setup, self._width = setup, width_hz

    def __call__(self, x: Floats) -> Floats:
        fs, mains = self._setup.fs, self._setup.mains
        # The transform joins the ends, and a step there would ring. Any hum averages out in 0.1 s.
        ramp = np.linspace(x[: fs // 10].mean(), x[-(fs // 10) :].mean(), len(x))
        spectrum = fft.rfft(x - ramp)
        distance = np.abs(fft.rfftfreq(len(x), 1 / fs) - min(mains, fs - mains))
        spectrum[distance <= max(self._width / 2, distance.min()) + 1e-9] = 0
        return np.asarray(fft.irfft(spectrum, len(x)) + ramp)
