"""The default delineator: small fitted networks score places on the contour of each wave."""

from embecg._viper import const, fill, ptr32, words
from embecg.delineators.contour.marks import delineate
from embecg.delineators.delineator import Delineator
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: CONTOUR.
_MS = const(16)
_LEAST_SIZE = const(32)
_P_PEAK = const(6)
_SHAPES_KEPT = const(3)
_NEAREST_QRS_EDGE = const(160)
_P_HALF_WIDTH = const(3)
_P_WIDEST = const(7)
_MASK = const(0)
_FS = const(1)
_LEAST_Q = const(2)
_LEAST_WAVE = const(3)
_STEEPEST = const(9)
_SPAN = const(10)
_HEIGHT = const(11)
_ONSET = const(14)
_END = const(15)
_USUAL_QT = const(16)
_NETWORK = const(19)
_LAST = const(23)
_HALF_WIDTH = const(24)
_WIDEST = const(25)
_RR_CHANGES = const(32)
_RR_CHANGE = const(36)
_RR_SWAY = const(37)
_ORDER = const(55)
_KEPT = const(34)
_KEPT_END = const(41)
_WORDS = const(821)


def _restart(state: ptr32) -> int:
    fill(state, _KEPT, _KEPT_END, 0)
    state[_RR_CHANGE] = state[_RR_SWAY] = 1 << 12  # a quarter: neither regular nor irregular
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
        # Work space starts within its range too.
        state[_STEEPEST] = state[_SPAN] = state[_HEIGHT] = _LEAST_SIZE
        state[_ONSET], state[_END] = -_NEAREST_QRS_EDGE, _NEAREST_QRS_EDGE
        state[_USUAL_QT] = 100 * _MS
        state[_NETWORK] = _P_PEAK
        state[_LAST] = state[_WIDEST] = _P_WIDEST
        state[_HALF_WIDTH] = _P_HALF_WIDTH
        _restart(state)

    def formats(self) -> dict[str, object]:
        return {
            "state": "20-bit contours, times in 1/16 ms, Q9 inputs, Q8 weights, Q16 scores",
            "rounding": "down; marks to nearest",
            "saturates": True,
        }
