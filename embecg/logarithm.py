"""Base-2 logarithms, which turn ratios of any size into small differences."""

from embecg._viper import const, micropython

_BOW = const(88)  # Q8: log2(1 + f) is about f + 0.344 f (1 - f)
_ROUNDING = const(3 << 14)  # Q16: a half, and a quarter for the bits that were shifted out


@micropython.viper
def log2(x: int) -> int:
    """In Q8, good to 0.015, for x from 1 up. Of 0 it is 0."""
    octaves = 8
    if x < 256:
        x <<= 8
        octaves = 0
    while x >= 8192:
        x >>= 4
        octaves += 4
    while x >= 512:
        x >>= 1
        octaves += 1
    fraction = x & 255
    return (octaves << 8) + fraction + ((fraction * (256 - fraction) * _BOW + _ROUNDING) >> 16)
