"""Smoothed slopes of a stretch of history, and the searches that the textbook methods share.

The slopes stand at the end of the delineator's state, from _SLOPES on; searches take and give
indices into that state. A slope has 25 bits, and a running sum of them telescopes to at most 64
samples' difference, which has 31.
"""

from embecg._viper import const, micropython, ptr32

_MASK = const(0)
_R = const(1)
_ORIGIN = const(2)  # the index at which the slope at R would stand
_LAST = const(3)  # the index of the last slope
_SLOPES = const(40)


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
    extra = passes * (length - 1)
    state[_ORIGIN] = _SLOPES - first
    state[_LAST] = _SLOPES + last - first
    stop = state[_LAST] + extra + 1
    t = first + ((length + extra + 1) >> 1) - extra
    for i in range(_SLOPES, stop):
        late = first if t < first else (t if t < last else last)
        early = t - length
        early = first if early < first else (early if early < last else last)
        state[i] = history[(r + late) & mask] - history[(r + early) & mask]
        t += 1
    while passes:
        passes -= 1
        stop -= length - 1
        total = length >> 1  # the half that rounds
        for i in range(_SLOPES, _SLOPES + length - 1):
            total += state[i]
        for i in range(_SLOPES, stop):
            oldest = state[i]
            total += state[i + length - 1]
            state[i] = total // length
            total -= oldest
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
    elif end < _SLOPES:
        end = _SLOPES
    found = start
    largest = -0x2000000
    while start != end + way:
        slope = state[start]
        if polarity < 0 or (polarity == 0 and slope < 0):
            slope = 0 - slope
        if slope > largest:
            largest = slope
            found = start
        start += way
    return found


@micropython.viper
def foot(state: ptr32, start: int, way: int, share: int, least: int) -> int:
    """Leaving a flank, where its slope is down to `share` 64ths or `least`, or grows again."""
    polarity = 1 if state[start] > 0 else -1
    top = slope = polarity * state[start]
    threshold = (share * top) >> 6
    if threshold < least:
        threshold = least
    end = state[_LAST] if way > 0 else _SLOPES
    while start != end and slope > threshold:
        ahead = polarity * state[start + way]
        if 2 * slope < top and ahead > slope:
            break
        slope = ahead
        start += way
    return start


@micropython.viper
def summit(state: ptr32, rise: int, fall: int) -> int:
    """The peak of the wave whose flanks are steepest at `rise` and `fall`."""
    polarity = 1 if state[rise] > 0 else -1
    peak = rise
    height = highest = 0
    for i in range(rise + 1, fall + 1):
        height += polarity * state[i]
        if height > highest:
            highest = height
            peak = i
    return peak


@micropython.viper
def mark(state: ptr32, beat: ptr32, field: int, onset: int, peak: int, end: int) -> int:
    """Write a wave into the three fields from `field` on."""
    beat[field] = onset - state[_ORIGIN]
    beat[field + 1] = peak - state[_ORIGIN]
    beat[field + 2] = end - state[_ORIGIN]
    return field
