"""Delineation by thresholds on the low-passed derivative (Laguna et al.)."""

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
_ORIGIN = const(3)
_LAST = const(4)
_SHORTEST = const(12)
_QRS_LENGTH = const(15)
_ST = const(16)
_LEAST_WAVE = const(17)
_TO_FLANK = const(24)
_TO_TURN = const(25)
_Q_WIDTH = const(26)
_S_WIDTH = const(27)
_LENGTHS = const(35)
_FLANK_GAPS = const(38)
_SLOPES = const(41)
_BEAT_P_ON = const(1)
_BEAT_QRS_OFF = const(7)
_BEAT_T_ON = const(8)

# In 64ths of the steepest slope: the flank of a Q or S wave, and where a flank ends.
_Q_SHARE = const(3)
_S_SHARE = const(4)
_QRS_ON_SHARE = const(6)
_QRS_OFF_SHARE = const(10)
_P_ON_SHARE = const(32)
_P_OFF_SHARE = const(48)
_T_ON_SHARE = const(19)
_T_OFF_SHARE = const(26)


@micropython.viper
def _next_flank(state: ptr32, flank: int, width: int, least: int) -> int:
    """The flank within `width` of the next turn, if that is near and it is steep enough."""
    way = 1 if width > 0 else -1
    polarity = 1 if state[_SLOPES + flank] > 0 else -1
    turn = flank
    while turn >= 0 and turn <= state[_LAST] and way * (turn - flank) <= state[_TO_TURN]:
        if polarity * state[_SLOPES + turn] <= 0:
            outer = int(steepest(state, turn, width, 0 - polarity))
            return outer if 0 - polarity * state[_SLOPES + outer] > least else flank
        turn += way
    return flank


@micropython.viper
def _qrs_bound(state: ptr32, top: int, width: int, least: int, share: int) -> int:
    """Beyond the flank of R, that of a Q or S wave, and that of the R before an R'."""
    way = 1 if width > 0 else -1
    flank = int(steepest(state, state[_ORIGIN] + way, way * state[_TO_FLANK], 0))
    flank = int(_next_flank(state, flank, width, (least * top) >> 6))
    return int(foot(state, int(_next_flank(state, flank, width, top >> 2)), way, share, top >> 4))


@micropython.viper
def _wave(state: ptr32, history: ptr32, beat: ptr32, scale: int, first: int, last: int) -> int:
    """Mark the derivative's maximum or minimum with an opposite extreme; return the polarity."""
    if last - first < state[_SHORTEST]:
        return 0
    is_p = scale == _P_SCALE
    reach = state[_FLANK_GAPS + scale]
    take_slopes(state, history, first, last, state[_LENGTHS + scale], 2 if is_p else 1)
    best = 4 * state[_LEAST_WAVE]
    rise = fall = -1
    for polarity in range(1, -2, -2):
        main = int(steepest(state, 0, state[_LAST], polarity))
        for way in range(-1, 2, 2):
            other = int(steepest(state, main, way * reach, 0 - polarity))
            steep = polarity * state[_SLOPES + main]
            gentle = 0 - polarity * state[_SLOPES + other]
            if gentle > steep:
                gentle = steep
                steep = 0 - polarity * state[_SLOPES + other]
            # Upright waves are the commoner, so they win a near tie.
            strength = (steep + 4 * gentle) * (5 if way == polarity else 4)
            if 16 * gentle > steep and strength > best:
                best = strength
                rise = main if way > 0 else other
                fall = other if way > 0 else main
    if rise < 0:
        return 0
    onset = int(foot(state, rise, -1, _P_ON_SHARE if is_p else _T_ON_SHARE, 0))
    end = int(foot(state, fall, 1, _P_OFF_SHARE if is_p else _T_OFF_SHARE, 0))
    peak = int(summit(state, rise, fall))
    mark(state, beat, _BEAT_P_ON if is_p else _BEAT_T_ON, onset, peak, end)
    return 1 if state[_SLOPES + rise] > 0 else -1


@micropython.viper
def delineate(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    top = int(qrs_slopes(state, history, r, 2))
    onset = int(_qrs_bound(state, top, 0 - state[_Q_WIDTH], _Q_SHARE, _QRS_ON_SHARE))
    end = int(_qrs_bound(state, top, state[_S_WIDTH], _S_SHARE, _QRS_OFF_SHARE))
    mark_qrs(state, history, beat, onset, end)
    first = int(p_first(state, beat, before))
    polarity = int(_wave(state, history, beat, _P_SCALE, first, int(p_last(state, beat))))
    last = int(t_last(state, before, after))
    _wave(state, history, beat, _T_SCALE, beat[_BEAT_QRS_OFF] + state[_ST], last)
    return int(finish(state, beat, polarity, before))


class Derivative(InWindows):
    def __init__(self, setup: Setup) -> None:
        ms = setup.samples
        self.kernel = delineate
        parameters = {
            _QRS_LENGTH: ms(16),
            _TO_FLANK: ms(50),
            _TO_TURN: ms(30),
            _Q_WIDTH: ms(16),
            _S_WIDTH: ms(24),
            _ST: ms(60),
            _LEAST_WAVE: setup.counts(30),
            _LENGTHS + _P_SCALE: ms(32),
            _FLANK_GAPS + _P_SCALE: ms(110),
            _LENGTHS + _T_SCALE: ms(40),
            _FLANK_GAPS + _T_SCALE: ms(140),
        }
        super().__init__(setup, parameters)
