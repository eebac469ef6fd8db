"""Baseline removal by a moving mean, too long for the 32-bit sum of boxcar.py."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.setup import Setup
from embecg.stage import Stage

_LIMIT = const(0x7FFFFF)

_LENGTH = const(0)
_HEAD = const(1)
_MEAN = const(2)
_REMAINDER = const(3)
_RING = const(4)


@micropython.viper
def _less_long_mean(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    length = state[_LENGTH]
    head = state[_HEAD]
    mean = state[_MEAN]
    remainder = state[_REMAINDER]
    saturated = 0
    while start < stop:
        x = source[start]
        remainder += x - state[_RING + head]
        mean += remainder // length
        remainder %= length
        state[_RING + head] = x
        head += 1
        if head >= length:
            head = 0
        x = state[_RING + (head + (length >> 1)) % length] - mean
        if x > _LIMIT:
            x = _LIMIT
            saturated += 1
        elif x < -_LIMIT - 1:
            x = -_LIMIT - 1
            saturated += 1
        target[start] = x
        start += 1
    state[_HEAD] = head
    state[_MEAN] = mean
    state[_REMAINDER] = remainder
    return saturated


class MeanBaseline(Stage):
    """The middle of a window, less the window's mean. At 500 ms it bends the ST segment."""

    def __init__(self, setup: Setup, window_ms: int = 500) -> None:
        if not isinstance(window_ms, int) or not 100 <= window_ms <= 4000:
            raise ValueError(f"window_ms must be whole, from 100 to 4000, not {window_ms}")
        length = setup.samples(window_ms) | 1
        self.kernel = _less_long_mean
        self.state = words(_RING + length)
        self.state[_LENGTH] = length
        self.delay = length // 2

    def prime(self, level: int) -> int:
        fill(self.state, _RING, len(self.state), level)
        self.state[_HEAD], self.state[_MEAN] = 0, level
        self.state[_REMAINDER] = self.delay  # the half that rounds
        return 0

    def formats(self) -> dict[str, object]:
        length = self.state[_LENGTH]
        return {
            "sections": [
                ([-1] * self.delay + [length - 1] + [-1] * self.delay, (length,), "nearest")
            ],
            "coefficient_error": 0,
            "state": "24-bit ring, running sum as quotient and remainder",
            "saturates": True,
        }
