"""Two moving means of 8 ms in series."""

import numpy as np

from embecg_ref.setup import Setup
from embecg_ref.stage import Fir


class Triangle(Fir):
    def __init__(self, setup: Setup) -> None:
        mean = np.full(setup.samples(8), 1 / setup.samples(8))
        super().__init__(np.convolve(mean, mean))
