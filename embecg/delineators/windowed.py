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

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.delineators.layout import Index

# Written by tools/generate.py from layout.py: WINDOWS, BEAT.
_P_SCALE = const(0)
_T_SCALE = const(1)
_STEEPEST_SLOPE = const(0xFFFFFF)
_ORIGIN = const(3)
_LAST = const(4)
_SHORTEST = const(12)
_QRS_LENGTH = const(15)
_ST = const(16)
_LEAST_WAVE = const(17)
_CALM_SLOPE = const(18)
_NARROWEST = const(19)
_CALM_BEFORE = const(20)
_CALM_AFTER = const(21)
_LENGTHS = const(35)
_SLOPES = const(41)
_BEAT_P_ON = const(1)
_BEAT_QRS_OFF = const(7)
_BEAT_T_ON = const(8)

# In 64ths of the steepest slope: what is calm beside the QRS, and where a wave's fall ends.
_QRS_ON_SHARE = const(3)
_QRS_OFF_SHARE = const(6)
_P_ON_SHARE = const(16)
_P_OFF_SHARE = const(35)
_T_SHARE = const(26)


@micropython.viper
def _calm(state: ptr32, way: int, threshold: int, length: int) -> int:
    """Walking from R, where the first `length` calm samples in a row begin."""
    if threshold < state[_CALM_SLOPE]:
        threshold = state[_CALM_SLOPE]
    r = state[_ORIGIN]
    edge = distance = state[_NARROWEST]
    while distance < state[_LAST] - r and distance - edge < length:
        slope = state[_SLOPES + r + way * distance]
        distance += 1
        if slope > threshold or slope < 0 - threshold:
            edge = distance
    return r + way * edge


@micropython.viper
def _flat(state: ptr32, peak: int, way: int, polarity: int, share: int, least_drop: int) -> int:
    """Walking from a peak, where the fall slows to `share` 64ths of its steepest."""
    at: Index = peak
    end = state[_LAST] if way > 0 else 0
    top = -_STEEPEST_SLOPE - 1
    drop = 0
    while at != end:
        fall = 0 - way * polarity * state[_SLOPES + at]
        drop += fall
        if fall > top:
            top = fall
        if drop > least_drop and 64 * fall < share * top:
            break
        at += way
    return at


@micropython.viper
def _wave(state: ptr32, history: ptr32, beat: ptr32, scale: int, first: int, last: int) -> int:
    """Mark the largest departure from the chord, if there is one, and return its polarity."""
    if last - first < state[_SHORTEST]:
        return 0
    length = state[_LENGTHS + scale]
    count = int(take_slopes(state, history, first, last, length, 1)) + 1
    tilt = (int(climb(state, history, first, last)) * length + (count >> 1)) // count
    departure = peak = polarity = 0  # in counts times `length`
    height = length * state[_LEAST_WAVE]
    for i in range(count):
        departure += state[_SLOPES + i] - tilt
        # Upright waves are the commoner, so they win a near tie.
        size = departure if departure > 0 else (departure >> 2) - departure
        if size > height:
            height = size
            peak = i
            polarity = 1 if departure > 0 else -1
    if polarity:
        is_p = scale == _P_SCALE
        least = height >> 3
        onset = int(_flat(state, peak, -1, polarity, _P_ON_SHARE if is_p else _T_SHARE, least))
        end = int(_flat(state, peak, 1, polarity, _P_OFF_SHARE if is_p else _T_SHARE, least))
        mark(state, beat, _BEAT_P_ON if is_p else _BEAT_T_ON, onset, peak, end)
    return polarity


@micropython.viper
def _delineate(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    top = int(qrs_slopes(state, history, r, 0))
    onset = int(_calm(state, -1, (_QRS_ON_SHARE * top) >> 6, state[_CALM_BEFORE]))
    end = int(_calm(state, 1, (_QRS_OFF_SHARE * top) >> 6, state[_CALM_AFTER]))
    mark_qrs(state, history, beat, onset, end)
    first = int(p_first(state, beat, before))
    polarity = int(_wave(state, history, beat, _P_SCALE, first, int(p_last(state, beat))))
    last = int(t_last(state, before, after))
    _wave(state, history, beat, _T_SCALE, beat[_BEAT_QRS_OFF] + state[_ST], last)
    return int(finish(state, beat, polarity, before))


class Windowed(InWindows):
    def __init__(self, setup: Setup) -> None:
        ms = setup.samples
        self.kernel = _delineate
        parameters = {
            _QRS_LENGTH: 2 * ms(8),
            _CALM_SLOPE: setup.counts(1875) * 2 * ms(8) // setup.fs,
            _NARROWEST: ms(16),
            _CALM_BEFORE: ms(10),
            _CALM_AFTER: ms(24),
            _ST: ms(20),
            _LEAST_WAVE: setup.counts(16),
            _LENGTHS + _P_SCALE: ms(24),
            _LENGTHS + _T_SCALE: ms(44),
        }
        super().__init__(setup, parameters)
