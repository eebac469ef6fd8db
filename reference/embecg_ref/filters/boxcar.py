"""Moving means, and what is left of a signal without one."""

import numpy as np
from scipy import signal

from embecg_ref.stage import Fir


class MovingMean(Fir):
    def __init__(self, length: int) -> None:
        super().__init__(np.full(length, 1 / length))


class LessMovingMean(Fir):
    def __init__(self, length: int) -> None:
        odd = length // 2 * 2 + 1
        super().__init__(signal.unit_impulse(odd, "mid") - 1 / odd)
