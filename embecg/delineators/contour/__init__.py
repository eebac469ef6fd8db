"""The default delineator: small fitted networks score places on the contour of each wave."""

from embecg._viper import const, fill, ptr32, words
from embecg.delineators.contour.marks import delineate
from embecg.delineators.delineator import Delineator
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: CONTOUR.
_SHAPES_KEPT = const(3)
_MASK = const(0)
_FS = const(1)
_LEAST_Q = const(2)
_LEAST_WAVE = const(3)
_RR_CHANGES = const(28)
_RR_CHANGE = const(32)
_ORDER = const(46)
_KEPT = const(30)
_KEPT_END = const(36)
_WORDS = const(751)


def _restart(state: ptr32) -> int:
    fill(state, _KEPT, _KEPT_END, 0)
    state[_RR_CHANGE] = 1 << 12  # a quarter: neither regular nor irregular
    state[_RR_CHANGES] = 1
    return 0


class Contour(Delineator):
    def __init__(self, setup: Setup) -> None:
        self.kernel, self.restart_kernel = delineate, _restart
        state = self.state = words(_WORDS)
        state[_MASK] = setup.history_mask
        state[_FS] = setup.fs
        state[_LEAST_Q] = setup.counts(5)
        state[_LEAST_WAVE] = setup.counts(8)
        for shape in range(_SHAPES_KEPT):
            state[_ORDER + shape] = shape
        _restart(state)

    def formats(self) -> dict[str, object]:
        return {
            "state": "20-bit contours, times in 1/16 ms, Q9 inputs, Q8 weights, Q16 scores",
            "rounding": "down; marks to nearest",
            "saturates": True,
        }
