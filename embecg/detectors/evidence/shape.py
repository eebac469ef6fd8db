"""The default detector's look at the clean signal: where R is, and what shape it has."""

from embecg._viper import const, copy, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.detectors.evidence.layout import Drop, Share

# Written by tools/generate.py from layout.py: EVIDENCE.
_LIMIT = const(0x7FFFFF)
_WRAP = const(0x3FFFFFFF)
_ONE = const(256)
_POINTS = const(14)
_PROBES = const(9)
_SAME_SHAPE = const(3072)
_MOST_VOTES = const(8)
_PROFILE = const(36)
_MASK = const(54)
_STRIDE = const(55)
_REACH = const(56)
_WIDE_REACH = const(57)
_SPAN = const(58)
_FINE = const(60)
_TOP = const(62)
_BOTTOM = const(63)
_R = const(64)
_UPRIGHT = const(65)
_BODY = const(67)
_STEEPEST = const(69)
_TRAVEL = const(70)
_USUAL_DISTANCE = const(71)
_OTHER_DISTANCE = const(72)
_DECOY_DISTANCE = const(73)
_USUAL_VOTES = const(118)
_OTHER_VOTES = const(119)
_USUAL = const(265)
_OTHER = const(279)
_DECOY = const(293)
_OFFSETS = const(307)
_PROBE_OFFSETS = const(322)
_SHAPE = const(331)

_BENDS = const(17)  # looked at, with R in their middle


@micropython.viper
def _extremes(state: ptr32, history: ptr32, centre: int, back: int) -> int:
    """Set `top`, `bottom` and `body`, from `back` samples before the centre to `reach` after it.

    The first two must last a stride and the body two: pacing spikes do neither. Returns the height
    from bottom to top.
    """
    mask = state[_MASK]
    stride = state[_STRIDE]
    last = centre + state[_REACH]
    t = top = bottom = centre - back
    earlier = history[(t - stride) & mask]
    x = history[t & mask]
    crest = body_top = -_LIMIT - 1
    dip = body_bottom = _LIMIT
    while t <= last:
        later = history[(t + stride) & mask]
        if later > crest:
            if x > crest:
                crest = x if x < later else later
                top = t
        if later > body_top:
            if earlier > body_top:
                body_top = earlier if earlier < later else later
        if later < dip:
            if x < dip:
                dip = x if x > later else later
                bottom = t
        if later < body_bottom:
            if earlier < body_bottom:
                body_bottom = earlier if earlier > later else later
        earlier = x
        x = later
        t += stride
    state[_BODY] = body_top - body_bottom if body_top > body_bottom else 0

    # From the stride to the sample.
    highest = crest - 1
    lowest = dip + 1
    for i in range(stride + 1):
        x = history[(top + i) & mask]
        if x > highest:
            highest = x
            state[_TOP] = (top + i) & _WRAP
        x = history[(bottom + i) & mask]
        if x < lowest:
            lowest = x
            state[_BOTTOM] = (bottom + i) & _WRAP
    return highest - lowest


@micropython.viper
def locate(state: ptr32, history: ptr32, centre: int) -> int:
    """Set and return `r`: of the top and the bottom, that further from the surrounding level."""
    mask = state[_MASK]
    height = int(_extremes(state, history, centre, state[_REACH]))
    first = history[(centre - state[_REACH]) & mask]
    last = history[(centre + state[_REACH]) & mask]
    level = 2 * (first + last)  # Q2
    if 8 * (first - last if first > last else last - first) > 5 * height:
        _extremes(state, history, centre, state[_WIDE_REACH])  # one flank of a wide complex
        level = 3 * history[(centre - state[_SPAN]) & mask] + last
    middle = 2 * (history[state[_TOP] & mask] + history[state[_BOTTOM] & mask])
    upright = state[_UPRIGHT] = 1 if middle >= level else 0
    r = state[_R] = state[_TOP] if upright else state[_BOTTOM]
    return r


@micropython.viper
def trace(state: ptr32, history: ptr32) -> int:
    """Take the slopes around `r`, divide them by their travel, and compare with the templates.

    With the travel shifted to 15 bits, its reciprocal is Q28 and no product passes 29 bits.
    Returns the magnitude of the slopes' sum over the travel, in Q12.
    """
    mask = state[_MASK]
    r = state[_R]
    travel = 1
    steepest = 0
    first = last = history[(r + state[_OFFSETS]) & mask]
    for k in range(_POINTS):
        x = history[(r + state[_OFFSETS + 1 + k]) & mask]
        slope = x - last
        last = x
        magnitude = slope if slope > 0 else 0 - slope
        travel += magnitude
        if magnitude > steepest:
            steepest = magnitude
    state[_STEEPEST] = steepest
    state[_TRAVEL] = travel

    shift = 0
    while travel >> shift >= 1 << 15:
        shift += 1
    reciprocal = (1 << 28) // (travel >> shift)
    from_usual = from_other = from_decoy = 0
    last = first
    for k in range(_POINTS):
        x = history[(r + state[_OFFSETS + 1 + k]) & mask]
        share: Share = (((x - last) >> shift) * reciprocal + 0x8000) >> 16
        last = x
        state[_SHAPE + k] = share
        error = share - state[_USUAL + k]
        from_usual += error if error > 0 else 0 - error
        error = share - state[_OTHER + k]
        from_other += error if error > 0 else 0 - error
        error = share - state[_DECOY + k]
        from_decoy += error if error > 0 else 0 - error
    state[_USUAL_DISTANCE] = from_usual
    state[_OTHER_DISTANCE] = from_other
    state[_DECOY_DISTANCE] = from_decoy
    rise = last - first if last > first else first - last
    return ((rise >> shift) * reciprocal) >> 16


@micropython.viper
def take_profile(state: ptr32, history: ptr32) -> int:
    """Set `profile`: how far the signal has fallen back from R at each probe, whatever R's sign."""
    mask = state[_MASK]
    r = state[_R]
    peak = history[r & mask]
    largest = 0
    for k in range(_PROBES):
        fall = peak - history[(r + state[_PROBE_OFFSETS + k]) & mask]
        if fall < 0:
            fall = 0 - fall
        if fall > largest:
            largest = fall
    shift = 4 if largest >> 20 else 0
    for k in range(_PROBES):
        x = history[(r + state[_PROBE_OFFSETS + k]) & mask]
        fall = peak - x if state[_UPRIGHT] else x - peak
        drop: Drop = ((fall >> shift) << 9) // ((largest >> shift) + 1)
        state[_PROFILE + k] = drop - _ONE
    return largest


@micropython.viper
def sharpest_bend(state: ptr32, history: ptr32) -> int:
    """The largest |x[t - fine] - 2 x[t] + x[t + fine]| near R. A pacemaker outdoes any heart."""
    mask = state[_MASK]
    fine = state[_FINE]
    t = state[_R] - (_BENDS >> 1) * fine
    x = history[t & mask]
    slope = x - history[(t - fine) & mask]
    sharpest = 0
    for _ in range(_BENDS):
        t += fine
        later = history[t & mask]
        bend = later - x - slope
        if bend < 0:
            bend = 0 - bend
        if bend > sharpest:
            sharpest = bend
        slope = later - x
        x = later
    return sharpest


@micropython.viper
def learn_shape(state: ptr32) -> int:
    """The shape last traced is a beat's: move its template a quarter of the way, and vote."""
    if state[_USUAL_DISTANCE] < _SAME_SHAPE:
        for k in range(_POINTS):
            state[_USUAL + k] = (3 * state[_USUAL + k] + state[_SHAPE + k] + 2) >> 2
        if state[_USUAL_VOTES] < _MOST_VOTES:
            state[_USUAL_VOTES] += 1
        return 0

    if state[_OTHER_DISTANCE] < _SAME_SHAPE:
        for k in range(_POINTS):
            state[_OTHER + k] = (3 * state[_OTHER + k] + state[_SHAPE + k] + 2) >> 2
    else:
        state[_OTHER_VOTES] = 0
        copy(state, _SHAPE, state, _OTHER, _POINTS)
    if state[_OTHER_VOTES] < _MOST_VOTES:
        state[_OTHER_VOTES] += 1
    left = state[_USUAL_VOTES]
    if left > 0:
        left -= 1
    state[_USUAL_VOTES] = left
    if state[_OTHER_VOTES] > left:  # they change places
        state[_USUAL_VOTES] = state[_OTHER_VOTES]
        state[_OTHER_VOTES] = left
        for k in range(_POINTS):
            share = state[_OTHER + k]
            state[_OTHER + k] = state[_USUAL + k]
            state[_USUAL + k] = share
    return 0
