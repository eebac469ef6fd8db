"""Lynn's comb notch, two combs of a second in series."""

import numpy as np
from scipy import signal

from embecg_ref.setup import Setup
from embecg_ref.stage import Fir


class Lynn(Fir):
    def __init__(self, setup: Setup) -> None:
        cycle, left_over = divmod(setup.fs, setup.mains)
        if left_over:
            raise ValueError(
                f"lynn needs a rate that is a multiple of {setup.mains} Hz, not {setup.fs}"
            )
        lag, sign = (cycle, 1.0) if cycle % 2 else (cycle // 2, -1.0)
        teeth = setup.fs // lag
        comb = np.zeros(setup.fs - lag + 1)
        comb[::lag] = sign ** np.arange(teeth) / teeth
        band = np.convolve(comb, comb[::-1])
        if cycle % 2:  # this comb passes 0 Hz too
            band = np.convolve(band, signal.unit_impulse(cycle, "mid") - 1 / cycle)
        super().__init__(signal.unit_impulse(len(band), "mid") - band)
