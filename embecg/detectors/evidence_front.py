"""The two stages that turn the clean signal into the envelope of its QRS band.

Each divides a sum by the power of two above its length, so its gain is between 1/2 and 1.
"""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.setup import Setup, ring_size
from embecg.stage import Stage

_LENGTH = const(0)
_SHIFT = const(1)
_MASK = const(2)
_HEAD = const(3)
_SUM = const(4)
_LAG = const(5)
_RING = const(6)


@micropython.viper
def _qrs_band(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    length = state[_LENGTH]
    shift = state[_SHIFT]
    half = 1 << (shift - 1)
    mask = state[_MASK]
    sums = _RING + mask + 1  # a second ring, of running sums
    head = state[_HEAD]
    total = state[_SUM]
    lag = state[_LAG]
    while start < stop:
        head = (head + 1) & mask
        x = source[start]
        total += x - state[_RING + ((head - length) & mask)]
        state[_RING + head] = x
        state[sums + head] = total
        back = head - lag
        x = (state[sums + (back & mask)] << 1) - total - state[sums + ((back - lag) & mask)]
        target[start] = (x + half) >> shift
        start += 1
    state[_HEAD] = head
    state[_SUM] = total
    return 0


@micropython.viper
def _envelope(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    end = _RING + state[_LENGTH]
    shift = state[_SHIFT]
    head = state[_HEAD]
    total = state[_SUM]
    while start < stop:
        x = source[start]
        if x < 0:
            x = 0 - x
        total += x - state[head]
        state[head] = x
        head += 1
        if head == end:
            head = _RING
        target[start] = total >> shift
        start += 1
    state[_HEAD] = head
    state[_SUM] = total
    return 0


def _shift_for(length: int) -> int:
    shift = 0
    while 1 << shift <= length:
        shift += 1
    return shift


class QrsBand(Stage):
    """A 20 ms sum, then a second difference over 28 ms."""

    def __init__(self, setup: Setup) -> None:
        self.length, lag = setup.samples(20), setup.samples(28)
        size = ring_size(2 * lag + 1)
        self.kernel = _qrs_band
        state = self.state = words(_RING + 2 * size)
        state[_LENGTH], state[_LAG], state[_MASK] = self.length, lag, size - 1
        state[_SHIFT] = _shift_for(self.length) + 2
        self.delay = lag + (self.length - 1) // 2

    def prime(self, level: int) -> int:
        state = self.state
        sums = _RING + state[_MASK] + 1
        state[_SUM] = level * self.length
        fill(state, _RING, sums, level)
        fill(state, sums, len(state), state[_SUM])
        return 0

    def formats(self) -> dict[str, object]:
        lag = self.state[_LAG]
        taps = [0] * (2 * lag + self.length)
        for k in range(self.length):
            taps[k], taps[lag + k], taps[2 * lag + k] = -1, 2, -1
        return {
            "sections": [(taps, (1 << self.state[_SHIFT],), "nearest")],
            "coefficient_error": 0,
            "state": "24-bit ring, 29-bit running sums",
            "saturates": False,
        }


class Envelope(Stage):
    """The magnitude, summed over 80 ms."""

    def __init__(self, setup: Setup) -> None:
        self.length = setup.samples(80)
        self.kernel = _envelope
        self.state = words(_RING + self.length)
        self.state[_LENGTH], self.state[_SHIFT] = self.length, _shift_for(self.length)
        self.delay = (self.length - 1) // 2

    def prime(self, level: int) -> int:
        state = self.state
        fill(state, _RING, len(state), abs(level))
        state[_HEAD] = _RING
        state[_SUM] = abs(level) * self.length
        return state[_SUM] >> state[_SHIFT]

    def formats(self) -> dict[str, object]:
        return {
            "rounding": "down",
            "error": 1,
            "state": "24-bit ring, 30-bit running sum",
            "saturates": False,
        }
