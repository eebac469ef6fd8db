"""Time-domain heart rate variability over the last 256 normal-to-normal intervals."""

from embecg._viper import const, ptr32, words
from embecg.analysis.arithmetic import square_root
from embecg.analysis.module import Module
from embecg.setup import Setup

_BEAT_ABSENT = const(-0x3FFFFFFF)
_WINDOW = const(256)
_FEWEST = const(16)

# A word of the ring holds an interval and, if another came just before, the step from that.
_INTERVAL_BITS = const(0xFFF)
_STEP_SHIFT = const(12)
_STEP_ZERO = const(2048)
_LARGE_SHIFT = const(24)

_FIELD = const(0)
_NN_FIELD = const(1)
_FS = const(2)
_HEAD = const(3)
_LAST = const(4)  # the interval before in samples, or 0 if it was not normal
_LARGE = const(5)
_INTERVALS = const(6)  # each of these two is a count, a sum and a sum of squares
_STEPS = const(9)
_RING = const(12)
_SUM = const(1)
_SQUARES = const(2)


def _tally(state: ptr32, word: int, sign: int) -> int:
    if word:
        x = word & _INTERVAL_BITS
        state[_INTERVALS] += sign
        state[_INTERVALS + _SUM] += sign * x
        state[_INTERVALS + _SQUARES] += sign * x * x
    if word >> _STEP_SHIFT:
        x = ((word >> _STEP_SHIFT) & _INTERVAL_BITS) - _STEP_ZERO
        state[_STEPS] += sign
        state[_STEPS + _SUM] += sign * x
        state[_STEPS + _SQUARES] += sign * x * x
        state[_LARGE] += sign * (word >> _LARGE_SHIFT)
    return 0


def _root_mean(squares: int, count: int) -> int:
    return (square_root((squares // count << 8) + (squares % count << 8) // count) + 8) >> 4


def _deviation(state: ptr32, sums: int) -> int:
    """The square of the sum would not fit, so its mean and remainder are taken apart."""
    count = state[sums]
    total = state[sums + _SUM]
    mean = total // count
    rest = total - mean * count
    squares = state[sums + _SQUARES] - mean * (total + rest) - rest * rest // count
    return _root_mean(squares, count - 1)


def _update(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    word = beat[state[_NN_FIELD]]
    if word == _BEAT_ABSENT:
        state[_LAST] = 0
        return 0
    if state[_LAST]:
        fs = state[_FS]
        step = before - state[_LAST]
        word |= ((1000 * step + (fs >> 1)) // fs + _STEP_ZERO) << _STEP_SHIFT
        if 20 * step > fs or 20 * step < 0 - fs:
            word |= 1 << _LARGE_SHIFT
    state[_LAST] = before
    head = state[_HEAD]
    _tally(state, state[_RING + head], -1)
    _tally(state, word, 1)
    state[_RING + head] = word
    state[_HEAD] = (head + 1) & (_WINDOW - 1)

    field = state[_FIELD]
    count = state[_INTERVALS]
    if count >= _FEWEST:
        beat[field] = (state[_INTERVALS + _SUM] + (count >> 1)) // count
        beat[field + 1] = _deviation(state, _INTERVALS)
    count = state[_STEPS]
    if count >= _FEWEST:
        beat[field + 2] = _root_mean(state[_STEPS + _SQUARES], count)
        beat[field + 3] = _deviation(state, _STEPS)
        beat[field + 4] = (200 * state[_LARGE] + count + 1) // (2 * count + 2)
    return 0


class Hrv(Module):
    """The fields come with each normal interval, once there are 16. `pnn50` is in percent."""

    FIELDS = ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "sdsd_ms", "pnn50")
    NEEDS = ("nn",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _update
        self.state = words(_RING + _WINDOW)
        self.state[_FIELD] = fields.index("mean_nn_ms")
        self.state[_NN_FIELD] = fields.index("nn_ms")
        self.state[_FS] = setup.fs

    def formats(self) -> dict[str, object]:
        return {"state": "whole ms, exact 30-bit sums", "rounding": "nearest", "saturates": False}
