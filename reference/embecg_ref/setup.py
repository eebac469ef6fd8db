"""The twin of embecg.setup."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

FULL_SCALE = 2**23 - 1
REFERENCE_UV = 2.42e6


@dataclass(frozen=True, init=False)
class Setup:
    fs: int
    gain: int
    mains: int
    mains_choice: int | str = field(init=False)

    def __init__(self, fs: int = 250, gain: int = 6, mains: int | str = "auto") -> None:
        hertz = 50 if mains == "auto" else mains
        vars(self).update(fs=fs, gain=gain, mains=hertz, mains_choice=mains)

    @property
    def frame(self) -> int:
        return self.fs // 10

    def samples(self, ms: float) -> int:
        return max(1, math.floor(ms * self.fs / 1000 + 0.5))

    def counts(self, uv: float) -> float:
        return uv * self.gain * FULL_SCALE / REFERENCE_UV
