"""Which lobe of a contour is the P or T wave.

A point's bulge is twice its height above the chord of a typical wave, and has 22 bits.
"""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour.grid import sample, share
from embecg.delineators.contour.network import weigh

# Written by tools/generate.py from layout.py: CONTOUR, LOBE_PLACE.
_MS = const(16)
_ONE = const(512)
_TAPS_BEHIND = const(4)
_TAPS_AHEAD = const(4)
_MARGIN = const(8)
_CANDIDATES = const(4)
_PLACE_TAPS = const(8)
_PLACE_INPUTS = const(8)
_LEAST_WAVE = const(3)
_HEIGHT = const(10)
_BALANCE = const(11)
_ONSET = const(12)
_END = const(13)
_USUAL_QT = const(14)
_WAVE = const(15)
_USUAL_AT = const(16)
_NETWORK = const(17)
_START = const(18)
_STEP = const(19)
_OUTWARDS = const(20)
_LAST = const(21)
_HALF_WIDTH = const(22)
_CENTRE = const(24)
_SIGN = const(25)
_BULGE = const(26)
_MEAN_BULGE = const(27)
_SIZE = const(40)
_CLUTTER = const(41)
_NOVELTY = const(42)
_UNSEEN = const(44)
_KNOWN = const(88)
_TAPS = const(94)
_FIRST_TAPS = const(126)
_SCORES = const(164)
_TOP_BULGES = const(195)
_TOP_POINTS = const(200)
_SAMPLES = const(219)
_CONTOUR = const(294)
_INPUTS = const(374)
_USUAL_CONTOURS = const(568)
_LOBE_HEIGHT = const(0)
_LOBE_ABOVE_LAST = const(1)
_LOBE_USUAL_BULGE = const(2)
_LOBE_BULGE = const(3)
_LOBE_CONCORD = const(4)
_LOBE_DISTANCE = const(5)
_LOBE_PHASE = const(6)
_LOBE_ROOM = const(7)


@micropython.viper
def _trace(state: ptr32) -> int:
    """From `samples` to `contour`: half this beat, smoothed 1-2-1, and half the usual contour.

    usual += (own - usual) / 4, but an artefact or a sudden change is forgotten at once.
    """
    point = own_travel = usual_travel = difference = last_own = last_usual = 0
    last = state[_LAST]
    kept = _USUAL_CONTOURS + state[_USUAL_AT]
    known = state[_KNOWN + state[_WAVE]]
    while point <= last:
        at = _SAMPLES + 2 * point
        own = (state[at] + 2 * state[at + 1] + state[at + 2] + 2) >> 2
        usual = state[kept + point] if point < known else own
        state[kept + point] = (3 * usual + own + 2) >> 2
        state[_CONTOUR + _MARGIN + point] = (own + usual) >> 1
        if point:
            slope = own - last_own
            usual_slope = usual - last_usual
            own_travel += slope if slope > 0 else 0 - slope
            usual_travel += usual_slope if usual_slope > 0 else 0 - usual_slope
            difference += slope - usual_slope if slope > usual_slope else usual_slope - slope
        last_own = own
        last_usual = usual
        point += 1
    far = _CONTOUR + _MARGIN + last
    for i in range(_MARGIN):
        state[_CONTOUR + i] = state[_CONTOUR + _MARGIN]
        state[far + i + 1] = state[far]
    state[_NOVELTY] = int(share(difference, own_travel + usual_travel + 512))
    state[_UNSEEN] = 0 if known else _ONE
    alike = own_travel <= 3 * usual_travel and usual_travel <= 3 * own_travel
    state[_KNOWN + state[_WAVE]] = last + 1 if alike else 0
    return last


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
        x = sign * (here - state[_CONTOUR + _MARGIN + last])
        state[row + _LOBE_ABOVE_LAST] = (x << 9) // (knee + (x if x > 0 else 0 - x))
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
        elapsed = state[_OUTWARDS] * state[_STEP] * point + state[_END] - state[_ONSET]
        state[row + _LOBE_PHASE] = (elapsed << 9) // state[_USUAL_QT]
        room = last - point
        if room > 8:
            room = 8
        state[row + _LOBE_ROOM] = room * (_ONE // 8)
    return count


@micropython.viper
def choose_lobe(state: ptr32, history: ptr32) -> int:
    """Trace the contour, and set `centre`, `sign` and `bulge` to its likeliest lobe.

    Returns that one's score, or 0 if none reaches 1/64 of the QRS and `least_wave`.
    """
    step = state[_STEP]
    sample(state, history, state[_START] - (step >> 1), step // (2 * _MS), 2 * state[_LAST] + 3)
    _trace(state)
    tops = int(_find_tops(state))
    largest = state[_TOP_BULGES] if tops else 0
    if largest < 0:
        largest = 0 - largest
    if largest < state[_HEIGHT] >> 6 or largest < state[_LEAST_WAVE]:
        return 0
    state[_SIZE] = (largest << 9) // (largest + (state[_HEIGHT] >> 2))
    mean = state[_MEAN_BULGE]
    state[_CLUTTER] = (mean << 9) // largest if mean < largest else _ONE

    count = int(_list_places(state, tops, largest))
    best = int(weigh(state, state[_NETWORK], count))
    bulge = state[_TOP_BULGES + best]
    state[_CENTRE] = state[_TOP_POINTS + best]
    state[_SIGN] = 1
    if bulge < 0:
        state[_SIGN] = -1
        bulge = 0 - bulge
    state[_BULGE] = bulge
    return state[_SCORES + best]
