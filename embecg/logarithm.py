"""Base-2 logarithms, which turn ratios of any size into small differences."""

from embecg._viper import micropython, ptr32


@micropython.viper
def take_logs(values: ptr32, start: int, stop: int) -> int:
    """Replace each positive value by its logarithm in Q8, good to 0.015. Returns the last."""
    x = 0
    while start < stop:
        x = values[start]
        octaves = 8
        while x >= 8192:
            x >>= 4
            octaves += 4
        while x >= 512:
            x >>= 1
            octaves += 1
        while x < 256 and octaves > 0:
            x <<= 1
            octaves -= 1
        x &= 255
        x += (octaves << 8) + ((x * (256 - x) * 88 + 49152) >> 16)
        values[start] = x
        start += 1
    return x
