"""The bases of the sample-by-sample twins."""

from abc import ABC, abstractmethod

import numpy as np
import scipy

from embecg_ref.setup import FULL_SCALE, Floats


class Stage(ABC):
    """Filters a whole signal, as if its first sample had always been there."""

    delay = 0
    mains_found: int | None = None

    @abstractmethod
    def __call__(self, x: Floats) -> Floats: ...

    def run(self, x: Floats) -> tuple[Floats, "Stage"]:
        """The output, and the stage with what it would keep through a restart."""
        return self(x), self


class Linear(Stage):
    """A cascade of `sections`, each (b, a) with a[0] = 1, and the 24-bit clamp at its end."""

    sections: list[tuple[Floats, Floats]]

    def __call__(self, x: Floats) -> Floats:
        for b, a in self.sections:
            x = scipy.signal.lfilter(b, a, x - x[0]) + x[0] * b.sum() / a.sum()
        return saturate(x)


class Fir(Linear):
    """Taps that are symmetric or antisymmetric, so that the delay is half their span."""

    def __init__(self, taps: Floats) -> None:
        self.sections = [(np.asarray(taps, dtype=float), np.ones(1))]
        self.delay = (len(taps) - 1) // 2


def saturate(x: Floats) -> Floats:
    return np.clip(x, -FULL_SCALE - 1, FULL_SCALE)
