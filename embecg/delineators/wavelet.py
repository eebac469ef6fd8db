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

# Written by tools/generate.py from layout.py: WINDOWS, BEAT.
_P_SCALE = const(0)
_T_SCALE = const(1)
_WIDE_SCALE = const(2)
_WIDEST_SCALE_MS = const(64)
_MOST_PASSES = const(3)
_ORIGIN = const(3)
_LAST = const(4)
_SHORTEST = const(12)
_QRS_LENGTH = const(15)
_ST = const(16)
_LEAST_WAVE = const(17)
_SHORT_GAP = const(22)
_LONG_GAP = const(23)
_LENGTHS = const(35)
_FLANK_GAPS = const(38)
_SLOPES = const(41)
_BEAT_P_ON = const(1)
_BEAT_QRS_OFF = const(7)
_BEAT_T_ON = const(8)

# In 64ths of the steepest slope: a maximum that counts (gamma), and where a flank ends (xi).
_GAMMA_BEFORE = const(8)
_GAMMA_AFTER = const(6)
_XI_QRS_ON = const(4)
_XI_QRS_OFF = const(6)
_XI_P_ON = const(32)
_XI_P_OFF = const(45)
_XI_T_ON = const(16)
_XI_T_OFF = const(26)


@micropython.viper
def _next_maximum(state: ptr32, at: int, way: int, least: int) -> int:
    """The next modulus maximum above `least`, or 0, where there never is one."""
    last = state[_LAST]
    at += way
    while at > 0 and at < last:
        slope = state[_SLOPES + at]
        if slope > least:
            if slope > state[_SLOPES - 1 + at] and slope >= state[_SLOPES + 1 + at]:
                return at
        elif (
            slope < 0 - least
            and slope < state[_SLOPES - 1 + at]
            and slope <= state[_SLOPES + 1 + at]
        ):
            return at
        at += way
    return 0


@micropython.viper
def _qrs_bound(state: ptr32, top: int, way: int, gamma: int, xi: int) -> int:
    """Follow the significant maxima outwards, and leave the last. `gamma` and `xi` are 64ths."""
    at = last = int(steepest(state, state[_ORIGIN] + way, way * state[_LONG_GAP], 0))
    large = top >> 2
    while at != 0 and way * (at - last) <= state[_LONG_GAP]:
        if way * (at - last) <= state[_SHORT_GAP]:
            last = at
        else:
            here = state[_SLOPES + at]
            there = state[_SLOPES + last]
            if here > large or there > large or 0 - here > large or 0 - there > large:
                last = at
        at = int(_next_maximum(state, at, way, (gamma * top) >> 6))
    return int(foot(state, last, way, xi, top >> 4))


@micropython.viper
def _outer(state: ptr32, flank: int, reach: int, top: int) -> int:
    """The flank of a second phase beyond `flank`, if it is nearly as steep as `top`."""
    polarity = -1 if state[_SLOPES + flank] > 0 else 1
    third = int(steepest(state, flank, reach, polarity))
    return third if 4 * polarity * state[_SLOPES + third] > 3 * top else flank


@micropython.viper
def _wave(state: ptr32, history: ptr32, beat: ptr32, scale: int, first: int, last: int) -> int:
    """Mark the strongest pair of opposite maxima, if there is one, and return its polarity."""
    if last - first < state[_SHORTEST]:
        return 0
    take_slopes(state, history, first, last, state[_LENGTHS + scale], _MOST_PASSES)
    reach = state[_FLANK_GAPS + scale]
    best = state[_LEAST_WAVE]
    rise = fall = top = 0
    at = int(_next_maximum(state, 0, 1, 0))
    while at:
        polarity = 1 if state[_SLOPES + at] > 0 else -1
        opposite = int(steepest(state, at, reach, 0 - polarity))
        one = polarity * state[_SLOPES + at]
        other = 0 - polarity * state[_SLOPES + opposite]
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
    first_flank = int(_outer(state, rise, 0 - reach, top))
    last_flank = int(_outer(state, fall, reach, top))
    onset = int(foot(state, first_flank, -1, _XI_P_ON if is_p else _XI_T_ON, 0))
    end = int(foot(state, last_flank, 1, _XI_P_OFF if is_p else _XI_T_OFF, 0))
    peak = int(summit(state, rise, fall))
    mark(state, beat, _BEAT_P_ON if is_p else _BEAT_T_ON, onset, peak, end)
    return 1 if state[_SLOPES + rise] > 0 else -1


@micropython.viper
def _delineate(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    top = int(qrs_slopes(state, history, r, _MOST_PASSES))
    onset = int(_qrs_bound(state, top, -1, _GAMMA_BEFORE, _XI_QRS_ON))
    end = int(_qrs_bound(state, top, 1, _GAMMA_AFTER, _XI_QRS_OFF))
    mark_qrs(state, history, beat, onset, end)
    opens = int(p_first(state, beat, before))
    polarity = int(_wave(state, history, beat, _P_SCALE, opens, int(p_last(state, beat))))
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
            _LEAST_WAVE: setup.counts(20),
            _LENGTHS + _P_SCALE: ms(24),
            _FLANK_GAPS + _P_SCALE: ms(110),
            _LENGTHS + _T_SCALE: ms(32),
            _FLANK_GAPS + _T_SCALE: ms(160),
            _LENGTHS + _WIDE_SCALE: ms(_WIDEST_SCALE_MS),
            _FLANK_GAPS + _WIDE_SCALE: ms(320),
        }
        super().__init__(setup, parameters)
