"""The small networks that score places on a contour, and the grid that contours are read on.

Times are in ticks of 1/16 ms from R. The networks' inputs are Q9 and never exceed 8.
"""

from embecg._viper import const, micropython, ptr32

_LARGEST_SWING = const(0x7FFFF)  # 25 mV at gain 6; leaves room for a Q9 quotient of any bend

# The state's layout is set out in contour.py.
_MASK = const(0)
_FS = const(1)
_R = const(2)
_REACH = const(3)
_LEVEL = const(4)
_BEST = const(11)
_CONTEXT = const(20)
_BIASES = const(41)
_SAMPLES = const(243)
_PLACES = const(53)
_PLACE = const(10)
_SCORE = const(0)
_TIME = const(1)


@micropython.viper
def sample(state: ptr32, history: ptr32, start: int, step_ms: int, count: int) -> int:
    """Put the signal above _LEVEL into _SAMPLES, on a grid that is the same at every rate."""
    at = (start * state[_FS] * 8 // 125) << 4  # Q14 samples
    step = step_ms * state[_FS] * 2048 // 125
    reach = state[_REACH] << 14
    r = state[_R]
    mask = state[_MASK]
    level = state[_LEVEL]
    high = _LARGEST_SWING
    low = -_LARGEST_SWING
    i = _SAMPLES
    stop = _SAMPLES + count
    while i < stop:
        held = at if at < reach else reach
        t = r + (held >> 14)
        x = history[t & mask]
        x += (((history[(t + 1) & mask] - x) * ((held >> 8) & 63)) >> 6) - level
        if x > high:
            x = high
        if x < low:
            x = low
        state[i] = x
        at += step
        i += 1
    return count


@micropython.viper
def share(part: int, whole: int) -> int:
    """In Q9, for a part no larger than the whole."""
    while whole >> 21:
        part >>= 1
        whole >>= 1
    return (part << 9) // whole


@micropython.viper
def weigh(w: ptr32, k: int, state: ptr32, stop: int) -> int:
    """Score the places before `stop` with network `k`; return the mean of their times by odds.

    A place is the position of its eight taps, its time, and eight more inputs. Its score, the
    base-2 logarithm of its odds in Q16, replaces the position. _BEST is left at the best place.
    The weights and their index come first because viper keeps two locals in registers.
    """
    last = w[k + 1]
    k = w[k]
    offset = w[k] << 8
    context = _CONTEXT + w[k + 1]
    context_stop = _CONTEXT + w[k + 2]
    stride = 18 + context_stop - context
    k = first = k + 3
    unit = _BIASES
    while k < last:
        total = (w[k + 1] << 9) + 256
        k += 18
        i = context
        while i < context_stop:
            total += w[k] * state[i]
            k += 1
            i += 1
        state[unit] = total
        unit += 1

    best = place = _PLACES
    while place < stop:
        k = state[place]
        a = state[k]
        b = state[k + 1]
        c = state[k + 2]
        d = state[k + 3]
        e = state[k + 4]
        f = state[k + 5]
        g = state[k + 6]
        h = state[k + 7]
        k = place
        m = state[k + 2]
        n = state[k + 3]
        p = state[k + 4]
        q = state[k + 5]
        s = state[k + 6]
        t = state[k + 7]
        u = state[k + 8]
        v = state[k + 9]
        score = offset
        unit = _BIASES
        k = first
        while k < last:
            total = state[unit] + w[k + 2] * a + w[k + 3] * b + w[k + 4] * c + w[k + 5] * d
            total = total + w[k + 6] * e + w[k + 7] * f + w[k + 8] * g + w[k + 9] * h
            total = total + w[k + 10] * m + w[k + 11] * n + w[k + 12] * p + w[k + 13] * q
            total = total + w[k + 14] * s + w[k + 15] * t + w[k + 16] * u + w[k + 17] * v
            if total > 0:
                score += w[k] * (total >> 9)
            k += stride
            unit += 1
        state[place + _SCORE] = score
        if score > state[best + _SCORE]:
            best = place
        place += _PLACE

    state[_BEST] = best
    top = state[best + _SCORE]
    total = moment = 0
    place = _PLACES
    while place < stop:
        k = (top - state[place + _SCORE]) >> 8
        if k < 12 << 8:
            f = k & 255
            odds = (4096 - ((f * (2752 - ((11 * f) >> 2))) >> 8)) >> (
                k >> 8
            )  # 2 ** -k within 0.4 %
            total += odds
            moment += odds * state[place + _TIME]
        place += _PLACE
    return (moment + (total >> 1)) // total
