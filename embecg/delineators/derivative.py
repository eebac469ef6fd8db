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

_BEAT_P_ON = const(1)
_BEAT_QRS_OFF = const(7)
_BEAT_T_ON = const(8)

_ORIGIN = const(2)
_LAST = const(3)
_QRS_LENGTH = const(20)
_TO_FLANK = const(21)  # from R
_TO_TURN = const(22)  # from there to a Q or S wave
_Q_WIDTH = const(23)
_S_WIDTH = const(24)
_ST = const(25)
_SHORTEST = const(26)  # window
_LEAST_WAVE = const(27)
_P_LENGTH = const(28)
_P_REACH = const(29)  # from flank to flank
_T_LENGTH = const(30)
_T_REACH = const(31)
_SLOPES = const(40)


@micropython.viper
def _next_flank(state: ptr32, flank: int, width: int, least: int) -> int:
    """The flank within `width` of the next turn, if that is near and it is steep enough."""
    way = 1 if width > 0 else -1
    polarity = 1 if state[flank] > 0 else -1
    turn = flank
    while turn >= _SLOPES and turn <= state[_LAST] and way * (turn - flank) <= state[_TO_TURN]:
        if polarity * state[turn] <= 0:
            outer = int(steepest(state, turn, width, 0 - polarity))
            return outer if 0 - polarity * state[outer] > least else flank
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
def _wave(state: ptr32, history: ptr32, beat: ptr32, field: int, first: int, last: int) -> int:
    """Mark the derivative's maximum or minimum with an opposite extreme; return the polarity."""
    if last - first < state[_SHORTEST]:
        return 0
    is_p = field == _BEAT_P_ON
    length = state[_P_LENGTH] if is_p else state[_T_LENGTH]
    reach = state[_P_REACH] if is_p else state[_T_REACH]
    take_slopes(state, history, first, last, length, 2 if is_p else 1)
    best = 4 * state[_LEAST_WAVE]
    rise = fall = 0
    for polarity in range(1, -2, -2):
        main = int(steepest(state, _SLOPES, last - first, polarity))
        for way in range(-1, 2, 2):
            other = int(steepest(state, main, way * reach, 0 - polarity))
            steep = polarity * state[main]
            gentle = 0 - polarity * state[other]
            if gentle > steep:
                gentle = steep
                steep = 0 - polarity * state[other]
            # Upright waves are the commoner, so they win a near tie.
            strength = (steep + 4 * gentle) * (5 if way == polarity else 4)
            if 16 * gentle > steep and strength > best:
                best = strength
                rise = main if way > 0 else other
                fall = other if way > 0 else main
    if rise == 0:
        return 0
    onset = int(foot(state, rise, -1, 32 if is_p else 19, 0))
    end = int(foot(state, fall, 1, 48 if is_p else 26, 0))
    mark(state, beat, field, onset, int(summit(state, rise, fall)), end)
    return 1 if state[rise] > 0 else -1


@micropython.viper
def delineate(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    top = int(qrs_slopes(state, history, r, state[_QRS_LENGTH], 2))
    onset = int(_qrs_bound(state, top, 0 - state[_Q_WIDTH], 3, 6))
    mark_qrs(state, history, beat, onset, int(_qrs_bound(state, top, state[_S_WIDTH], 4, 10)))
    first = int(p_first(state, beat, before))
    polarity = int(_wave(state, history, beat, _BEAT_P_ON, first, int(p_last(state, beat))))
    last = int(t_last(state, before, after))
    _wave(state, history, beat, _BEAT_T_ON, beat[_BEAT_QRS_OFF] + state[_ST], last)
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
            _SHORTEST: ms(40),
            _LEAST_WAVE: setup.counts(30),
            _P_LENGTH: ms(32),
            _P_REACH: ms(110),
            _T_LENGTH: ms(40),
            _T_REACH: ms(140),
        }
        super().__init__(setup, parameters)
