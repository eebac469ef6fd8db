"""Which lobe of a contour is the P or T wave.

A point's bulge is twice its height above the chord of a typical wave, and has 22 bits.
"""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour.grid import share
from embecg.delineators.contour.network import mean_time, weigh

# Written by tools/generate.py from layout.py: CONTOUR, LOBE_PLACE.
_ONE = const(512)
_T_PEAK = const(3)
_P_PEAK = const(6)
_TAPS_BEHIND = const(4)
_TAPS_AHEAD = const(4)
_T_STEP = const(320)
_MARGIN = const(8)
_CANDIDATES = const(4)
_NO_LOBE = const(-1)
_P_WAVE = const(0)
_T_WAVE = const(1)
_WAVES = const(2)
_PLACE_TAPS = const(8)
_PLACE_INPUTS = const(8)
_LEAST_WAVE = const(3)
_SHAPE = const(7)
_HEIGHT = const(11)
_BALANCE = const(12)
_POLARITY = const(13)
_ONSET = const(14)
_END = const(15)
_USUAL_QT = const(16)
_USUAL_AT = const(18)
_NETWORK = const(19)
_LAST = const(23)
_HALF_WIDTH = const(24)
_CENTRE = const(26)
_SIGN = const(27)
_BULGE = const(28)
_LEAN = const(29)
_MEAN_BULGE = const(30)
_ROUGHNESS = const(31)
_SIZE = const(46)
_CLUTTER = const(47)
_NOISINESS = const(48)
_WOBBLE = const(49)
_T_WOBBLE = const(50)
_WOBBLES = const(124)
_TAPS = const(130)
_FIRST_TAPS = const(162)
_TIMES = const(183)
_TOP_BULGES = const(237)
_TOP_POINTS = const(242)
_CONTOUR = const(322)
_INPUTS = const(404)
_USUAL_CONTOURS = const(614)
_LOBE_HEIGHT = const(0)
_LOBE_FOOTING = const(1)
_LOBE_USUAL_BULGE = const(2)
_LOBE_BULGE = const(3)
_LOBE_CONCORD = const(4)
_LOBE_CUE = const(5)
_LOBE_DISTANCE = const(6)
_LOBE_ROOM = const(7)


@micropython.viper
def _find_tops(state: ptr32) -> int:
    """List the largest extremes of the bulge, the nearer first in a tie. Returns their number."""
    half = state[_HALF_WIDTH]
    last = state[_LAST]
    earlier = here = count = total = 0
    for point in range(-1, last):
        at = _CONTOUR + _MARGIN + 1 + point
        later = 2 * state[at] - state[at - half] - state[at + half]
        if point > 0:
            if here > 0:
                size = here
                is_top = here > earlier and here >= later
            else:
                size = 0 - here
                is_top = here < earlier and here <= later and here < 0
            total += size
            if is_top:
                rank = count
                while rank > 0:
                    rival = state[_TOP_BULGES - 1 + rank]
                    if rival >= size or rival <= 0 - size:
                        break
                    state[_TOP_BULGES + rank] = rival
                    state[_TOP_POINTS + rank] = state[_TOP_POINTS - 1 + rank]
                    rank -= 1
                state[_TOP_BULGES + rank] = here
                state[_TOP_POINTS + rank] = point
                if count < _CANDIDATES:
                    count += 1
        earlier = here
        here = later
    state[_MEAN_BULGE] = total // last
    return count


@micropython.viper
def _list_places(state: ptr32, count: int, knee: int) -> int:
    """Make a place of each top above a fifth of the largest, `knee`. Returns their number.

    Its taps are its heights above the points 8, 4, 2 and 1 before it, and 1, 2, 4 and 8 after.
    """
    last = state[_LAST]
    half = state[_HALF_WIDTH]
    usual = _USUAL_CONTOURS + state[_USUAL_AT]
    for place in range(count):
        bulge = state[_TOP_BULGES + place]
        sign = 1
        if bulge < 0:
            bulge = 0 - bulge
            sign = -1
        if 5 * bulge <= knee:
            return place
        point = state[_TOP_POINTS + place]
        at = _CONTOUR + _MARGIN + point
        here = state[at]
        state[_FIRST_TAPS + place] = _PLACE_TAPS * place
        middle = _TAPS + _TAPS_BEHIND + _PLACE_TAPS * place
        for power in range(_TAPS_AHEAD):
            x = sign * (here - state[at - (1 << power)])
            state[middle - 1 - power] = (x << 9) // (knee + (x if x > 0 else 0 - x))
            x = sign * (here - state[at + (1 << power)])
            state[middle + power] = (x << 9) // (knee + (x if x > 0 else 0 - x))

        row = _INPUTS + _PLACE_INPUTS * place
        x = sign * here
        state[row + _LOBE_HEIGHT] = (x << 9) // (knee + (x if x > 0 else 0 - x))
        if state[_NETWORK] == _P_PEAK:
            # After a P wave the contour rests at the level. In flutter it does not.
            x = 4 * sign * state[_CONTOUR + _MARGIN + (point >> 1)]
            state[row + _LOBE_CUE] = sign * state[_POLARITY] * _ONE
        else:
            x = sign * (here - state[_CONTOUR + _MARGIN + last])
            state[_TIMES + place] = _T_STEP * point
            elapsed = _T_STEP * point + state[_END] - state[_ONSET]
            state[row + _LOBE_CUE] = (elapsed << 9) // state[_USUAL_QT]
        state[row + _LOBE_FOOTING] = (x << 9) // (knee + (x if x > 0 else 0 - x))
        inner = point - half
        if inner < 0:
            inner = 0
        outer = point + half
        if outer > last:
            outer = last
        x = sign * (2 * state[usual + point] - state[usual + inner] - state[usual + outer])
        state[row + _LOBE_USUAL_BULGE] = (x << 9) // (knee + (x if x > 0 else 0 - x))
        state[row + _LOBE_BULGE] = (bulge << 9) // (knee + bulge)
        state[row + _LOBE_CONCORD] = sign * state[_BALANCE]
        state[row + _LOBE_DISTANCE] = point * (_ONE // 16)
        room = last - point
        if room > 8:
            room = 8
        state[row + _LOBE_ROOM] = room * (_ONE // 8)
    return count


@micropython.viper
def choose_lobe(state: ptr32) -> int:
    """Set `centre`, `sign` and `bulge` to the contour's likeliest lobe, and return its place.

    NO_LOBE if none reaches 1/64 of the QRS and `least_wave`.
    """
    far = _CONTOUR + _MARGIN + state[_LAST]
    for i in range(_MARGIN):
        state[_CONTOUR + i] = state[_CONTOUR + _MARGIN]
        state[far + i + 1] = state[far]
    tops = int(_find_tops(state))
    largest = state[_TOP_BULGES] if tops else 0
    if largest < 0:
        largest = 0 - largest
    if largest < state[_HEIGHT] >> 6 or largest < state[_LEAST_WAVE]:
        return _NO_LOBE
    state[_SIZE] = (largest << 9) // (largest + (state[_HEIGHT] >> 2))
    mean = state[_MEAN_BULGE]
    state[_CLUTTER] = (mean << 9) // largest if mean < largest else _ONE
    state[_NOISINESS] = (state[_ROUGHNESS] << 9) // (state[_ROUGHNESS] + (largest >> 4))
    if state[_NETWORK] == _P_PEAK:
        wobble = state[_WOBBLES + _P_WAVE + _WAVES * state[_SHAPE]]
        state[_WOBBLE] = int(share(wobble, wobble + (largest >> 1)))
        wobble = state[_WOBBLES + _T_WAVE + _WAVES * state[_SHAPE]]  # fibrillation shakes T too
        state[_T_WOBBLE] = int(share(wobble, wobble + largest))
    count = int(_list_places(state, tops, largest))
    best = int(weigh(state, state[_NETWORK], count))
    if state[_NETWORK] == _T_PEAK:
        state[_LEAN] = (int(mean_time(state, best, count)) - state[_TIMES + best]) >> 1
    bulge = state[_TOP_BULGES + best]
    state[_CENTRE] = state[_TOP_POINTS + best]
    state[_SIGN] = 1
    if bulge < 0:
        state[_SIGN] = -1
        bulge = 0 - bulge
    state[_BULGE] = bulge
    return best
