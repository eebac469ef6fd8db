"""The six difference operators, made causal."""

import numpy as np

from embecg_ref.setup import Setup
from embecg_ref.stage import Fir


class _Difference(Fir):
    WEIGHTS: tuple[float, ...]

    def __init__(self, setup: Setup, step: int = 1) -> None:
        taps = np.zeros((len(self.WEIGHTS) - 1) * step + 1)
        taps[::step] = self.WEIGHTS
        super().__init__(taps)


class Backward(_Difference):
    WEIGHTS = (1, -1)


class Central(_Difference):
    WEIGHTS = (1 / 2, 0, -1 / 2)


class FivePoint(_Difference):
    WEIGHTS = (2 / 8, 1 / 8, 0, -1 / 8, -2 / 8)


class FivePointInner(_Difference):
    WEIGHTS = (1 / 8, 2 / 8, 0, -2 / 8, -1 / 8)


class Second(_Difference):
    WEIGHTS = (1, -2, 1)


class SecondWide(_Difference):
    WEIGHTS = (1 / 4, 0, -2 / 4, 0, 1 / 4)
