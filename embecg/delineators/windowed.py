"""Delineation by extremes and slopes in windows that scale with the RR interval."""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.slopes import climb, mark, take_slopes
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
_SPAN = const(20)  # of a slope in the QRS
_NOISE = const(21)  # a slope that is calm however small the QRS
_NARROWEST = const(22)  # from R to either bound
_CALM_BEFORE = const(23)
_CALM_AFTER = const(24)
_ST = const(25)
_SHORTEST = const(26)  # window
_LEAST_WAVE = const(27)
_P_LENGTH = const(28)
_T_LENGTH = const(29)
_SLOPES = const(40)


@micropython.viper
def _calm(state: ptr32, way: int, threshold: int, length: int) -> int:
    """Walking from R, where the first `length` calm samples in a row begin."""
    if threshold < state[_NOISE]:
        threshold = state[_NOISE]
    r = state[_ORIGIN]
    edge = distance = state[_NARROWEST]
    while distance < state[_LAST] - r and distance - edge < length:
        slope = state[r + way * distance]
        distance += 1
        if slope > threshold or slope < 0 - threshold:
            edge = distance
    return r + way * edge


@micropython.viper
def _flat(state: ptr32, at: int, way: int, polarity: int, share: int, least_drop: int) -> int:
    """Walking from a peak, where the fall slows to `share` 64ths of its steepest."""
    end = state[_LAST] if way > 0 else _SLOPES
    top = -0x1000000
    drop = 0
    while at != end:
        fall = 0 - way * polarity * state[at]
        drop += fall
        if fall > top:
            top = fall
        if drop > least_drop and 64 * fall < share * top:
            break
        at += way
    return at


@micropython.viper
def _wave(state: ptr32, history: ptr32, beat: ptr32, field: int, first: int, last: int) -> int:
    """Mark the largest departure from the chord, if there is one, and return its polarity."""
    if last - first < state[_SHORTEST]:
        return 0
    is_p = field == _BEAT_P_ON
    length = state[_P_LENGTH] if is_p else state[_T_LENGTH]
    end = int(take_slopes(state, history, first, last, length, 1))
    count = last - first + 1
    tilt = (int(climb(state, history, first, last)) * length + (count >> 1)) // count
    departure = peak = polarity = 0  # in counts times `length`
    height = length * state[_LEAST_WAVE]
    for i in range(_SLOPES, end + 1):
        departure += state[i] - tilt
        # Upright waves are the commoner, so they win a near tie.
        size = departure if departure > 0 else (departure >> 2) - departure
        if size > height:
            height = size
            peak = i
            polarity = 1 if departure > 0 else -1
    if polarity:
        onset = int(_flat(state, peak, -1, polarity, 16 if is_p else 26, height >> 3))
        end = int(_flat(state, peak, 1, polarity, 35 if is_p else 26, height >> 3))
        mark(state, beat, field, onset, peak, end)
    return polarity


@micropython.viper
def _delineate(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    top = int(qrs_slopes(state, history, r, state[_SPAN], 0))
    onset = int(_calm(state, -1, (3 * top) >> 6, state[_CALM_BEFORE]))
    mark_qrs(state, history, beat, onset, int(_calm(state, 1, (6 * top) >> 6, state[_CALM_AFTER])))
    first = int(p_first(state, beat, before))
    polarity = int(_wave(state, history, beat, _BEAT_P_ON, first, int(p_last(state, beat))))
    last = int(t_last(state, before, after))
    _wave(state, history, beat, _BEAT_T_ON, beat[_BEAT_QRS_OFF] + state[_ST], last)
    return int(finish(state, beat, polarity, before))


class Windowed(InWindows):
    def __init__(self, setup: Setup) -> None:
        ms = setup.samples
        self.kernel = _delineate
        parameters = {
            _SPAN: 2 * ms(8),
            _NOISE: setup.counts(1875) * 2 * ms(8) // setup.fs,
            _NARROWEST: ms(16),
            _CALM_BEFORE: ms(10),
            _CALM_AFTER: ms(24),
            _ST: ms(20),
            _SHORTEST: ms(40),
            _LEAST_WAVE: setup.counts(16),
            _P_LENGTH: ms(24),
            _T_LENGTH: ms(44),
        }
        super().__init__(setup, parameters)
