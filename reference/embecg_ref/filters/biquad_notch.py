"""A fixed second-order mains notch, 4 Hz wide."""

import numpy as np
from scipy import signal

from embecg_ref.setup import Setup
from embecg_ref.stage import Linear

WIDTH_HZ = 4


class BiquadNotch(Linear):
    def __init__(self, setup: Setup) -> None:
        alias = min(setup.mains, setup.fs - setup.mains)
        if 2 * alias == setup.fs:
            b, a = signal.butter(1, alias - WIDTH_HZ, fs=setup.fs)
            self.sections = [(np.append(b, 0), np.append(a, 0))]
        else:
            self.sections = [signal.iirnotch(alias, alias / WIDTH_HZ, fs=setup.fs)]
