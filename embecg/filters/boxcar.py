"""Moving means, and what is left of a signal without one."""

from embecg._viper import const, micropython, ptr32, words
from embecg.stage import Stage

# Written by tools/generate.py from layout.py: BOXCAR.
_LIMIT = const(0x7FFFFF)
_LONGEST_BOXCAR = const(255)
_LENGTH = const(0)
_HEAD = const(1)
_TOTAL = const(2)
_RING = const(3)
_WORDS = const(3)


@micropython.viper
def _mean(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """y = the mean of the ring, rounded to nearest. The 32-bit running sum is exact."""
    length = state[_LENGTH]
    head = state[_HEAD]
    total = state[_TOTAL]
    while start < stop:
        x = source[start]
        total += x - state[_RING + head]
        state[_RING + head] = x
        head += 1
        if head >= length:
            head = 0
        target[start] = total // length
        start += 1
    state[_HEAD] = head
    state[_TOTAL] = total
    return 0


@micropython.viper
def _less_mean(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """y = the ring's middle sample - its rounded mean. Only the output saturates."""
    length = state[_LENGTH]
    head = state[_HEAD]
    total = state[_TOTAL]
    saturated = 0
    while start < stop:
        x = source[start]
        total += x - state[_RING + head]
        state[_RING + head] = x
        middle = head - (length >> 1)
        if middle < 0:
            middle += length
        head += 1
        if head >= length:
            head = 0
        y = state[_RING + middle] - total // length
        if y > _LIMIT:
            y = _LIMIT
            saturated += 1
        elif y < -_LIMIT - 1:
            y = -_LIMIT - 1
            saturated += 1
        target[start] = y
        start += 1
    state[_HEAD] = head
    state[_TOTAL] = total
    return saturated


@micropython.viper
def _prime_mean(state: ptr32, level: int) -> int:
    # In viper because the sum may pass 2 ** 30, where a Python integer would allocate.
    length = state[_LENGTH]
    for i in range(length):
        state[_RING + i] = level
    state[_HEAD] = 0
    state[_TOTAL] = level * length + (length >> 1)
    return level


def _prime_less_mean(state: ptr32, level: int) -> int:
    _prime_mean(state, level)
    return 0


class MovingMean(Stage):
    """The mean of the last `length` samples."""

    def __init__(self, length: int) -> None:
        if not 1 <= length <= _LONGEST_BOXCAR:
            raise ValueError(f"a moving mean takes 1 to {_LONGEST_BOXCAR} samples, not {length}")
        self.kernel, self.prime_kernel = _mean, _prime_mean
        self.state = words(_WORDS + length)
        self.state[_LENGTH] = length
        self.delay = (length - 1) // 2

    def formats(self) -> dict[str, object]:
        length = self.state[_LENGTH]
        return {
            "sections": [([1] * length, (length,), "nearest")],
            "coefficient_error": 0,
            "state": "24-bit ring, 32-bit running sum",
            "saturates": False,
        }


class LessMovingMean(MovingMean):
    """A linear-phase high-pass: the middle of an odd number of samples, less their mean."""

    def __init__(self, length: int) -> None:
        super().__init__(length | 1)
        self.kernel, self.prime_kernel = _less_mean, _prime_less_mean

    def formats(self) -> dict[str, object]:
        length = self.state[_LENGTH]
        taps = [-1] * length
        taps[self.delay] += length
        formats = super().formats()
        formats.update({"sections": [(taps, (length,), "nearest")], "saturates": True})
        return formats
