"""A linear-phase low-pass: two moving means in series, rounded once."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.setup import Setup
from embecg.stage import Stage

_RING_SIZE = const(16)  # two means of 8 ms at 1000 Hz

_NEWEST = const(0)  # a ring of two needs no head
_OLDER = const(1)
_LENGTH = const(_RING_SIZE)
_HEAD = const(_RING_SIZE + 1)
_SLOPE = const(_RING_SIZE + 2)
_SUM = const(_RING_SIZE + 3)


@micropython.viper
def _triangle(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    length = state[_LENGTH]
    weight = length * length
    head = state[_HEAD]
    slope = state[_SLOPE]
    total = state[_SUM]
    while start < stop:
        x = source[start]
        middle = head - length
        slope += x - (state[middle & 15] << 1) + state[(middle - length) & 15]
        total += slope
        state[head] = x
        head = (head + 1) & 15
        target[start] = total // weight
        start += 1
    state[_HEAD] = head
    state[_SLOPE] = slope
    state[_SUM] = total
    return 0


@micropython.viper
def _one_two_one(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """The same for means of two samples, as at 250 Hz, in half the time."""
    last = state[_NEWEST]
    pair = state[_NEWEST] + state[_OLDER]
    while start < stop:
        x = source[start]
        target[start] = (pair + x + last + 2) >> 2
        pair = x + last
        last = x
        start += 1
    state[_NEWEST] = last
    state[_OLDER] = pair - last
    return 0


class Triangle(Stage):
    """Means of 8 ms, which puts -3 dB near 40 Hz. Below 188 Hz it passes its input unchanged."""

    def __init__(self, setup: Setup) -> None:
        self.kernel = _one_two_one if setup.samples(8) == 2 else _triangle
        self.state = words(_SUM + 1)
        self.state[_LENGTH] = setup.samples(8)
        self.delay = setup.samples(8) - 1

    def prime(self, level: int) -> int:
        weight = self.state[_LENGTH] * self.state[_LENGTH]
        fill(self.state, 0, _RING_SIZE, level)
        self.state[_SLOPE] = 0
        self.state[_SUM] = level * weight + weight // 2  # the half that rounds
        return level

    def formats(self) -> dict[str, object]:
        length = self.state[_LENGTH]
        taps = [length - abs(k) for k in range(1 - length, length)]
        return {
            "sections": [(taps, (length * length,), "nearest")],
            "coefficient_error": 0,
            "state": "24-bit ring, 31-bit running sum",
            "saturates": False,
        }
