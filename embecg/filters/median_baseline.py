"""Baseline removal that leaves the ST segment where it is.

No linear filter can: one that takes out 0.3 Hz also takes out the slow part of a QRS complex and
leaves it under the ST segment. Here the means of 50 ms blocks are first held near their running
median, which ignores anything as short as a QRS. A linear-phase low-pass of those is the baseline.
"""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.filters.fir import hamming_taps
from embecg.setup import Setup
from embecg.stage import Stage

_LIMIT = const(0x7FFFFF)
_BLOCK_MS = const(50)
_HALF_MS = const(2500)
_CUTOFF_MILLIHERTZ = const(600)
_LEEWAY_UV = const(200)
_BITS = const(16)

_BLOCK = const(0)
_LEEWAY = const(1)
_HELD = const(2)  # where the ring of held means starts,
_INPUTS = const(3)  # and that of the inputs
_END = const(4)
_HEAD = const(5)
_HELD_HEAD = const(6)
_FILLED = const(7)
_SUM = const(8)
_FROM = const(9)  # the baseline at the middles of two blocks
_TO = const(10)
_MEANS = const(11)  # seven, oldest first
_TAPS = const(18)  # up to the middle one


@micropython.viper
def _next_baseline(state: ptr32, mean: int) -> int:
    for slot in range(_MEANS, _TAPS - 1):
        state[slot] = state[slot + 1]
    state[_TAPS - 1] = mean
    median = _LIMIT  # the least of those that have four at or below them
    for slot in range(_MEANS, _TAPS):
        x = state[slot]
        if x < median:
            below = 0
            for other in range(_MEANS, _TAPS):
                if state[other] <= x:
                    below += 1
            if below >= 4:
                median = x
    x = state[_MEANS + 3]
    if x > median + state[_LEEWAY]:
        x = median + state[_LEEWAY]
    elif x < median - state[_LEEWAY]:
        x = median - state[_LEEWAY]

    first = state[_HELD]
    last = state[_INPUTS] - 1
    late = early = state[_HELD_HEAD]
    state[late] = x
    state[_HELD_HEAD] = first if late >= last else late + 1
    high = 1 << (_BITS - 13)
    low = 0
    for slot in range(_TAPS, first):
        early = first if early >= last else early + 1
        x = state[early] if early == late else state[early] + state[late]
        late = last if late <= first else late - 1
        high += (x >> 12) * state[slot]
        low += (x & 0xFFF) * state[slot]
    return (high + (low >> 12)) >> (_BITS - 12)


@micropython.viper
def _less_baseline(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    block = state[_BLOCK]
    head = state[_HEAD]
    filled = state[_FILLED]
    saturated = 0
    while start < stop:
        x = source[start]
        between = ((state[_TO] - state[_FROM]) * filled + (block >> 1)) // block
        y = state[head] - state[_FROM] - between
        if y > _LIMIT:
            y = _LIMIT
            saturated += 1
        elif y < -_LIMIT - 1:
            y = -_LIMIT - 1
            saturated += 1
        target[start] = y
        state[head] = x
        head += 1
        if head >= state[_END]:
            head = state[_INPUTS]
        state[_SUM] += x
        filled += 1
        if filled >= block:
            state[_FROM] = state[_TO]
            state[_TO] = int(_next_baseline(state, (state[_SUM] + (block >> 1)) // block))
            state[_SUM] = 0
            filled = 0
        start += 1
    state[_HEAD] = head
    state[_FILLED] = filled
    return saturated


class MedianBaseline(Stage):
    """Takes out drift below about 0.5 Hz, some 2.7 s late."""

    def __init__(self, setup: Setup) -> None:
        block = setup.samples(_BLOCK_MS) | 1
        half = setup.samples(_HALF_MS) // block
        # The low-pass, half the median, a block to fill and one to draw a line across.
        self.delay = (half + 5) * block - block // 2
        held = _TAPS + half + 1
        inputs = held + 2 * half + 1
        self.kernel = _less_baseline
        state = self.state = words(inputs + self.delay)
        state[_BLOCK], state[_LEEWAY] = block, setup.counts(_LEEWAY_UV)
        state[_HELD], state[_INPUTS], state[_END] = held, inputs, len(state)
        taps = hamming_taps(half, _CUTOFF_MILLIHERTZ * block, 1000 * setup.fs, _BITS)
        for k in range(half + 1):
            state[_TAPS + k] = taps[k]

    def prime(self, level: int) -> int:
        state = self.state
        fill(state, _FROM, _TAPS, level)
        fill(state, state[_HELD], len(state), level)
        state[_HEAD], state[_HELD_HEAD] = state[_INPUTS], state[_HELD]
        state[_FILLED] = state[_SUM] = 0
        return 0

    def formats(self) -> dict[str, object]:
        # Half a count in each mean, through taps whose sizes sum to under 2, and two more halves.
        return {
            "rounding": "nearest",
            "error": 2,
            "state": "24-bit rings, Q16 taps, 41-bit sum in two words",
            "saturates": True,
        }
