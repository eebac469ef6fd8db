"""Which of the last few QRS shapes a beat has. Each shape has its own memory of the waves."""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour.grid import sample

# Written by tools/generate.py from layout.py: CONTOUR.
_LEAST_SIZE = const(32)
_SHAPES_KEPT = const(3)
_SLOPE_COUNT = const(14)
_SETTLED_AGE = const(3)
_QRS_STEP_MS = const(10)
_QRS_STEP = const(160)
_P_WAVE = const(0)
_T_WAVE = const(1)
_WAVES = const(2)
_SHAPE = const(7)
_STEEPEST = const(9)
_SHAPES = const(35)
_QRS_FILL = const(36)
_ORDER = const(46)
_AGES = const(49)
_KNOWN = const(88)
_SLOPES = const(205)
_SAMPLES = const(219)
_USUAL_SLOPES = const(526)

_NONE = const(-1)


@micropython.viper
def _nearest(state: ptr32) -> int:
    """Take `slopes`, and give the rank of the shape that they differ least from.

    The differences must add up to under 9/16 of their travel: the sum of their sizes, in 24 bits.
    """
    i = steepest = travel = 0
    while i < _SLOPE_COUNT:
        slope = state[_SLOPES + i] = state[_SAMPLES + 1 + i] - state[_SAMPLES + i]
        if slope < 0:
            slope = 0 - slope
        travel += slope
        if slope > steepest:
            steepest = slope
        i += 1
    state[_STEEPEST] = steepest + _LEAST_SIZE
    state[_QRS_FILL] = (travel << 6) // state[_STEEPEST]

    least = (9 * travel) >> 4
    nearest = _NONE
    for rank in range(state[_SHAPES]):
        usual = _USUAL_SLOPES + _SLOPE_COUNT * state[_ORDER + rank]
        i = distance = 0
        while i < _SLOPE_COUNT and distance < least:
            apart = state[_SLOPES + i] - state[usual + i]
            distance += apart if apart > 0 else 0 - apart
            i += 1
        if distance < least:
            least = distance
            nearest = rank
    return nearest


@micropython.viper
def recognise(state: ptr32, history: ptr32) -> int:
    """Set `shape` to the nearest known one, or a new one in place of the stalest. Gives its age."""
    sample(state, history, -_SLOPE_COUNT // 2 * _QRS_STEP, _QRS_STEP_MS, _SLOPE_COUNT + 1)
    rank = int(_nearest(state))
    is_new = rank < 0
    if rank < 0:
        rank = _SHAPES_KEPT - 1
    shape = state[_SHAPE] = state[_ORDER + rank]
    while rank:
        state[_ORDER + rank] = state[_ORDER - 1 + rank]
        rank -= 1
    state[_ORDER] = shape

    age = state[_AGES + shape]
    if is_new:
        age = state[_KNOWN + _P_WAVE + _WAVES * shape] = 0
        state[_KNOWN + _T_WAVE + _WAVES * shape] = 0
        if state[_SHAPES] < _SHAPES_KEPT:
            state[_SHAPES] += 1
    elif age < _SETTLED_AGE:
        age += 1
    state[_AGES + shape] = age
    usual = _USUAL_SLOPES + _SLOPE_COUNT * shape
    for i in range(_SLOPE_COUNT):
        slope = state[_SLOPES + i]
        state[usual + i] = slope if is_new else (3 * state[usual + i] + slope) >> 2
    return age
