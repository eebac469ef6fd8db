"""Three shape factors of the QRS complex, none of which depends on its size or sign."""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.arithmetic import fraction
from embecg.analysis.module import Module
from embecg.analysis.points import grid_state, resample
from embecg.setup import Setup

_BEAT_ABSENT = const(-0x3FFFFFFF)
_BEAT_QRS_ON = const(4)
_BEAT_QRS_MS = const(15)
_STEP_MS = const(8)
_MOST_POINTS = const(32)

_FS = const(1)
_FIELD = const(3)
_POINTS = const(4)


@micropython.viper
def _factors(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    if beat[_BEAT_QRS_MS] < 2 * _STEP_MS:
        return 0
    count = beat[_BEAT_QRS_MS] // _STEP_MS + 1
    if count > _MOST_POINTS:
        count = _MOST_POINTS
    resample(state, history, r, 16000 * beat[_BEAT_QRS_ON] // state[_FS], _STEP_MS, count)
    level = state[_POINTS]
    area = path = fastest = sharpest = highest = lowest = last = last_slope = 0
    for i in range(1, count):
        x = state[_POINTS + i] - level
        slope = x - last
        bend = slope - last_slope if slope > last_slope else last_slope - slope
        last = x
        last_slope = slope
        if slope < 0:
            slope = 0 - slope
        state[_POINTS + i] = slope
        area += x if x > 0 else 0 - x
        path += slope
        if slope > fastest:
            fastest = slope
        if bend > sharpest and i > 1:
            sharpest = bend
        if x > highest:
            highest = x
        elif x < lowest:
            lowest = x
    if path:
        fast = 0
        for i in range(1, count):
            if 5 * state[_POINTS + i] > 2 * fastest:
                fast += 1
        field = state[_FIELD]
        beat[field] = (100 * area + (path >> 1)) // path
        beat[field + 1] = (100 * int(fraction(sharpest, highest - lowest)) + 2048) >> 12
        beat[field + 2] = (100 * fast + (count >> 1)) // count
    return 0


class Shape(Module):
    """In percent, on points 8 ms apart: area over path length, the sharpest bend over the height,
    and the share of points faster than 0.4 of the fastest."""

    FIELDS = ("shape_area", "shape_bend", "shape_fast")

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _factors
        self.state = grid_state(setup, _POINTS, _POINTS + _MOST_POINTS)
        self.state[_FIELD] = fields.index("shape_area")

    def formats(self) -> dict[str, object]:
        return {"state": "16-bit points", "rounding": "nearest", "saturates": True}
