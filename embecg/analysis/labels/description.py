"""Describes the beat in hand: its slopes, levels, size and measures."""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.arithmetic import contrast, fraction
from embecg.analysis.points import resample

# Written by tools/generate.py from layout.py: LABELS, MEASURE.
_LONGEST_MS = const(2500)
_OWN = const(6)
_MEMORY = const(8)
_SLOPE_COUNT = const(22)
_LEVEL_COUNT = const(10)
_FS = const(1)
_MEAN_RR = const(6)
_LAST_RR = const(7)
_INTERVALS = const(8)
_SLOPES = const(14)
_LEVELS = const(168)
_SIZES = const(238)
_MEASURES = const(245)
_STEP = const(309)
_POINTS = const(324)
_POINTS_LENGTH = const(40)
_MEASURE_BULK = const(0)
_MEASURE_SPREAD = const(1)
_MEASURE_SHARPNESS = const(2)
_MEASURE_EARLY = const(3)
_MEASURE_PAUSE = const(4)
_MEASURE_WORDS = const(6)

_OWN_SLOPES = const(_SLOPES + _OWN * _SLOPE_COUNT)
_OWN_LEVELS = const(_LEVELS + _OWN * _LEVEL_COUNT)
_MINE = const(_MEASURES + _OWN * _MEASURE_WORDS)
_STEP_TICKS = const(160)  # 10 ms in Q4
_MIDDLE_SLOPE = const(11)
_SURELY_KNOWN = const(16 * 750)  # past this interval, the next beat may not be reported yet


@micropython.viper
def _centre(state: ptr32, history: ptr32, r: int, guess: int, reach: int) -> int:
    """Of the steep slopes within `reach` points of `guess`, in Q4 ms from R."""
    resample(state, history, r, guess - _STEP_TICKS * reach, 10, 2 * reach + 1)
    steepest = 0
    for i in range(2 * reach - 1):
        slope = state[_POINTS + i + 2] - state[_POINTS + i]
        if slope > steepest or 0 - slope > steepest:
            steepest = slope if slope > 0 else 0 - slope
    total = 1
    moment = 0
    for i in range(2 * reach - 1):
        slope = state[_POINTS + i + 2] - state[_POINTS + i]
        excess = (slope if slope > 0 else 0 - slope) - (steepest >> 2)
        if excess > 0:
            total += excess
            moment += excess * (i + 1 - reach)
    return guess + (_STEP_TICKS * moment + (total >> 1)) // total


@micropython.viper
def _take_slopes(state: ptr32) -> int:
    """And with them the spread and the sharpness. Returns the size."""
    size = 1
    moment = bends = 0
    for i in range(_SLOPE_COUNT):
        slope = state[_OWN_SLOPES + i] = state[_POINTS + i + 2] - state[_POINTS + i]
        if i:
            bend = slope - state[_OWN_SLOPES + i - 1]
            bends += bend if bend > 0 else 0 - bend
        steepness = slope if slope > 0 else 0 - slope
        size += steepness
        moment += steepness * (i - _MIDDLE_SLOPE if i > _MIDDLE_SLOPE else _MIDDLE_SLOPE - i)
    state[_MINE + _MEASURE_SPREAD] = int(fraction(moment, 8 * size))
    state[_MINE + _MEASURE_SHARPNESS] = int(fraction(bends, 2 * size))
    return size


@micropython.viper
def _take_levels(state: ptr32) -> int:
    """Means of four points, less the line that fits best, which is mostly the baseline's drift.

    With u = 2 i - 9, whose squares sum to 330, the line is total / 10 + u * tilt / 330.
    Returns the sum of the levels' sizes, times 4.
    """
    total = tilt = bulk = 0
    for i in range(_LEVEL_COUNT):
        k = _POINTS + 4 * i
        four = state[_OWN_LEVELS + i] = state[k] + state[k + 1] + state[k + 2] + state[k + 3]
        total += four
        tilt += four * (2 * i - 9)
    for i in range(_LEVEL_COUNT):
        level = (330 * state[_OWN_LEVELS + i] - 33 * total - tilt * (2 * i - 9) + 660) // 1320
        state[_OWN_LEVELS + i] = level
        bulk += 4 * level if level > 0 else -4 * level
    return bulk


def describe_shape(state: ptr32, history: ptr32, r: int) -> int:
    """Around the slopes' centre, since a detector may take R on one beat and S on the next."""
    centre = _centre(state, history, r, _centre(state, history, r, 0, 15), 11)
    resample(state, history, r, centre - 12 * _STEP_TICKS, 10, _POINTS_LENGTH)
    size = state[_SIZES + _OWN] = _take_slopes(state)
    bulk = _take_levels(state)
    state[_MINE + _MEASURE_BULK] = fraction(bulk, bulk + size)
    return size


def describe_timing(state: ptr32, before: int, after: int) -> int:
    """How early the beat is, the step from the last interval, and the pause after it."""
    fs = state[_FS]
    rr = 16000 * before // fs if 2 * before < 5 * fs else 16 * _LONGEST_MS
    following = 16000 * after // fs if 4 * after <= 3 * fs else 0
    state[_MINE + _MEASURE_EARLY] = state[_MINE + _MEASURE_PAUSE] = state[_STEP] = 0
    if rr:
        if state[_MEAN_RR]:
            state[_MINE + _MEASURE_EARLY] = contrast(rr, state[_MEAN_RR])
        if state[_LAST_RR]:
            state[_STEP] = contrast(rr, state[_LAST_RR])
        if following == 0:
            following = max(max(rr, state[_MEAN_RR]), _SURELY_KNOWN)
        state[_MINE + _MEASURE_PAUSE] = contrast(following, rr)
        intervals = state[_INTERVALS] = min(state[_INTERVALS] + 1, _MEMORY)
        state[_MEAN_RR] += (rr - state[_MEAN_RR] + (intervals >> 1)) // intervals
    state[_LAST_RR] = rr
    return rr
