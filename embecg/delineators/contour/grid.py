"""Reads the signal on grids that are the same at every rate, and takes shares of large sums."""

from embecg._viper import const, micropython, ptr32

# Written by tools/generate.py from layout.py: CONTOUR.
_LARGEST_SWING = const(0x7FFFF)
_MASK = const(0)
_FS = const(1)
_R = const(4)
_REACH = const(5)
_LEVEL = const(6)
_SAMPLES = const(247)


@micropython.viper
def sample(state: ptr32, history: ptr32, start: int, step_ms: int, count: int) -> int:
    """Put `count` heights into `samples`, from time `start` on, saturating at LARGEST_SWING.

    Each is interpolated to 1/64 of a sample, which takes 31 bits. The signal is held past `reach`.
    """
    at = (start * state[_FS] * 8 // 125) << 4  # Q14 samples from R
    step = step_ms * state[_FS] * 2048 // 125
    reach = state[_REACH] << 14
    r = state[_R]
    mask = state[_MASK]
    level = state[_LEVEL]
    highest = _LARGEST_SWING  # a local loads faster than a large literal
    lowest = -_LARGEST_SWING
    i = _SAMPLES
    stop = _SAMPLES + count
    while i < stop:
        held = at if at < reach else reach
        t = r + (held >> 14)
        left = history[t & mask]
        height = left + (((history[(t + 1) & mask] - left) * ((held >> 8) & 63)) >> 6) - level
        if height > highest:
            height = highest
        if height < lowest:
            height = lowest
        state[i] = height
        at += step
        i += 1
    return count


@micropython.viper
def share(part: int, whole: int) -> int:
    """In Q9, for a part no larger than the whole. Both are halved until the quotient has room."""
    while whole >= 1 << 21:
        part >>= 1
        whole >>= 1
    return (part << 9) // whole
