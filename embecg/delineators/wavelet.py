"""Delineation by the modulus maxima of a quadratic spline wavelet transform (Martinez et al.).

A scale of that transform is the difference over a length after three moving means as long. The
scales 2^2, 2^4 and 2^5 at 250 Hz have lengths of 8, 32 and 64 ms.
"""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.slopes import foot, mark, steepest, summit, take_slopes
from embecg.delineators.windows import (
    InWindows,
    finish,
    mark_qrs,
    p_first,
    p_last,
    qrs_slopes,
    t_last,
)
from embecg.setup import Setup

_BEAT_P_ON = const(1)
_BEAT_QRS_OFF = const(7)
_BEAT_T_ON = const(8)

_ORIGIN = const(2)
_LAST = const(3)
_QRS_LENGTH = const(20)
_LONG_GAP = const(21)  # between two maxima of the QRS, if one is large
_SHORT_GAP = const(22)
_ST = const(23)
_SHORTEST = const(24)  # window
_LEAST_WAVE = const(25)
# Three scales, each a length and then how far apart the flanks of a wave may be.
_P_SCALE = const(26)
_T_SCALE = const(28)
_WIDE_SCALE = const(30)
_SLOPES = const(40)


@micropython.viper
def _next_maximum(state: ptr32, at: int, way: int, least: int) -> int:
    """The next modulus maximum above `least`, or 0."""
    last = state[_LAST]
    at += way
    while at > _SLOPES and at < last:
        slope = state[at]
        if slope > least:
            if slope > state[at - 1] and slope >= state[at + 1]:
                return at
        elif slope < 0 - least and slope < state[at - 1] and slope <= state[at + 1]:
            return at
        at += way
    return 0


@micropython.viper
def _qrs_bound(state: ptr32, top: int, way: int, gamma: int, xi: int) -> int:
    """Follow the significant maxima outwards, and leave the last. `gamma` and `xi` are 64ths."""
    at = last = int(steepest(state, state[_ORIGIN] + way, way * state[_LONG_GAP], 0))
    while at != 0 and way * (at - last) <= state[_LONG_GAP]:
        if way * (at - last) <= state[_SHORT_GAP]:
            last = at
        else:
            high = state[at] if state[at] > state[last] else state[last]
            low = state[at] + state[last] - high
            if high > top >> 2 or 0 - low > top >> 2:
                last = at
        at = int(_next_maximum(state, at, way, (gamma * top) >> 6))
    return int(foot(state, last, way, xi, top >> 4))


@micropython.viper
def _outer(state: ptr32, flank: int, reach: int, top: int) -> int:
    """The flank of a second phase beyond `flank`, if it is nearly as steep as `top`."""
    polarity = -1 if state[flank] > 0 else 1
    third = int(steepest(state, flank, reach, polarity))
    return third if 4 * polarity * state[third] > 3 * top else flank


@micropython.viper
def _wave(state: ptr32, history: ptr32, beat: ptr32, scale: int, first: int, last: int) -> int:
    """Mark the strongest pair of opposite maxima, if there is one, and return its polarity."""
    if last - first < state[_SHORTEST]:
        return 0
    take_slopes(state, history, first, last, state[scale], 3)
    reach = state[scale + 1]
    best = state[_LEAST_WAVE]
    rise = fall = top = 0
    at = int(_next_maximum(state, _SLOPES, 1, 0))
    while at:
        polarity = 1 if state[at] > 0 else -1
        opposite = int(steepest(state, at, reach, 0 - polarity))
        one = polarity * state[at]
        other = 0 - polarity * state[opposite]
        strength = one + other + (one if one < other else other)
        if 16 * other > one and strength > best:
            best = strength
            rise = at
            fall = opposite
            top = one if one > other else other
        at = int(_next_maximum(state, at, 1, 0))
    if rise == 0:
        return 0
    is_p = scale == _P_SCALE
    onset = int(foot(state, int(_outer(state, rise, 0 - reach, top)), -1, 32 if is_p else 16, 0))
    end = int(foot(state, int(_outer(state, fall, reach, top)), 1, 45 if is_p else 26, 0))
    field = _BEAT_P_ON if is_p else _BEAT_T_ON
    mark(state, beat, field, onset, int(summit(state, rise, fall)), end)
    return 1 if state[rise] > 0 else -1


@micropython.viper
def _delineate(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    top = int(qrs_slopes(state, history, r, state[_QRS_LENGTH], 3))
    onset = int(_qrs_bound(state, top, -1, 8, 4))
    mark_qrs(state, history, beat, onset, int(_qrs_bound(state, top, 1, 6, 6)))
    first = int(p_first(state, beat, before))
    polarity = int(_wave(state, history, beat, _P_SCALE, first, int(p_last(state, beat))))
    first = beat[_BEAT_QRS_OFF] + state[_ST]
    last = int(t_last(state, before, after))
    if int(_wave(state, history, beat, _T_SCALE, first, last)) == 0:
        _wave(state, history, beat, _WIDE_SCALE, first, last)
    return int(finish(state, beat, polarity, before))


class Wavelet(InWindows):
    def __init__(self, setup: Setup) -> None:
        ms = setup.samples
        self.kernel = _delineate
        parameters = {
            _QRS_LENGTH: ms(8),
            _LONG_GAP: ms(50),
            _SHORT_GAP: ms(24),
            _ST: ms(40),
            _SHORTEST: ms(40),
            _LEAST_WAVE: setup.counts(20),
            _P_SCALE: ms(24),
            _P_SCALE + 1: ms(110),
            _T_SCALE: ms(32),
            _T_SCALE + 1: ms(160),
            _WIDE_SCALE: ms(64),
            _WIDE_SCALE + 1: ms(320),
        }
        super().__init__(setup, parameters)
