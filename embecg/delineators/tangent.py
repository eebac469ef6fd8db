"""T end by the tangent to its last flank; the other marks by the low-passed derivative."""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.derivative import Derivative, delineate
from embecg.delineators.slopes import climb, steepest, take_slopes
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: WINDOWS, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_TANGENT_LENGTH = const(28)
_TO_LEVEL = const(29)
_SLOPES = const(41)
_BEAT_T_PEAK = const(9)
_BEAT_T_OFF = const(10)


@micropython.viper
def _delineate(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    """T ends where the tangent meets the level, and an eighth of the way from the peak later."""
    delineate(state, history, beat, r, before, after)
    peak = beat[_BEAT_T_PEAK]
    if peak == _ABSENT:
        return 0
    level = beat[_BEAT_T_OFF] + state[_TO_LEVEL]
    take_slopes(state, history, peak, level, state[_TANGENT_LENGTH], 1)
    way = 1 if int(climb(state, history, peak, level)) > 0 else -1
    flank = int(steepest(state, 0, beat[_BEAT_T_OFF] - peak, way))
    slope = way * state[_SLOPES + flank]
    remaining = way * int(climb(state, history, peak + flank, level))
    if slope > 0 and remaining > 0:
        crossing = flank + (remaining * state[_TANGENT_LENGTH] + (slope >> 1)) // slope
        end = peak + crossing + ((crossing + 4) >> 3)  # the tail that a tangent cuts off
        beat[_BEAT_T_OFF] = end if end < level else level
    return 0


class Tangent(Derivative):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.kernel = _delineate
        self.state[_TANGENT_LENGTH] = setup.samples(36)
        self.state[_TO_LEVEL] = setup.samples(40)
