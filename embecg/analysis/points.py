"""The clean signal around a beat, on a grid of times that does not depend on the rate.

A module that uses `resample` builds its layout on GRID, and its state with `module.grid_state`.
"""

from embecg._viper import const, micropython, ptr32

# Written by tools/generate.py from layout.py: GRID.
_LARGEST_POINT = const(32767)
_MASK = const(0)
_FS = const(1)
_FIRST_POINT = const(2)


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
        if x > _LARGEST_POINT:
            x = _LARGEST_POINT
        elif x < -_LARGEST_POINT:
            x = -_LARGEST_POINT
        state[i] = x
        position += stride
    return count
