"""Squaring, scaled so that the result is a 24-bit sample again."""

from embecg._viper import const, micropython, ptr32, words
from embecg.stage import Stage

_LARGEST = const(32767)
_SHIFT = const(7)


@micropython.viper
def _square(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    saturated = 0
    while start < stop:
        x = source[start]
        if x > _LARGEST or x < -_LARGEST:
            x = _LARGEST
            saturated += 1
        target[start] = (x * x + (1 << (_SHIFT - 1))) >> _SHIFT
        start += 1
    return saturated


class Square(Stage):
    """x * x / 128, with x clamped to 16 bits."""

    def __init__(self) -> None:
        self.kernel = _square
        self.state = words(1)

    def prime(self, level: int) -> int:
        self.state[0] = level
        _square(self.state, self.state, self.state, 0, 1)
        return self.state[0]

    def formats(self) -> dict[str, object]:
        return {"rounding": "nearest", "error": 1, "state": "none", "saturates": True}
