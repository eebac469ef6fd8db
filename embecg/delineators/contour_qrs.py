"""The QRS: which shape it has, where it begins and ends, and its Q and S."""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour_network import sample, share, weigh
from embecg.delineators.contour_weights import WEIGHTS

_BEAT_QRS_ON = const(4)
_BEAT_Q = const(5)
_BEAT_S = const(6)
_BEAT_QRS_OFF = const(7)

_MS = const(16)
_LARGEST_SWING = const(0x7FFFF)
_QRS_ON_NETWORK = const(0)
_INNER = const(4)  # bins of 10 ms on the other side of R

# The state's layout is set out in contour.py.
_MASK = const(0)
_R = const(2)
_LEVEL = const(4)
_SHAPE = const(5)
_STEEPEST = const(6)
_HEIGHT = const(7)
_BALANCE = const(8)
_FILL = const(20)
_LEAST_Q = const(30)
_ORDER = const(38)
_SAMPLES = const(243)
_TAPS = const(299)
_BENDS = const(326)
_PLACES = const(53)
_PLACE = const(10)
_SHAPES_KEPT = const(3)
_AGE = const(0)
_MARKS = const(1)
_SLOPES = const(9)
_SLOPE_COUNT = const(14)
_P_CONTOUR = const(26)
_T_CONTOUR = const(53)
_KNOWN = const(-1)


@micropython.viper
def recognise(state: ptr32, history: ptr32) -> int:
    """Point _SHAPE at the nearest known shape, or at a new one in place of the stalest."""
    sample(state, history, -70 * _MS, 10, _SLOPE_COUNT + 1)
    steepest = travel = 0
    for i in range(_SAMPLES, _SAMPLES + _SLOPE_COUNT):
        slope = state[i] = state[i + 1] - state[i]
        if slope < 0:
            slope = 0 - slope
        travel += slope
        if slope > steepest:
            steepest = slope
    state[_STEEPEST] = steepest + 32
    state[_FILL] = (travel << 6) // (steepest + 32)

    least = (9 * travel) >> 4
    nearest = 0
    for rank in range(_ORDER, _ORDER + _SHAPES_KEPT):
        shape = state[rank]
        if state[shape + _AGE] >= 0:
            apart = shape + _SLOPES - _SAMPLES
            distance = 0
            i = _SAMPLES
            while i < _SAMPLES + _SLOPE_COUNT and distance < least:
                slope = state[i] - state[i + apart]
                distance += slope if slope > 0 else 0 - slope
                i += 1
            if distance < least:
                least = distance
                nearest = rank

    rank = nearest if nearest else _ORDER + _SHAPES_KEPT - 1
    shape = state[rank]
    while rank > _ORDER:
        state[rank] = state[rank - 1]
        rank -= 1
    state[_ORDER] = state[_SHAPE] = shape
    if nearest:
        shift = 2
        if state[shape + _AGE] < 3:
            state[shape + _AGE] += 1
    else:
        shift = state[shape + _AGE] = 0
        state[shape + _P_CONTOUR + _KNOWN] = state[shape + _T_CONTOUR + _KNOWN] = 0
    apart = shape + _SLOPES - _SAMPLES
    for i in range(_SAMPLES, _SAMPLES + _SLOPE_COUNT):
        state[i + apart] += (state[i] - state[i + apart]) >> shift
    return shape


@micropython.viper
def _bin(state: ptr32, farthest: int) -> int:
    """Turn _SAMPLES into travel and bend per 10 ms; return the last bin that could be the edge."""
    i = _SAMPLES + 2 * (_INNER + farthest - 1) + 1
    calm = state[_STEEPEST] >> 4
    last = farthest + 3
    while last > 4:
        early = state[i + 1] - state[i]
        late = state[i + 2] - state[i + 1]
        if (early if early > 0 else 0 - early) + (late if late > 0 else 0 - late) > calm:
            break
        last -= 1
        i -= 2
    if last > farthest:
        last = farthest

    knee = state[_STEEPEST] // 12
    i = _SAMPLES + 1
    late = state[i] - state[i - 1]
    for k in range(_INNER + last + 4):
        early = state[i + 1] - state[i]
        bend = early - late if early > late else late - early
        late = state[i + 2] - state[i + 1]
        bend += early - late if early > late else late - early
        travel = (early if early > 0 else 0 - early) + (late if late > 0 else 0 - late)
        state[_TAPS + k] = (travel << 9) // (travel + knee)
        state[_BENDS + k] = (bend << 9) // (bend + calm)
        i += 2
    return last


@micropython.viper
def update_edge(state: ptr32, history: ptr32, network: int) -> int:
    """Measure the onset or the end, and add it to this shape's running mean."""
    way = -1 if network == _QRS_ON_NETWORK else 1
    sample(state, history, 0 - way * (10 * _INNER + 5) * _MS, 5 * way, 2 * (_INNER + 23) + 2)
    last = int(_bin(state, 18 + way))
    knee = state[_STEEPEST] >> 2
    place = _PLACES
    for step in range(1, last + 1):
        k = _INNER + step
        if state[_TAPS + k] < 410 or step == last:  # 4/5: a third of the steepest slope
            i = _SAMPLES + 2 * k + 1
            here = state[i]
            x = here - state[i + 12] if way < 0 else here
            level = (x << 9) // (knee + (x if x > 0 else 0 - x))
            state[place] = _TAPS + k - 4
            state[place + 1] = way * step * (10 * _MS)
            k += _BENDS
            state[place + 2] = state[k - 2]
            state[place + 3] = state[k - 1]
            state[place + 4] = state[k]
            state[place + 5] = (state[k + 1] + state[k + 2]) >> 1
            state[place + 6] = level if level > 0 else 0 - level
            x = state[i + 4] - here
            state[place + 7] = level * x // (knee + (x if x > 0 else 0 - x))
            x = here - state[i - 4]
            state[place + 8] = level * x // (knee + (x if x > 0 else 0 - x))
            state[place + 9] = step << 5
            place += _PLACE
    found = int(weigh(WEIGHTS, network, state, place))
    age = state[state[_SHAPE] + _AGE]
    mean = state[_SHAPE] + _MARKS + network
    state[mean] += (found - state[mean]) // (age + 1 if age < 2 else 3)
    return found


@micropython.viper
def measure(state: ptr32, history: ptr32, beat: ptr32) -> int:
    """Set the QRS's height and balance. Q and S are the deepest points opposite to R."""
    r = state[_R]
    mask = state[_MASK]
    level = state[_LEVEL]
    sign = 1 if history[r & mask] >= level else -1
    onset = beat[_BEAT_QRS_ON]
    top = total = area = q_foot = q_depth = x = 0
    q = deepest = onset
    depth = _LARGEST_SWING + 1
    for t in range(onset, beat[_BEAT_QRS_OFF] + 1):
        x = sign * (history[(r + t) & mask] - level)
        if x > 0:
            if x > _LARGEST_SWING:
                x = _LARGEST_SWING
            if x > top:
                top = x
            area += x
        else:
            if x < -_LARGEST_SWING:
                x = -_LARGEST_SWING
            area -= x
        total += x
        if t == onset:
            q_foot = x
        elif t == 0:
            q = deepest
            q_depth = depth
            depth = _LARGEST_SWING + 1
        if x < depth:
            depth = x
            deepest = t
    bottom = depth if depth < q_depth else q_depth
    height = state[_HEIGHT] = top + 32 - (bottom if bottom < 0 else 0)
    state[_BALANCE] = sign * int(share(total, area + 512))
    least = height >> 6 if height >> 6 > state[_LEAST_Q] else state[_LEAST_Q]
    if q_foot - q_depth > least:
        beat[_BEAT_Q] = q
    if x - depth > least:
        beat[_BEAT_S] = deepest
    return height
