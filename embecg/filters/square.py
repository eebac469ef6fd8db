"""Squaring, scaled so that the result is a 24-bit sample again."""

from embecg._viper import const, micropython, ptr32, words
from embecg.stage import Stage

# Written by tools/generate.py from layout.py: SQUARE.
_WORDS = const(0)

_LARGEST = const(32767)
_SHIFT = const(7)
_HALF = const(1 << (_SHIFT - 1))


@micropython.viper
def _square(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """y = x * x >> 7, rounded to nearest. The input saturates, so the product has 30 bits."""
    saturated = 0
    while start < stop:
        x = source[start]
        if x > _LARGEST or x < -_LARGEST:
            x = _LARGEST
            saturated += 1
        target[start] = (x * x + _HALF) >> _SHIFT
        start += 1
    return saturated


def _prime(state: ptr32, level: int) -> int:
    size = min(abs(level), _LARGEST)
    return (size * size + _HALF) >> _SHIFT


class Square(Stage):
    """x * x / 128, with x clamped to 16 bits."""

    def __init__(self) -> None:
        self.kernel, self.prime_kernel = _square, _prime
        self.state = words(_WORDS)

    def formats(self) -> dict[str, object]:
        return {"rounding": "nearest", "error": 1, "state": "none", "saturates": True}
