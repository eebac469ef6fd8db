"""Time-domain heart rate variability over the last 256 normal-to-normal intervals."""

from embecg._viper import const, ptr32, words
from embecg.analysis.arithmetic import square_root
from embecg.analysis.module import Module
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: HRV, HRV_FIELDS.
_ABSENT = const(-0x3FFFFFFF)
_WINDOW = const(256)
_AF_LAG = const(24)
_FIELD = const(0)
_NN_FIELD = const(1)
_AF_FIELD = const(2)
_FS = const(3)
_UNSURE = const(4)
_HEAD = const(5)
_LAST = const(6)
_LARGE = const(7)
_INTERVALS = const(8)
_INTERVAL_SUM = const(9)
_INTERVAL_SQUARES = const(10)
_STEPS = const(11)
_STEP_SUM = const(12)
_STEP_SQUARES = const(13)
_RING = const(14)
_WORDS = const(270)
_OUT_MEAN_NN_MS = const(0)
_OUT_SDNN_MS = const(1)
_OUT_RMSSD_MS = const(2)
_OUT_SDSD_MS = const(3)
_OUT_PNN50 = const(4)
_OUT_FIELDS = ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "sdsd_ms", "pnn50")

_FEWEST = const(16)
_TAKEN_AT_ONCE = const(3)

# A word of the ring holds an interval and, if another came just before, the step from that.
_TWELVE_BITS = const(0xFFF)
_STEP_SHIFT = const(12)
_STEP_ZERO = const(2048)
_LARGE_SHIFT = const(24)


def _tally(state: ptr32, word: int, sign: int) -> int:
    """Add a word of the ring to the sums, or with a `sign` of -1 take it out."""
    if word:
        interval = word & _TWELVE_BITS
        state[_INTERVALS] += sign
        state[_INTERVAL_SUM] += sign * interval
        state[_INTERVAL_SQUARES] += sign * interval * interval
    if word >> _STEP_SHIFT:
        step = ((word >> _STEP_SHIFT) & _TWELVE_BITS) - _STEP_ZERO
        state[_STEPS] += sign
        state[_STEP_SUM] += sign * step
        state[_STEP_SQUARES] += sign * step * step
        state[_LARGE] += sign * (word >> _LARGE_SHIFT)
    return 0


def _root_mean(squares: int, count: int) -> int:
    return (square_root((squares // count << 8) + (squares % count << 8) // count) + 8) >> 4


def _deviation(count: int, total: int, squares: int) -> int:
    """The square of the sum would not fit, so its mean and remainder are taken apart."""
    mean = total // count
    rest = total % count
    return _root_mean(squares - mean * (total + rest) - rest * rest // count, count - 1)


def _remember(state: ptr32, nn_ms: int, before: int) -> int:
    """Put an interval into the ring, in the place of the oldest."""
    word = nn_ms
    if state[_LAST]:
        fs = state[_FS]
        step = before - state[_LAST]
        word |= ((1000 * step + (fs >> 1)) // fs + _STEP_ZERO) << _STEP_SHIFT
        if 20 * abs(step) > fs:
            word |= 1 << _LARGE_SHIFT
    state[_LAST] = before
    head = state[_HEAD]
    _tally(state, state[_RING + head], -1)
    _tally(state, word, 1)
    state[_RING + head] = word
    state[_HEAD] = (head + 1) & (_WINDOW - 1)
    state[_UNSURE] = min(state[_UNSURE] + 1, _AF_LAG)
    return word


def _take_back(state: ptr32) -> int:
    """The newest intervals, a few at each beat, since fibrillation began before it was flagged."""
    for _ in range(min(state[_UNSURE], _TAKEN_AT_ONCE)):
        head = state[_HEAD] = (state[_HEAD] - 1) & (_WINDOW - 1)
        _tally(state, state[_RING + head], -1)
        state[_RING + head] = 0
    state[_UNSURE] = max(state[_UNSURE] - _TAKEN_AT_ONCE, 0)
    return 0


def _update(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    nn_ms = beat[state[_NN_FIELD]]
    if beat[state[_AF_FIELD]] == 1:
        _take_back(state)
        nn_ms = _ABSENT
    if nn_ms == _ABSENT:
        state[_LAST] = 0
        return 0
    _remember(state, nn_ms, before)
    field = state[_FIELD]
    count = state[_INTERVALS]
    if count >= _FEWEST:
        total = state[_INTERVAL_SUM]
        beat[field + _OUT_MEAN_NN_MS] = (total + (count >> 1)) // count
        beat[field + _OUT_SDNN_MS] = _deviation(count, total, state[_INTERVAL_SQUARES])
    steps = state[_STEPS]
    if steps >= _FEWEST:
        beat[field + _OUT_RMSSD_MS] = _root_mean(state[_STEP_SQUARES], steps)
        beat[field + _OUT_SDSD_MS] = _deviation(steps, state[_STEP_SUM], state[_STEP_SQUARES])
        beat[field + _OUT_PNN50] = (200 * state[_LARGE] + steps + 1) // (2 * steps + 2)
    return 0


class Hrv(Module):
    """The fields come with each normal interval outside AF, once there are 16. `pnn50` is in %."""

    FIELDS = _OUT_FIELDS
    NEEDS = ("nn", "af")

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _update
        self.state = words(_WORDS)
        self.state[_FIELD] = fields.index(_OUT_FIELDS[0])
        self.state[_NN_FIELD] = fields.index("nn_ms")
        self.state[_AF_FIELD] = fields.index("af")
        self.state[_FS] = setup.fs

    def formats(self) -> dict[str, object]:
        return {"state": "whole ms, exact 30-bit sums", "rounding": "nearest", "saturates": False}
