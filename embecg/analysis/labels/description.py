"""Describes the beat in hand: its slopes, levels, size and measures."""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.arithmetic import contrast, fraction
from embecg.analysis.pace import follow_pace
from embecg.analysis.points import resample

# Written by tools/generate.py from layout.py: LABELS, MEASURE.
_ABSENT = const(-0x3FFFFFFF)
_LONGEST_MS = const(2500)
_PACE_MEMORY = const(8)
_ONE = const(4096)
_OWN = const(6)
_MEMORY = const(8)
_SLOPE_COUNT = const(22)
_LEVEL_COUNT = const(10)
_FS = const(1)
_SINUS = const(3)
_RUN = const(7)
_MEAN_RR = const(10)
_INTERVALS = const(11)
_LAST_HURRY_KEPT = const(18)
_WAS_SUSPECT = const(22)
_DISORDER_SUM = const(24)
_RECENT = const(25)
_RECENT_LENGTH = const(3)
_SLOPES = const(28)
_LEVELS = const(182)
_SIZES = const(252)
_MEASURES = const(259)
_STEP = const(351)
_HURRY = const(374)
_REST = const(375)
_RUN_LENGTH = const(376)
_INTERVAL = const(377)
_LAST_HURRY = const(378)
_DISORDER = const(380)
_ROUGHNESS = const(381)
_POINTS = const(419)
_POINTS_LENGTH = const(40)
_MEASURE_BULK = const(0)
_MEASURE_SPREAD = const(1)
_MEASURE_SHARPNESS = const(2)
_MEASURE_WIDTH = const(3)
_MEASURE_EARLY = const(5)
_MEASURE_PAUSE = const(6)
_MEASURE_ABRUPTNESS = const(9)
_MEASURE_WORDS = const(10)

_OWN_SLOPES = const(_SLOPES + _OWN * _SLOPE_COUNT)
_OWN_LEVELS = const(_LEVELS + _OWN * _LEVEL_COUNT)
_MINE = const(_MEASURES + _OWN * _MEASURE_WORDS)
_STEP_TICKS = const(160)  # 10 ms in Q4
_MIDDLE_SLOPE = const(11)
_FIRST_AFTER_QRS = const(26)  # point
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
def _width(state: ptr32) -> int:
    """The mean distance from the centre of what exceeds a third of the steepest slope."""
    steepest = 0
    for i in range(_SLOPE_COUNT):
        slope = state[_OWN_SLOPES + i]
        if slope > steepest or 0 - slope > steepest:
            steepest = slope if slope > 0 else 0 - slope
    total = 1
    moment = 0
    for i in range(_SLOPE_COUNT):
        slope = state[_OWN_SLOPES + i]
        excess = 3 * (slope if slope > 0 else 0 - slope) - steepest
        if excess > 0:
            total += excess
            moment += excess * (i - _MIDDLE_SLOPE if i > _MIDDLE_SLOPE else _MIDDLE_SLOPE - i)
    return int(fraction(moment, 8 * total))


@micropython.viper
def _take_slopes(state: ptr32) -> int:
    """And with them the spread, the sharpness and the abruptness. Returns the size."""
    size = 1
    moment = bends = sharpest = 0
    for i in range(_SLOPE_COUNT):
        slope = state[_OWN_SLOPES + i] = state[_POINTS + i + 2] - state[_POINTS + i]
        if i:
            bend = slope - state[_OWN_SLOPES + i - 1]
            if bend < 0:
                bend = 0 - bend
            bends += bend
            if bend > sharpest and i < _MIDDLE_SLOPE:
                sharpest = bend
        steepness = slope if slope > 0 else 0 - slope
        size += steepness
        moment += steepness * (i - _MIDDLE_SLOPE if i > _MIDDLE_SLOPE else _MIDDLE_SLOPE - i)
    state[_MINE + _MEASURE_SPREAD] = int(fraction(moment, 8 * size))
    state[_MINE + _MEASURE_SHARPNESS] = int(fraction(bends, 2 * size))
    state[_MINE + _MEASURE_ABRUPTNESS] = int(fraction(sharpest, size))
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


@micropython.viper
def _late_bends(state: ptr32) -> int:
    bends = 0
    for i in range(_FIRST_AFTER_QRS, _POINTS_LENGTH):
        bend = state[_POINTS + i] - 2 * state[_POINTS + i - 1] + state[_POINTS + i - 2]
        bends += bend if bend > 0 else 0 - bend
    return bends


def describe_shape(state: ptr32, history: ptr32, r: int) -> int:
    """Around the slopes' centre, since a detector may take R on one beat and S on the next."""
    centre = _centre(state, history, r, _centre(state, history, r, 0, 15), 11)
    resample(state, history, r, centre - 12 * _STEP_TICKS, 10, _POINTS_LENGTH)
    size = state[_SIZES + _OWN] = _take_slopes(state)
    state[_MINE + _MEASURE_WIDTH] = _width(state)
    bulk = _take_levels(state)
    state[_MINE + _MEASURE_BULK] = fraction(bulk, bulk + size)
    noise = 8 * _late_bends(state)
    state[_ROUGHNESS] = fraction(noise, noise + size)
    return size


def _remember(state: ptr32, rr: int) -> int:
    """Bigeminy and trigeminy repeat one of their last three intervals; fibrillation does not."""
    nearest = _ONE >> 3
    for i in range(_RECENT_LENGTH - 1, -1, -1):
        nearest = min(nearest, abs(contrast(rr, state[_RECENT + i])))
        if i:
            state[_RECENT + i] = state[_RECENT + i - 1]
    if rr != 0 and state[_RECENT] != 0:
        state[_DISORDER_SUM] += 8 * nearest - (state[_DISORDER_SUM] >> 4)
    state[_DISORDER] = state[_DISORDER_SUM] >> 4
    state[_RECENT] = rr
    return rr


def describe_timing(state: ptr32, rr_ms: int, after: int) -> int:
    """The intervals before and after the beat, against each other and against the usual ones."""
    fs = state[_FS]
    rr = 0 if rr_ms == _ABSENT else 16 * min(rr_ms, _LONGEST_MS)
    mean = state[_MEAN_RR]
    sinus = state[_SINUS] >> 4
    early = pause = step = hurry = rest = 0
    if rr:
        following = 16000 * after // fs if 4 * after <= 3 * fs else 0
        if following == 0:
            following = max(max(rr, mean), _SURELY_KNOWN)
        pause = contrast(following, rr)
        if mean:
            early = contrast(rr, mean)
            hurry = contrast(rr, sinus)
            rest = contrast(following, sinus)
        if state[_RECENT]:
            step = contrast(rr, state[_RECENT])
        intervals = state[_INTERVALS] = min(state[_INTERVALS] + 1, _MEMORY)
        state[_MEAN_RR] += (rr - mean + (intervals >> 1)) // intervals
    state[_MINE + _MEASURE_EARLY] = early
    state[_MINE + _MEASURE_PAUSE] = pause
    state[_STEP] = step
    state[_REST] = rest
    state[_LAST_HURRY] = state[_LAST_HURRY_KEPT]
    state[_HURRY] = state[_LAST_HURRY_KEPT] = hurry
    state[_INTERVAL] = (rr if rr else mean if mean else _SURELY_KNOWN) >> 3
    is_escape = state[_WAS_SUSPECT] != 0 and state[_RUN] == 0 and rr > sinus  # no sinus pace
    state[_RUN_LENGTH] = (follow_pace(state, _ABSENT if is_escape else rr_ms) << 12) // _PACE_MEMORY
    return _remember(state, rr)
