"""Baseline removal by a moving mean, too long for the 32-bit sum of boxcar.py."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.setup import Setup
from embecg.stage import Stage

# Written by tools/generate.py from layout.py: MEAN_BASELINE.
_LIMIT = const(0x7FFFFF)
_LENGTH = const(0)
_HEAD = const(1)
_MEAN = const(2)
_REMAINDER = const(3)
_RING = const(4)
_WORDS = const(4)


@micropython.viper
def _less_long_mean(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """y = the ring's middle sample - its rounded mean. Only the output saturates.

    The ring's sum is exact: it is kept as mean * length + remainder.
    """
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
        y = state[_RING + (head + (length >> 1)) % length] - mean
        if y > _LIMIT:
            y = _LIMIT
            saturated += 1
        elif y < -_LIMIT - 1:
            y = -_LIMIT - 1
            saturated += 1
        target[start] = y
        start += 1
    state[_HEAD] = head
    state[_MEAN] = mean
    state[_REMAINDER] = remainder
    return saturated


def _prime(state: ptr32, level: int) -> int:
    fill(state, _RING, _RING + state[_LENGTH], level)
    state[_HEAD] = 0
    state[_MEAN] = level
    state[_REMAINDER] = state[_LENGTH] >> 1
    return 0


class MeanBaseline(Stage):
    """The middle of a window, less the window's mean. At 500 ms it bends the ST segment."""

    def __init__(self, setup: Setup, window_ms: int = 500) -> None:
        if not isinstance(window_ms, int) or not 100 <= window_ms <= 4000:
            raise ValueError(f"window_ms must be whole, from 100 to 4000, not {window_ms}")
        length = setup.samples(window_ms) | 1
        self.kernel, self.prime_kernel = _less_long_mean, _prime
        self.state = words(_WORDS + length)
        self.state[_LENGTH] = length
        self.delay = length // 2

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
