"""Which of the last few QRS shapes a beat has. Each shape has its own memory of the waves."""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour.grid import sample, share

# Written by tools/generate.py from layout.py: CONTOUR.
_ONE = const(512)
_LEAST_SIZE = const(32)
_SHAPES_KEPT = const(3)
_SLOPE_COUNT = const(14)
_SETTLED_AGE = const(3)
_QRS_STEP_MS = const(10)
_QRS_STEP = const(160)
_NO_PEAK = const(0)
_MOST_BELIEF = const(262144)
_P_WAVE = const(0)
_T_WAVE = const(1)
_WAVES = const(2)
_SHAPE = const(7)
_STEEPEST = const(9)
_SHAPES = const(40)
_QRS_FILL = const(41)
_ORDER = const(55)
_AGES = const(58)
_MISFITS = const(61)
_PEAKS = const(70)
_CENTRES = const(88)
_BELIEFS = const(106)
_KNOWN = const(112)
_WOBBLES = const(124)
_SAMPLES = const(247)
_USUAL_SLOPES = const(572)

_NONE = const(-1)


@micropython.viper
def _nearest(state: ptr32) -> int:
    """The rank of the shape that the slopes of `samples` differ least from.

    The misfit is the sum of the differences over the travel: the sum of their sizes, in 24 bits.
    It must be under 9/16, and under 1/8 more than 3/2 of the shape's usual one.
    """
    i = steepest = travel = 0
    while i < _SLOPE_COUNT:
        slope = state[_SAMPLES + 1 + i] - state[_SAMPLES + i]
        if slope < 0:
            slope = 0 - slope
        travel += slope
        if slope > steepest:
            steepest = slope
        i += 1
    state[_STEEPEST] = steepest + _LEAST_SIZE
    state[_QRS_FILL] = (travel << 6) // state[_STEEPEST]

    travel += _LEAST_SIZE
    least = (9 * travel) >> 4
    nearest = _NONE
    for rank in range(state[_SHAPES]):
        usual = _USUAL_SLOPES + _SLOPE_COUNT * state[_ORDER + rank]
        i = distance = 0
        while i < _SLOPE_COUNT and distance < least:
            apart = state[_SAMPLES + 1 + i] - state[_SAMPLES + i] - state[usual + i]
            distance += apart if apart > 0 else 0 - apart
            i += 1
        if distance < least:
            least = distance
            nearest = rank
    if nearest < 0:
        return _NONE
    misfit = int(share(least, travel))
    usual = _MISFITS + state[_ORDER + nearest]
    if misfit >= _ONE // 8 + ((3 * state[usual]) >> 1):
        return _NONE
    state[usual] = (3 * state[usual] + misfit + 2) >> 2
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
        age = 0
        state[_MISFITS + shape] = _ONE // 4
        for wave in range(_WAVES * shape, _WAVES * shape + _WAVES):
            state[_KNOWN + wave] = state[_CENTRES + wave] = state[_WOBBLES + wave] = 0
            state[_PEAKS + wave] = _NO_PEAK
        # A faint P wave must recur before it is believed.
        state[_BELIEFS + _P_WAVE + _WAVES * shape] = -_MOST_BELIEF
        state[_BELIEFS + _T_WAVE + _WAVES * shape] = 0
        if state[_SHAPES] < _SHAPES_KEPT:
            state[_SHAPES] += 1
    elif age < _SETTLED_AGE:
        age += 1
    state[_AGES + shape] = age
    usual = _USUAL_SLOPES + _SLOPE_COUNT * shape
    for i in range(_SLOPE_COUNT):
        slope = state[_SAMPLES + 1 + i] - state[_SAMPLES + i]
        state[usual + i] = slope if is_new else (3 * state[usual + i] + slope) >> 2
    return age
