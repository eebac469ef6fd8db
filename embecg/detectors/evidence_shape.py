"""The default detector's look at the clean signal: where R is, and what shape it has.

These kernels own the first SIZE words of the detector's state, the feature vector among them.
"""

from embecg._viper import const, fill, micropython, ptr32
from embecg.logarithm import take_logs
from embecg.setup import Setup

_BEAT_WRAP = const(0x3FFFFFFF)
_POINTS = const(14)
_SAME_SHAPE = const(2458)  # 0.6 in Q12
_MOST_VOTES = const(8)

# Features in Q8. Those that the detector adds follow, up to _MASK.
_STEEPNESS = const(0)
_TRAVEL = const(1)
_SHIFT = const(2)  # of the level, from well before to well after
_BODY = const(3)
_STEP = const(4)
_FROM_USUAL = const(5)
_FROM_OTHER = const(6)

_MASK = const(22)
_STRIDE = const(23)
_REACH = const(24)
_WIDE_REACH = const(25)
_MILLIVOLT = const(26)  # its logarithm
_TOP = const(27)
_BOTTOM = const(28)
_USUAL_DISTANCE = const(29)
_OTHER_DISTANCE = const(30)
_USUAL = const(31)  # which template is which
_OTHER = const(32)
_SPAN = const(33)
_OFFSETS = const(34)
_SHAPE = const(_OFFSETS + _POINTS + 1)  # slopes in Q12, their magnitudes summing to 1
_TEMPLATES = const(_SHAPE + _POINTS)  # two shapes, each followed by its votes
SIZE = const(_TEMPLATES + 2 * (_POINTS + 1))


@micropython.viper
def _extremes(state: ptr32, history: ptr32, centre: int, reach: int) -> int:
    """Of all that lasts 8 ms, and the range of all that lasts 16: pacing spikes do neither."""
    mask = state[_MASK]
    stride = state[_STRIDE]
    last = centre + state[_REACH]
    t = top = bottom = centre - reach
    earlier = history[(t - stride) & mask]
    x = history[t & mask]
    high = floor = -0x1000000
    low = ceiling = 0x1000000
    while t <= last:
        later = history[(t + stride) & mask]
        if later > floor:
            if x > floor:
                floor = x if x < later else later
                top = t
        if later > high:
            if earlier > high:
                high = earlier if earlier < later else later
        if later < ceiling:
            if x < ceiling:
                ceiling = x if x > later else later
                bottom = t
        if later < low:
            if earlier < low:
                low = earlier if earlier > later else later
        earlier = x
        x = later
        t += stride
    state[_BODY] = high - low + 1 if high > low else 1
    high = -0x1000000
    low = 0x1000000
    t = 0
    while t <= stride:
        x = history[(top + t) & mask]
        if x > high:
            high = x
            state[_TOP] = top + t
        x = history[(bottom + t) & mask]
        if x < low:
            low = x
            state[_BOTTOM] = bottom + t
        t += 1
    return high - low


@micropython.viper
def inspect(state: ptr32, history: ptr32, centre: int, size: int) -> int:
    """Write the shape's features for a candidate, and return its R."""
    mask = state[_MASK]
    height = int(_extremes(state, history, centre, state[_REACH]))
    first = history[(centre - state[_REACH]) & mask]
    last = history[(centre + state[_REACH]) & mask]
    level = 2 * (first + last)
    if 8 * (first - last) > 5 * height or 8 * (last - first) > 5 * height:
        _extremes(state, history, centre, state[_WIDE_REACH])  # one flank of a wide complex
        level = 3 * history[(centre - state[_SPAN]) & mask] + last
    r = state[_TOP]
    if 2 * (history[r & mask] + history[state[_BOTTOM] & mask]) < level:
        r = state[_BOTTOM]

    travel = 1
    steepest = 0
    first = last = history[(r + state[_OFFSETS]) & mask]
    for k in range(_POINTS):
        x = history[(r + state[_OFFSETS + 1 + k]) & mask]
        slope = x - last
        last = x
        state[_SHAPE + k] = slope
        if slope < 0:
            slope = 0 - slope
        travel += slope
        if slope > steepest:
            steepest = slope
    shift = 0
    while travel >> shift >= 0x8000:
        shift += 1
    scale = 0x10000000 // (travel >> shift)
    usual = state[_USUAL]
    other = state[_OTHER]
    from_usual = from_other = 0
    for k in range(_POINTS):
        slope = ((state[_SHAPE + k] >> shift) * scale + 0x8000) >> 16
        state[_SHAPE + k] = slope
        x = slope - state[usual + k]
        from_usual += x if x > 0 else 0 - x
        x = slope - state[other + k]
        from_other += x if x > 0 else 0 - x
    state[_USUAL_DISTANCE] = from_usual
    state[_OTHER_DISTANCE] = from_other
    state[_FROM_USUAL] = (from_usual >> 3) - 512
    state[_FROM_OTHER] = (from_other >> 3) - 512
    state[_STEP] = (((last - first if last > first else first - last) >> shift) * scale) >> 18

    x = history[(centre + state[_SPAN]) & mask] - history[(centre - state[_SPAN]) & mask]
    state[_SHIFT] = (x if x > 0 else 0 - x) + 1
    state[_STEEPNESS] = steepest + 1
    state[_TRAVEL] = travel
    take_logs(state, _STEEPNESS, _BODY + 1)
    size += state[_MILLIVOLT]
    state[_SHIFT] -= state[_TRAVEL] - 512
    state[_STEEPNESS] -= size - 256
    state[_TRAVEL] -= size + 256
    state[_BODY] -= size
    return r & _BEAT_WRAP


@micropython.viper
def learn_shape(state: ptr32, is_beat: int) -> int:
    """Keep the shape last inspected. Of two templates, the commoner among beats is the usual."""
    usual = state[_USUAL]
    other = state[_OTHER]
    is_usual = is_beat != 0 and state[_USUAL_DISTANCE] < _SAME_SHAPE
    template = usual if is_usual else other
    if is_usual or (is_beat != 0 and state[_OTHER_DISTANCE] < _SAME_SHAPE):
        for k in range(_POINTS):
            state[template + k] += (state[_SHAPE + k] - state[template + k] + 2) >> 2
        if state[template + _POINTS] < _MOST_VOTES:
            state[template + _POINTS] += 1
    else:
        for k in range(_POINTS):
            state[template + k] = state[_SHAPE + k]
        state[template + _POINTS] = is_beat
    if is_beat != 0 and not is_usual:
        if state[usual + _POINTS]:
            state[usual + _POINTS] -= 1
        if state[other + _POINTS] > state[usual + _POINTS]:
            state[_USUAL] = other
            state[_OTHER] = usual
    return template


def prepare(state: ptr32, setup: Setup) -> None:
    stride = state[_STRIDE] = setup.samples(8)
    state[_MASK] = setup.history_mask
    state[_REACH] = setup.samples(70) // stride * stride
    state[_WIDE_REACH] = setup.samples(118) // stride * stride
    state[_SPAN] = setup.samples(180)
    state[_MILLIVOLT] = setup.counts(1000)
    take_logs(state, _MILLIVOLT, _MILLIVOLT + 1)
    middle = _OFFSETS + _POINTS // 2
    for k in range(1, _POINTS // 2 + 1):
        state[middle - k], state[middle + k] = -setup.samples(12 * k), setup.samples(12 * k)


def forget_shapes(state: ptr32) -> None:
    fill(state, _TEMPLATES, SIZE, 0)
    state[_USUAL] = _TEMPLATES
    state[_OTHER] = _TEMPLATES + _POINTS + 1
