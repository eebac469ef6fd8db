"""Smoothed slopes of a stretch of history, and the searches that the textbook methods share.

Searches take and give indices into `slopes`. A slope has 25 bits, and a running sum of them
telescopes to at most 64 samples' difference, which has 31. Nothing saturates.
"""

from embecg._viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.delineators.layout import Index, SlopeSum

# Written by tools/generate.py from layout.py: WINDOWS, WAVE_MARKS.
_STEEPEST_SLOPE = const(0xFFFFFF)
_MASK = const(0)
_R = const(2)
_ORIGIN = const(3)
_LAST = const(4)
_SLOPES = const(41)
_MARK_ON = const(0)
_MARK_PEAK = const(1)
_MARK_OFF = const(2)


@micropython.viper
def _smooth(state: ptr32, count: int, length: int) -> int:
    """Each of the first `count` slopes becomes the mean of `length` from it on, to the nearest."""
    total: SlopeSum = length >> 1
    for i in range(_SLOPES, _SLOPES + length - 1):
        total += state[i]
    for i in range(_SLOPES, _SLOPES + count):
        oldest = state[i]
        total += state[i + length - 1]
        state[i] = total // length
        total -= oldest
    return count


@micropython.viper
def take_slopes(
    state: ptr32, history: ptr32, first: int, last: int, length: int, passes: int
) -> int:
    """The difference over `length` samples after `passes` moving means as long, without delay.

    `first` and `last` count from R. The signal is held beyond them, so a QRS complex beside the
    stretch does not leak in. Returns the index of the last slope.
    """
    mask = state[_MASK]
    r = state[_R]
    state[_ORIGIN] = 0 - first
    state[_LAST] = last - first
    extra = passes * (length - 1)  # slopes that the means use up
    count = state[_LAST] + 1 + extra
    t = first + ((length + extra + 1) >> 1) - extra
    for i in range(_SLOPES, _SLOPES + count):
        late = first if t < first else (t if t < last else last)
        back = t - length
        early = first if back < first else (back if back < last else last)
        state[i] = history[(r + late) & mask] - history[(r + early) & mask]
        t += 1
    for _ in range(passes):
        count -= length - 1
        _smooth(state, count, length)
    return state[_LAST]


@micropython.viper
def climb(state: ptr32, history: ptr32, first: int, last: int) -> int:
    """How far the signal rises from `first` to `last`, which count from R."""
    return history[(state[_R] + last) & state[_MASK]] - history[(state[_R] + first) & state[_MASK]]


@micropython.viper
def steepest(state: ptr32, start: int, reach: int, polarity: int) -> int:
    """From `start` to `reach` further, either way: the first largest slope of a sign, or of any."""
    way = 1 if reach > 0 else -1
    end = start + reach
    if end > state[_LAST]:
        end = state[_LAST]
    elif end < 0:
        end = 0
    at: Index = start
    found = at
    largest = -_STEEPEST_SLOPE - 1
    while True:
        slope = state[_SLOPES + at]
        if polarity < 0 or (polarity == 0 and slope < 0):
            slope = 0 - slope
        if slope > largest:
            largest = slope
            found = at
        if at == end:
            break
        at += way
    return found


@micropython.viper
def foot(state: ptr32, flank: int, way: int, share: int, least: int) -> int:
    """Leaving a flank, where its slope is down to `share` 64ths or `least`, or grows again."""
    at: Index = flank
    polarity = 1 if state[_SLOPES + at] > 0 else -1
    top = slope = polarity * state[_SLOPES + at]
    threshold = (share * top) >> 6
    if threshold < least:
        threshold = least
    end = state[_LAST] if way > 0 else 0
    while at != end and slope > threshold:
        ahead = polarity * state[_SLOPES + at + way]
        if 2 * slope < top and ahead > slope:
            break
        slope = ahead
        at += way
    return at


@micropython.viper
def summit(state: ptr32, rise: int, fall: int) -> int:
    """The peak of the wave whose flanks are steepest at `rise` and `fall`."""
    polarity = 1 if state[_SLOPES + rise] > 0 else -1
    peak = rise
    height = highest = 0
    for i in range(rise + 1, fall + 1):
        height += polarity * state[_SLOPES + i]
        if height > highest:
            highest = height
            peak = i
    return peak


@micropython.viper
def mark(state: ptr32, beat: ptr32, wave: int, onset: int, peak: int, end: int) -> int:
    """Write three indices into the wave's fields, which start at BEAT_P_ON or BEAT_T_ON."""
    beat[wave + _MARK_ON] = onset - state[_ORIGIN]
    beat[wave + _MARK_PEAK] = peak - state[_ORIGIN]
    beat[wave + _MARK_OFF] = end - state[_ORIGIN]
    return wave
