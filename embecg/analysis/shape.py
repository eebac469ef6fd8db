"""Three shape factors of the QRS complex, none of which depends on its size or sign."""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.arithmetic import fraction
from embecg.analysis.module import Module, grid_state
from embecg.analysis.points import resample
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: SHAPE, SHAPE_FIELDS, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_MOST_SHAPE_POINTS = const(32)
_FS = const(1)
_FIELD = const(3)
_POINTS = const(4)
_WORDS = const(36)
_OUT_SHAPE_AREA = const(0)
_OUT_SHAPE_BEND = const(1)
_OUT_SHAPE_FAST = const(2)
_OUT_FIELDS = ("shape_area", "shape_bend", "shape_fast")
_BEAT_QRS_ON = const(4)
_BEAT_QRS_MS = const(15)

_STEP_MS = const(8)


@micropython.viper
def _fast_points(state: ptr32, count: int, fastest: int) -> int:
    fast = 0
    for i in range(_POINTS + 1, _POINTS + count):
        slope = state[i] - state[i - 1]
        if 5 * (slope if slope > 0 else 0 - slope) > 2 * fastest:
            fast += 1
    return fast


@micropython.viper
def _factors(state: ptr32, beat: ptr32, count: int) -> int:
    """From `count` points. Returns their path length; if that is 0, there are no factors."""
    area = path = fastest = sharpest = highest = lowest = last = last_slope = 0
    for i in range(1, count):
        x = state[_POINTS + i] - state[_POINTS]
        slope = x - last
        speed = slope if slope > 0 else 0 - slope
        bend = slope - last_slope if slope > last_slope else last_slope - slope
        last = x
        last_slope = slope
        area += x if x > 0 else 0 - x
        path += speed
        if speed > fastest:
            fastest = speed
        if bend > sharpest and i > 1:
            sharpest = bend
        if x > highest:
            highest = x
        elif x < lowest:
            lowest = x
    if path:
        field = state[_FIELD]
        fast = int(_fast_points(state, count, fastest))
        sharpness = int(fraction(sharpest, highest - lowest))
        beat[field + _OUT_SHAPE_AREA] = (100 * area + (path >> 1)) // path
        beat[field + _OUT_SHAPE_BEND] = (100 * sharpness + 2048) >> 12
        beat[field + _OUT_SHAPE_FAST] = (100 * fast + (count >> 1)) // count
    return path


def _measure(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    if beat[_BEAT_QRS_MS] < 2 * _STEP_MS or beat[_BEAT_QRS_ON] == _ABSENT:
        return 0
    count = min(beat[_BEAT_QRS_MS] // _STEP_MS + 1, _MOST_SHAPE_POINTS)
    resample(state, history, r, 16000 * beat[_BEAT_QRS_ON] // state[_FS], _STEP_MS, count)
    return _factors(state, beat, count)


class Shape(Module):
    """In percent, on points 8 ms apart: area over path length, the sharpest bend over the height,
    and the share of points faster than 0.4 of the fastest."""

    FIELDS = _OUT_FIELDS

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _measure
        self.state = grid_state(setup, _POINTS, _WORDS)
        self.state[_FIELD] = fields.index(_OUT_FIELDS[0])

    def formats(self) -> dict[str, object]:
        return {"state": "16-bit points", "rounding": "nearest", "saturates": True}
