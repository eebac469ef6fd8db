"""The stage that turns the clean signal into the envelope of its QRS band."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.setup import Setup
from embecg.stage import Stage

_STRIDE = const(0)
_DUE = const(1)  # samples until the next step
_GATHERED = const(2)
_OUTPUT = const(3)
_HEAD = const(4)
_BOX = const(5)  # these three are in steps
_LAG = const(6)
_WINDOW = const(7)
_BAND_SHIFT = const(8)
_WINDOW_SHIFT = const(9)
_BOX_SUM = const(10)
_WINDOW_SUM = const(11)
_STEPS = const(12)  # three rings of 16
_BOX_SUMS = const(28)
_MAGNITUDES = const(44)
_SIZE = const(60)


@micropython.viper
def _envelope(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    due = state[_DUE]
    x = state[_GATHERED]
    y = state[_OUTPUT]
    while start < stop:
        x += source[start]
        due -= 1
        if not due:
            due = state[_STRIDE]
            head = state[_HEAD] = (state[_HEAD] + 1) & 15
            state[head + _STEPS] = x
            x = state[_BOX_SUM] = state[_BOX_SUM] - state[((head - state[_BOX]) & 15) + _STEPS] + x
            state[head + _BOX_SUMS] = x
            y = head - state[_LAG]
            x += state[((y - state[_LAG]) & 15) + _BOX_SUMS] - (state[(y & 15) + _BOX_SUMS] << 1)
            x = (x ^ (x >> 31)) >> state[_BAND_SHIFT]  # the magnitude, to within one unit
            state[head + _MAGNITUDES] = x
            y = state[_WINDOW_SUM] - state[((head - state[_WINDOW]) & 15) + _MAGNITUDES] + x
            state[_WINDOW_SUM] = y
            y >>= state[_WINDOW_SHIFT]
            x = 0
        target[start] = y
        start += 1
    state[_DUE] = due
    state[_GATHERED] = x
    state[_OUTPUT] = y
    return 0


def _bits(value: int) -> int:
    return 1 + _bits(value >> 1) if value else 0


class Envelope(Stage):
    """A 20 ms sum, a second difference over 28 ms, and its magnitude summed over 80 ms.

    It is worked out in steps of 8 ms and held in between. Each sum is divided by the power of two
    above its length, which leaves a `gain` in Q10.
    """

    def __init__(self, setup: Setup) -> None:
        stride = setup.samples(8)
        box, lag, window = ((setup.samples(2 * ms) + stride) // (2 * stride) for ms in (20, 28, 80))
        self.kernel = _envelope
        state = self.state = words(_SIZE)
        state[_STRIDE], state[_BOX], state[_LAG], state[_WINDOW] = stride, box, lag, window
        state[_BAND_SHIFT], state[_WINDOW_SHIFT] = _bits(box * stride) + 2, _bits(window)
        self.gain = (box * stride * window << 12) >> (state[_BAND_SHIFT] + state[_WINDOW_SHIFT])
        self.delay = ((box + 2 * lag + window - 1) * stride - 1) // 2

    def prime(self, level: int) -> int:
        state = self.state
        step = level * state[_STRIDE]
        state[_DUE], state[_GATHERED] = 1, step - level
        state[_BOX_SUM] = step * state[_BOX]
        state[_WINDOW_SUM] = 0
        fill(state, _STEPS, _BOX_SUMS, step)
        fill(state, _BOX_SUMS, _MAGNITUDES, state[_BOX_SUM])
        fill(state, _MAGNITUDES, _SIZE, 0)
        return 0

    def formats(self) -> dict[str, object]:
        return {
            "rounding": "down",
            "error": 2,  # under 1 for each of the two shifts
            "state": "29-bit sums, 24-bit magnitudes",
            "saturates": False,
        }
