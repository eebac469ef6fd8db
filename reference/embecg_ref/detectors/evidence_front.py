"""The two stages that turn the clean signal into the envelope of its QRS band."""

import numpy as np

from embecg_ref.setup import Floats, Setup
from embecg_ref.stage import Fir, Stage


def gain_of_sum(length: int) -> float:
    """A sum is divided by the power of two above its length."""
    return length / 2.0 ** length.bit_length()


class QrsBand(Fir):
    """A 20 ms sum, then a second difference over 28 ms: 10 to 22 Hz, and no gain over 1."""

    def __init__(self, setup: Setup) -> None:
        length, lag = setup.samples(20), setup.samples(28)
        curvature = np.zeros(2 * lag + 1)
        curvature[::lag] = (-1, 2, -1)
        self.gain = gain_of_sum(length)
        super().__init__(np.convolve(np.full(length, self.gain / length), curvature / 4))


class Envelope(Stage):
    """The magnitude, summed over 80 ms."""

    def __init__(self, setup: Setup) -> None:
        length = setup.samples(80)
        self.gain = gain_of_sum(length)
        self._mean = Fir(np.full(length, self.gain / length))
        self.delay = self._mean.delay

    def __call__(self, x: Floats) -> Floats:
        return self._mean(np.abs(x))
