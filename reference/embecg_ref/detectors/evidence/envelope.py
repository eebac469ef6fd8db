"""The stage that turns the clean signal into the envelope of its QRS band."""

import numpy as np

from embecg_ref.setup import Floats, Setup
from embecg_ref.stage import Fir, Stage


def gain_of_sum(length: int) -> float:
    """A sum is divided by the power of two above its length."""
    return length / 2.0 ** length.bit_length()


class Envelope(Stage):
    """The magnitude of the 10 to 22 Hz band, summed over 80 ms; in steps of 8 ms, and held."""

    def __init__(self, setup: Setup) -> None:
        stride = self._stride = setup.samples(8)
        box, lag, window = (int(setup.samples(2 * ms) / 2 / stride + 0.5) for ms in (20, 28, 80))
        curvature = np.zeros(2 * lag * stride + 1)
        curvature[:: lag * stride] = (-1 / 4, 2 / 4, -1 / 4)
        self._band = Fir(np.convolve(np.full(box * stride, 1 / (box * stride)), curvature))
        self._mean = np.full(window, 1 / window)
        self.gain = gain_of_sum(box * stride) * gain_of_sum(window)
        self.delay = int((box * stride - 1) / 2 + lag * stride + (window - 1) * stride / 2)

    def __call__(self, x: Floats) -> Floats:
        magnitudes = np.abs(self._band(x)[:: self._stride])
        steps = self.gain * np.convolve(magnitudes, self._mean)[: len(magnitudes)]
        return np.repeat(steps, self._stride)[: len(x)]
