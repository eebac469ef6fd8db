"""Squaring, scaled to 24 bits."""

import numpy as np

from embecg_ref.setup import Floats
from embecg_ref.stage import Stage


class Square(Stage):
    def __call__(self, x: Floats) -> Floats:
        return np.clip(x, -32767, 32767) ** 2 / 128
