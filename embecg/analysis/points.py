"""The clean signal around a beat, on a grid of times that does not depend on the rate.

A module that uses `resample` gets its state from `grid_state`, and leaves the first three words
alone. Its own scalars come next: viper reaches the first 32 words with the shortest code.
"""

from embecg._viper import const, micropython, ptr32, words
from embecg.setup import Setup

_MASK = const(0)
_FS = const(1)
_FIRST_POINT = const(2)
_LARGEST = const(32767)


@micropython.viper
def resample(state: ptr32, history: ptr32, r: int, first: int, step: int, count: int) -> int:
    """Interpolate from `first` (Q4 ms from R) every `step` ms.

    The points are in units of 16 counts from the level at R, and saturate at 16 bits.
    """
    mask = state[_MASK]
    level = history[r & mask] - 8
    position = first * state[_FS] * 32 // 125  # Q12 samples
    stride = step * state[_FS] * 512 // 125
    for i in range(state[_FIRST_POINT], state[_FIRST_POINT] + count):
        t = r + (position >> 12)
        x = history[t & mask]
        x += ((history[(t + 1) & mask] - x) >> 2) * ((position >> 4) & 255) >> 6
        x = (x - level) >> 4
        if x > _LARGEST:
            x = _LARGEST
        elif x < -_LARGEST:
            x = -_LARGEST
        state[i] = x
        position += stride
    return count


def grid_state(setup: Setup, points: int, size: int) -> ptr32:
    state = words(size)
    state[_MASK] = setup.history_mask
    state[_FS] = setup.fs
    state[_FIRST_POINT] = points
    return state
