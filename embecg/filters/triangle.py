"""A linear-phase low-pass: two moving means in series, rounded once."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.setup import Setup
from embecg.stage import Stage

# Written by tools/generate.py from layout.py: TRIANGLE.
_TRIANGLE_MASK = const(15)
_LENGTH = const(0)
_WEIGHT = const(1)
_LAST = const(2)
_PAIR = const(3)
_HEAD = const(4)
_SLOPE = const(5)
_TOTAL = const(6)
_RING = const(7)
_RING_END = const(23)
_WORDS = const(23)

_MEAN_MS = const(8)


@micropython.viper
def _triangle(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """Sums x[n] - 2 * x[n - length] + x[n - 2 * length] twice, exactly, in 31 bits."""
    head = state[_HEAD]
    length = state[_LENGTH]
    span = 2 * length
    weight = state[_WEIGHT]
    slope = state[_SLOPE]
    total = state[_TOTAL]
    while start < stop:
        x = source[start]
        slope = (
            state[((head - span) & _TRIANGLE_MASK) + _RING]
            - (state[((head - length) & _TRIANGLE_MASK) + _RING] << 1)
            + x
            + slope
        )
        total += slope
        state[_RING + head] = x
        head = (head + 1) & _TRIANGLE_MASK
        target[start] = total // weight
        start += 1
    state[_HEAD] = head
    state[_SLOPE] = slope
    state[_TOTAL] = total
    return 0


@micropython.viper
def _one_two_one(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """The same for means of two samples, as at 250 Hz, in half the time."""
    last = state[_LAST]
    pair = state[_PAIR]
    while start < stop:
        x = source[start]
        target[start] = (pair + x + last + 2) >> 2
        pair = x + last
        last = x
        start += 1
    state[_LAST] = last
    state[_PAIR] = pair
    return 0


def _prime(state: ptr32, level: int) -> int:
    state[_LAST] = level
    state[_PAIR] = 2 * level
    fill(state, _RING, _RING_END, level)
    state[_SLOPE] = 0
    state[_TOTAL] = level * state[_WEIGHT] + (state[_WEIGHT] >> 1)
    return level


class Triangle(Stage):
    """Means of 8 ms, which puts -3 dB near 40 Hz. Below 188 Hz it passes its input unchanged."""

    def __init__(self, setup: Setup) -> None:
        length = setup.samples(_MEAN_MS)
        self.kernel, self.prime_kernel = _one_two_one if length == 2 else _triangle, _prime
        self.state = words(_WORDS)
        self.state[_LENGTH], self.state[_WEIGHT] = length, length * length
        self.delay = length - 1

    def formats(self) -> dict[str, object]:
        length = self.state[_LENGTH]
        taps = [length - abs(k) for k in range(1 - length, length)]
        return {
            "sections": [(taps, (length * length,), "nearest")],
            "coefficient_error": 0,
            "state": "24-bit ring, 31-bit running sum",
            "saturates": False,
        }
