"""A P or T wave, on a contour that runs outwards from the QRS."""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour_lobe import seek
from embecg.delineators.contour_network import sample, weigh
from embecg.delineators.contour_weights import WEIGHTS

_BEAT_P_PEAK = const(2)
_BEAT_T_PEAK = const(9)

_MS = const(16)
_T_NETWORK = const(3)  # the peak's; the inner edge's comes before it, the outer edge's after
_NO_PEAK = const(0x100000)
_SURE = const(3 << 16)  # the score from which a wave may be followed instead of sought
_RETURN = const(7 << 14)  # the score that a wave needs after a beat without it
_LEAP = const(100 * _MS)
_MOVED = const(24 * _MS)

# The state's layout is set out in contour.py.
_FS = const(1)
_REACH = const(3)
_SHAPE = const(5)
_HEIGHT = const(7)
_WIDTH = const(9)
_USUAL_QT = const(10)
_START = const(12)
_STEP = const(13)
_HALF_WIDTH = const(14)
_LAST = const(15)
_USUAL = const(16)
_CENTRE = const(17)
_SIGN = const(18)
_BULGE = const(19)
_TURN = const(37)
_SAMPLES = const(243)
_TAPS = const(299)
_CONTOUR = const(181)
_PLACES = const(53)
_PLACE = const(10)
_TIME = const(1)
_AGE = const(0)
_MARKS = const(1)
_P_CONTOUR = const(26)
_T_CONTOUR = const(53)
_LAST_BULGE = const(-2)  # signed; 0 if the wave was doubtful or absent
_LAST_CENTRE = const(-3)


@micropython.viper
def _summit(state: ptr32) -> int:
    """The nearby extreme of the contour, by a parabola; on a mere shoulder, its centre."""
    k = state[_CENTRE]
    for _ in range(3):
        if k == 0 or k == state[_LAST]:
            break
        i = _CONTOUR + k
        rise = state[_SIGN] * (state[i] - state[i - 1])
        fall = state[_SIGN] * (state[i] - state[i + 1])
        if rise >= 0 and fall >= 0:
            between = (rise - fall) * state[_STEP] // (2 * (rise + fall) + 1)
            return state[_START] + state[_STEP] * k + between
        k += 1 if fall < 0 else -1
    return state[_START] + state[_STEP] * state[_CENTRE]


@micropython.viper
def _follow(state: ptr32, history: ptr32, bulge: int) -> int:
    """The peak of the last beat's wave, if that is still there and much the same."""
    centre = state[_CENTRE] = state[state[_USUAL] + _LAST_CENTRE]
    last = state[_LAST]
    if centre >= last:
        return _NO_PEAK
    half = state[_HALF_WIDTH]
    first = centre - half if centre > half else 0
    if last > centre + half:
        last = centre + half
    step = state[_STEP]
    start = state[_START] + first * step - (step >> 1)
    sample(state, history, start, step >> 5, 2 * (last - first) + 3)
    i = _SAMPLES
    for k in range(_CONTOUR + first, _CONTOUR + last + 1):
        state[k] = (state[i] + 2 * state[i + 1] + state[i + 2] + 2) >> 2
        i += 2
    sign = state[_SIGN] = 1 if bulge > 0 else -1
    bulge *= sign
    own = sign * (2 * state[_CONTOUR + centre] - state[_CONTOUR + first] - state[_CONTOUR + last])
    if 2 * own <= bulge or own >= 2 * bulge:
        return _NO_PEAK
    return int(_summit(state))


@micropython.viper
def _edge(state: ptr32, network: int, way: int, widest: int) -> int:
    centre = state[_CENTRE]
    last = state[_LAST]
    sign = state[_SIGN]
    bulge = state[_BULGE]
    count = last - centre if way > 0 else centre
    if count > widest:
        count = widest
    knee = bulge // (4 * state[_HALF_WIDTH]) + 1
    i = _CONTOUR + centre - 3 * way
    for tap in range(_TAPS, _TAPS + count + 7):
        x = sign * (state[i + way] - state[i])
        state[tap] = (x << 9) // (knee + (x if x > 0 else 0 - x))
        i += way

    knee = (bulge >> 1) + 1
    size = (bulge << 9) // (bulge + (state[_HEIGHT] >> 2))
    step = state[_STEP] if state[_STEP] > 0 else 0 - state[_STEP]
    summit = sign * state[_CONTOUR + centre]
    place = _PLACES
    k = centre
    for tap in range(count):
        k += way
        here = sign * state[_CONTOUR + k]
        state[place] = _TAPS + tap
        state[place + _TIME] = state[_START] + state[_STEP] * k
        x = here - summit
        state[place + 2] = (x << 9) // (knee + (x if x > 0 else 0 - x))
        state[place + 3] = (here << 9) // (knee + (here if here > 0 else 0 - here))
        x = sign * state[_CONTOUR + k + 6 * way] - here
        state[place + 4] = (x << 9) // (knee + (x if x > 0 else 0 - x))
        state[place + 5] = size
        state[place + 6] = (tap + 1) << 6
        state[place + 7] = k << 5
        state[place + 8] = ((step * k + state[_WIDTH]) << 9) // state[_USUAL_QT]
        state[place + 9] = (last - k) << 6 if last - k < 8 else 512
        place += _PLACE
    return int(weigh(WEIGHTS, network, state, place))


@micropython.viper
def mark_wave(
    state: ptr32, history: ptr32, beat: ptr32, network: int, start: int, room: int
) -> int:
    """Mark the wave that `network` chooses within `room` of `start`. Return its peak, or 0."""
    shape = state[_SHAPE]
    is_t = network == _T_NETWORK
    if is_t:
        outwards = 1
        step = 20 * _MS
        longest = 36
        widest = 12
        state[_HALF_WIDTH] = 4
        state[_USUAL] = shape + _T_CONTOUR
    else:
        outwards = -1
        step = 16 * _MS
        longest = 23
        widest = 7
        state[_HALF_WIDTH] = 3
        state[_USUAL] = shape + _P_CONTOUR
    marks = shape + _MARKS + network
    previous = state[marks]
    state[marks] = _NO_PEAK
    kept = state[_USUAL]
    bulge = state[kept + _LAST_BULGE]
    state[kept + _LAST_BULGE] = 0
    last = room // step
    if last < 3:
        return 0
    last = state[_LAST] = last if last < longest else longest
    state[_START] = start
    step = state[_STEP] = outwards * step

    # A round seeks T at turns 1 and 6 and P at 3 and 8, each time with one edge or both.
    age = state[shape + _AGE]
    turn = state[_TURN] - 2 + outwards
    peak = _NO_PEAK
    if bulge != 0 and age >= 2 and turn != 0 and turn != 5:
        peak = int(_follow(state, history, bulge))
    inner = outer = 0
    if bulge != 0 and peak - previous <= _MOVED and previous - peak <= _MOVED:
        peak = (peak + previous) >> 1
    else:
        score = int(seek(state, history, network))
        if score <= (_RETURN if age != 0 and previous == _NO_PEAK else 0):
            return 0
        bulge = state[_SIGN] * state[_BULGE] if score > _SURE else 0
        state[kept + _LAST_CENTRE] = state[_CENTRE]
        peak = int(_summit(state))
        # With no next beat in sight, a T that leaps ahead is likelier a QRS not yet reported.
        if is_t and age != 0 and state[_REACH] == state[_FS] - 1 and peak - previous > _LEAP:
            return 0
        if age < 2 or peak - previous > _MOVED or previous - peak > _MOVED:
            inner = outer = 1
        else:
            inner = int(turn == (5 if is_t else 0))
            outer = int(turn == 5 or (is_t and turn == 0))
    state[marks] = peak
    state[kept + _LAST_BULGE] = bulge

    fs = state[_FS]
    field = _BEAT_T_PEAK if is_t else _BEAT_P_PEAK
    beat[field] = (peak * fs + 500 * _MS) // (1000 * _MS)
    way = -1
    while way < 2:
        side = way * outwards
        if outer if way > 0 else inner:
            span = side * (int(_edge(state, network + way, way, widest)) - peak)
            state[marks + way] = span if span > 8 * _MS else 8 * _MS
        room = side * (start + (last * step if way > 0 else 0) - peak)
        span = state[marks + way] if state[marks + way] < room else room
        beat[field + side] = ((peak + side * span) * fs + 500 * _MS) // (1000 * _MS)
        way += 2
    return peak
