"""Moving means, and what is left of a signal without one."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.stage import Stage

_LIMIT = const(0x7FFFFF)
_LONGEST = const(255)  # keeps a sum of 24-bit samples in 32 bits

_LENGTH = const(0)
_HEAD = const(1)
_SUM = const(2)
_RING = const(3)


@micropython.viper
def _mean(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    length = state[_LENGTH]
    end = _RING + length
    head = state[_HEAD]
    total = state[_SUM]
    while start < stop:
        x = source[start]
        total += x - state[head]
        state[head] = x
        head += 1
        if head == end:
            head = _RING
        target[start] = total // length
        start += 1
    state[_HEAD] = head
    state[_SUM] = total
    return 0


@micropython.viper
def _less_mean(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    length = state[_LENGTH]
    end = _RING + length
    head = state[_HEAD]
    total = state[_SUM]
    saturated = 0
    while start < stop:
        x = source[start]
        total += x - state[head]
        state[head] = x
        middle = head - (length >> 1)
        if middle < _RING:
            middle += length
        head += 1
        if head == end:
            head = _RING
        x = state[middle] - total // length
        if x > _LIMIT:
            x = _LIMIT
            saturated += 1
        elif x < -_LIMIT - 1:
            x = -_LIMIT - 1
            saturated += 1
        target[start] = x
        start += 1
    state[_HEAD] = head
    state[_SUM] = total
    return saturated


@micropython.viper
def _rest(state: ptr32, level: int) -> int:
    # In viper because the sum may pass 2 ** 30, where a Python integer would allocate.
    length = state[_LENGTH]
    state[_HEAD] = _RING
    state[_SUM] = level * length + (length >> 1)  # the half that rounds
    return level


class MovingMean(Stage):
    """The mean of the last `length` samples."""

    def __init__(self, length: int) -> None:
        if not 1 <= length <= _LONGEST:
            raise ValueError(f"a moving mean takes 1 to {_LONGEST} samples, not {length}")
        self.kernel = _mean
        self.state = words(_RING + length)
        self.state[_LENGTH] = length
        self.delay = (length - 1) // 2

    def prime(self, level: int) -> int:
        fill(self.state, _RING, len(self.state), level)
        return _rest(self.state, level)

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
        self.kernel = _less_mean

    def prime(self, level: int) -> int:
        return level - super().prime(level)

    def formats(self) -> dict[str, object]:
        length = self.state[_LENGTH]
        taps = [-1] * length
        taps[self.delay] += length
        formats = super().formats()
        formats.update({"sections": [(taps, (length,), "nearest")], "saturates": True})
        return formats
