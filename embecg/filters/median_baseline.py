"""Baseline removal that leaves the ST segment where it is.

No linear filter can: one that takes out 0.3 Hz also takes out the slow part of a QRS complex and
leaves it under the ST segment. Here the means of 50 ms blocks are first held near their running
median, which ignores anything as short as a QRS. A linear-phase low-pass of those is the baseline.
"""

from embecg._viper import const, fill, micropython, new_state, ptr32
from embecg.filters.fir import hamming_taps
from embecg.setup import Setup
from embecg.stage import Stage

# Written by tools/generate.py from layout.py: MEDIAN_BASELINE.
_LIMIT = const(0x7FFFFF)
_BLOCK = const(0)
_HALF = const(1)
_DELAY = const(2)
_LEEWAY = const(3)
_EARLIER = const(4)
_LATER = const(5)
_TAPS_AT = const(6)
_INPUTS_AT = const(7)
_HEAD = const(8)
_HELD_HEAD = const(9)
_FILLED = const(10)
_TOTAL = const(11)
_MEANS = const(12)
_MEANS_LENGTH = const(7)
_MEANS_END = const(19)
_HELD = const(19)
_KEPT = const(8)
_KEPT_END = const(12)
_WORDS = const(19)

_BLOCK_MS = const(50)
_HALF_MS = const(2500)
_CUTOFF_MILLIHERTZ = const(600)
_LEEWAY_UV = const(200)
_BITS = const(16)
_MIDDLE = const(_MEANS_LENGTH // 2)


@micropython.viper
def _hold(state: ptr32, mean: int) -> int:
    """Take a block's mean. Returns the middle one of the last few, held near their median."""
    for at in range(_MEANS, _MEANS_END - 1):
        state[at] = state[at + 1]
    state[_MEANS_END - 1] = mean
    median = _LIMIT  # the least of those that have over half at or below them
    for at in range(_MEANS, _MEANS_END):
        candidate = state[at]
        if candidate < median:
            below = 0
            for other in range(_MEANS, _MEANS_END):
                if state[other] <= candidate:
                    below += 1
            if below > _MIDDLE:
                median = candidate
    held = state[_MEANS + _MIDDLE]
    if held > median + state[_LEEWAY]:
        held = median + state[_LEEWAY]
    elif held < median - state[_LEEWAY]:
        held = median - state[_LEEWAY]
    return held


@micropython.viper
def _smooth(state: ptr32, held: int) -> int:
    """Take a held mean. Returns the low-pass of the last ones, rounded to nearest.

    The taps are symmetric, so each serves a pair. The sum needs 41 bits and is split at bit 12.
    """
    last = _HELD + 2 * state[_HALF]
    late = _HELD + state[_HELD_HEAD]
    state[late] = held
    early = _HELD if late >= last else late + 1
    state[_HELD_HEAD] = early - _HELD
    high = 1 << (_BITS - 13)
    low = 0
    middle_tap = state[_TAPS_AT] + state[_HALF]
    for at in range(state[_TAPS_AT], middle_tap):
        pair = state[early] + state[late]
        high += (pair >> 12) * state[at]
        low += (pair & 0xFFF) * state[at]
        early = _HELD if early >= last else early + 1
        late = last if late <= _HELD else late - 1
    high += (state[early] >> 12) * state[middle_tap]
    low += (state[early] & 0xFFF) * state[middle_tap]
    return (high + (low >> 12)) >> (_BITS - 12)


@micropython.viper
def _less_baseline(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """y = x[n - delay] - a straight line between two blocks' baselines. Only y saturates."""
    block = state[_BLOCK]
    inputs = state[_INPUTS_AT]
    head = state[_HEAD]
    filled = state[_FILLED]
    saturated = 0
    while start < stop:
        x = source[start]
        rise = ((state[_LATER] - state[_EARLIER]) * filled + (block >> 1)) // block
        y = state[inputs + head] - state[_EARLIER] - rise
        if y > _LIMIT:
            y = _LIMIT
            saturated += 1
        elif y < -_LIMIT - 1:
            y = -_LIMIT - 1
            saturated += 1
        target[start] = y
        state[inputs + head] = x
        head += 1
        if head >= state[_DELAY]:
            head = 0
        state[_TOTAL] += x
        filled += 1
        if filled >= block:
            held = int(_hold(state, (state[_TOTAL] + (block >> 1)) // block))
            state[_EARLIER] = state[_LATER]
            state[_LATER] = int(_smooth(state, held))
            state[_TOTAL] = filled = 0
        start += 1
    state[_HEAD] = head
    state[_FILLED] = filled
    return saturated


def _prime(state: ptr32, level: int) -> int:
    fill(state, _KEPT, _KEPT_END, 0)
    state[_EARLIER] = state[_LATER] = level
    fill(state, _MEANS, _MEANS_END, level)
    fill(state, _HELD, _HELD + 2 * state[_HALF] + 1, level)
    fill(state, state[_INPUTS_AT], state[_INPUTS_AT] + state[_DELAY], level)
    return 0


class MedianBaseline(Stage):
    """Takes out drift below about 0.5 Hz, some 2.7 s late."""

    def __init__(self, setup: Setup) -> None:
        block = setup.samples(_BLOCK_MS) | 1
        half = setup.samples(_HALF_MS) // block
        # The low-pass, half the median, a block to fill and one to draw a line across.
        self.delay = (half + _MIDDLE + 2) * block - block // 2
        self.kernel, self.prime_kernel = _less_baseline, _prime
        state = new_state(_WORDS + 2 * half + 1, (_TAPS_AT, half + 1), (_INPUTS_AT, self.delay))
        state[_BLOCK], state[_HALF], state[_DELAY] = block, half, self.delay
        state[_LEEWAY] = setup.counts(_LEEWAY_UV)
        taps = hamming_taps(half, _CUTOFF_MILLIHERTZ * block, 1000 * setup.fs, _BITS)
        for k in range(half + 1):
            state[state[_TAPS_AT] + k] = taps[k]
        self.state = state

    def formats(self) -> dict[str, object]:
        # Half a count in each mean, through taps whose sizes sum to under 2, and two more halves.
        return {
            "rounding": "nearest",
            "error": 2,
            "state": "24-bit rings, Q16 taps, 41-bit sum in two words",
            "saturates": True,
        }
