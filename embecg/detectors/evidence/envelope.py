"""The stage that turns the clean signal into the envelope of its QRS band."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.setup import Setup
from embecg.stage import Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.detectors.evidence.layout import BoxSum, Step, WindowSum

# Written by tools/generate.py from layout.py: ENVELOPE.
_RING = const(16)
_LONGEST_BOX = const(4)
_STRIDE = const(0)
_BOX = const(1)
_LAG = const(2)
_WINDOW = const(3)
_BAND_SHIFT = const(4)
_WINDOW_SHIFT = const(5)
_DUE = const(6)
_GATHERED = const(7)
_OUTPUT = const(8)
_HEAD = const(9)
_BOX_SUM = const(10)
_WINDOW_SUM = const(11)
_STEPS = const(12)
_STEPS_END = const(16)
_BOX_SUMS = const(16)
_BOX_SUMS_END = const(32)
_MAGNITUDES = const(32)
_MAGNITUDES_END = const(48)
_WORDS = const(48)

_AROUND = const(_RING - 1)


@micropython.viper
def _envelope(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """Once a step, y = the sum over the window of |s[n] - 2 s[n - lag] + s[n - 2 lag]|.

    s is the sum of the box, which has 29 bits at most; so nothing here saturates or wraps.
    """
    due = state[_DUE]
    step: Step = state[_GATHERED]
    y = state[_OUTPUT]
    while start < stop:
        step += source[start]
        due -= 1
        if not due:
            due = state[_STRIDE]
            head = state[_HEAD] = (state[_HEAD] + 1) & _AROUND
            oldest = ((head - state[_BOX]) & (_LONGEST_BOX - 1)) + _STEPS
            box: BoxSum = state[_BOX_SUM] - state[oldest] + step
            state[(head & (_LONGEST_BOX - 1)) + _STEPS] = step
            state[_BOX_SUM] = state[head + _BOX_SUMS] = box
            middle = head - state[_LAG]
            band = box - (state[(middle & _AROUND) + _BOX_SUMS] << 1)
            band += state[((middle - state[_LAG]) & _AROUND) + _BOX_SUMS]
            magnitude = (band ^ (band >> 31)) >> state[_BAND_SHIFT]  # to within one unit
            state[head + _MAGNITUDES] = magnitude
            window: WindowSum = (
                state[_WINDOW_SUM]
                - state[((head - state[_WINDOW]) & _AROUND) + _MAGNITUDES]
                + magnitude
            )
            state[_WINDOW_SUM] = window
            y = window >> state[_WINDOW_SHIFT]
            step = 0
        target[start] = y
        start += 1
    state[_DUE] = due
    state[_GATHERED] = step
    state[_OUTPUT] = y
    return 0


def _prime(state: ptr32, level: int) -> int:
    """The next sample completes a step."""
    step = level * state[_STRIDE]
    state[_DUE] = 1
    state[_GATHERED] = level * (state[_STRIDE] - 1)
    state[_BOX_SUM] = step * state[_BOX]
    state[_WINDOW_SUM] = 0
    fill(state, _STEPS, _STEPS_END, step)
    fill(state, _BOX_SUMS, _BOX_SUMS_END, state[_BOX_SUM])
    fill(state, _MAGNITUDES, _MAGNITUDES_END, 0)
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
        self.kernel, self.prime_kernel = _envelope, _prime
        state = self.state = words(_WORDS)
        state[_STRIDE], state[_BOX], state[_LAG], state[_WINDOW] = stride, box, lag, window
        state[_BAND_SHIFT], state[_WINDOW_SHIFT] = _bits(box * stride) + 2, _bits(window)
        self.gain = (box * stride * window << 12) >> (state[_BAND_SHIFT] + state[_WINDOW_SHIFT])
        self.delay = ((box + 2 * lag + window - 1) * stride - 1) // 2

    def formats(self) -> dict[str, object]:
        return {
            "rounding": "down",
            "error": 2,  # under 1 for each of the two shifts
            "state": "29-bit sums, 24-bit magnitudes",
            "saturates": False,
        }
