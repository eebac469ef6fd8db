"""A P or T wave from beat to beat: followed where it last was, or else sought afresh."""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour.edge import find_edge
from embecg.delineators.contour.grid import sample
from embecg.delineators.contour.lobe import choose_lobe

# Written by tools/generate.py from layout.py: CONTOUR, BEAT, WAVE_MARKS.
_MS = const(16)
_SECOND = const(16000)
_HALF_SECOND = const(8000)
_T_PEAK = const(3)
_P_PEAK = const(6)
_EVERY_MARK = const(255)
_P_STEP = const(256)
_T_STEP = const(320)
_P_GAP = const(192)
_T_GAP = const(320)
_P_LONGEST = const(23)
_T_LONGEST = const(36)
_P_HALF_WIDTH = const(3)
_T_HALF_WIDTH = const(4)
_P_WIDEST = const(7)
_T_WIDEST = const(12)
_SHORTEST = const(3)
_MARGIN = const(8)
_NO_PEAK = const(0)
_T_WAVE = const(1)
_WAVES = const(2)
_P_POINTS = const(24)
_SHAPE_POINTS = const(61)
_FS = const(1)
_REACH = const(5)
_SHAPE = const(7)
_DUE = const(8)
_ONSET = const(12)
_END = const(13)
_WAVE = const(15)
_USUAL_AT = const(16)
_NETWORK = const(17)
_START = const(18)
_STEP = const(19)
_OUTWARDS = const(20)
_LAST = const(21)
_HALF_WIDTH = const(22)
_WIDEST = const(23)
_CENTRE = const(24)
_SIGN = const(25)
_BULGE = const(26)
_AGES = const(49)
_PEAKS = const(58)
_LEADS = const(64)
_TAILS = const(70)
_CENTRES = const(76)
_BULGES = const(82)
_SAMPLES = const(219)
_CONTOUR = const(294)
_BEAT_P_ON = const(1)
_BEAT_T_ON = const(8)
_MARK_ON = const(0)
_MARK_PEAK = const(1)
_MARK_OFF = const(2)

_SURE = const(3 << 16)  # the score from which a wave may be followed instead of sought
_RETURN = const(7 << 14)  # the score that a wave needs after a beat without it
_LEAP = const(100 * _MS)
_MOVED = const(24 * _MS)
_NARROWEST = const(8 * _MS)  # from a peak to an edge


@micropython.viper
def _summit(state: ptr32) -> int:
    """The time of the extreme within two points of the centre, by a parabola; else the centre's."""
    point = state[_CENTRE]
    for _ in range(3):
        if point <= 0 or point >= state[_LAST]:
            break
        at = _CONTOUR + _MARGIN + point
        rise = state[_SIGN] * (state[at] - state[at - 1])
        fall = state[_SIGN] * (state[at] - state[at + 1])
        if rise >= 0 and fall >= 0:
            between = (rise - fall) * state[_STEP] // (2 * (rise + fall) + 1)
            return state[_START] + state[_STEP] * point + between
        point += 1 if fall < 0 else -1
    return state[_START] + state[_STEP] * state[_CENTRE]


@micropython.viper
def _follow(state: ptr32, history: ptr32, previous: int) -> int:
    """Halfway from the `previous` peak to this one, unless it has moved, halved or doubled."""
    centre = state[_CENTRE] = state[_CENTRES + state[_WAVE]]
    if centre >= state[_LAST]:
        return _NO_PEAK
    half = state[_HALF_WIDTH]
    first = centre - half
    if first < 0:
        first = 0
    last = centre + half
    if last > state[_LAST]:
        last = state[_LAST]
    step = state[_STEP]
    start = state[_START] + first * step - (step >> 1)
    sample(state, history, start, step // (2 * _MS), 2 * (last - first) + 3)
    points = _CONTOUR + _MARGIN
    for point in range(first, last + 1):
        at = _SAMPLES + 2 * (point - first)
        state[points + point] = (state[at] + 2 * state[at + 1] + state[at + 2] + 2) >> 2

    bulge = state[_BULGES + state[_WAVE]]
    sign = state[_SIGN] = 1 if bulge > 0 else -1
    usual = sign * bulge
    own = sign * (2 * state[points + centre] - state[points + first] - state[points + last])
    if 2 * own <= usual or own >= 2 * usual:
        return _NO_PEAK
    peak = int(_summit(state))
    if peak - previous > _MOVED or previous - peak > _MOVED:
        return _NO_PEAK
    return (peak + previous) >> 1


@micropython.viper
def _seek(state: ptr32, history: ptr32, previous: int) -> int:
    """The peak of the likeliest lobe. Its edges are sought if it has moved, or if they are due."""
    age = state[_AGES + state[_SHAPE]]
    seen = age != 0 and previous != _NO_PEAK  # a new shape's `previous` is another's
    score = int(choose_lobe(state, history))
    if score <= (_RETURN if age != 0 and previous == _NO_PEAK else 0):
        return _NO_PEAK
    peak = int(_summit(state))
    shift = peak - previous
    # With no next beat in sight, a T that leaps ahead is likelier a QRS not yet reported.
    if seen and shift > _LEAP and state[_OUTWARDS] > 0 and state[_REACH] == state[_FS] - 1:
        return _NO_PEAK
    wave = state[_WAVE]
    state[_CENTRES + wave] = state[_CENTRE]
    state[_BULGES + wave] = state[_SIGN] * state[_BULGE] if score > _SURE else 0

    due = state[_DUE] if seen and shift <= _MOVED and shift >= -_MOVED else _EVERY_MARK
    later = state[_OUTWARDS]  # the way along the contour in which time runs
    if due & (1 << (state[_NETWORK] - later)):
        lead = peak - int(find_edge(state, 0 - later))
        if lead < _NARROWEST:
            lead = _NARROWEST
        state[_LEADS + wave] = lead
    if due & (1 << (state[_NETWORK] + later)):
        tail = int(find_edge(state, later)) - peak
        if tail < _NARROWEST:
            tail = _NARROWEST
        state[_TAILS + wave] = tail
    return peak


@micropython.viper
def mark_wave(state: ptr32, history: ptr32, beat: ptr32, kind: int, limit: int) -> int:
    """Mark P_WAVE or T_WAVE between the QRS and the time `limit`. Returns its peak, or NO_PEAK."""
    if kind == _T_WAVE:
        state[_NETWORK] = _T_PEAK
        state[_START] = state[_END] + _T_GAP
        state[_STEP] = _T_STEP
        state[_OUTWARDS] = 1
        state[_HALF_WIDTH] = _T_HALF_WIDTH
        state[_WIDEST] = _T_WIDEST
        steps = (limit - state[_START]) // _T_STEP
        longest = _T_LONGEST
        marks = _BEAT_T_ON
    else:
        state[_NETWORK] = _P_PEAK
        state[_START] = state[_ONSET] - _P_GAP
        state[_STEP] = -_P_STEP
        state[_OUTWARDS] = -1
        state[_HALF_WIDTH] = _P_HALF_WIDTH
        state[_WIDEST] = _P_WIDEST
        steps = (state[_START] - limit) // _P_STEP
        longest = _P_LONGEST
        marks = _BEAT_P_ON
    wave = state[_WAVE] = _WAVES * state[_SHAPE] + kind
    state[_USUAL_AT] = _SHAPE_POINTS * state[_SHAPE] + _P_POINTS * kind

    previous = state[_PEAKS + wave]
    peak = _NO_PEAK
    if steps >= _SHORTEST:
        if steps > longest:
            steps = longest
        state[_LAST] = steps
        if state[_BULGES + wave] != 0 and state[_DUE] & (1 << state[_NETWORK]) == 0:
            peak = int(_follow(state, history, previous))
        if peak == _NO_PEAK:
            peak = int(_seek(state, history, previous))
    state[_PEAKS + wave] = peak
    if peak == _NO_PEAK:
        state[_BULGES + wave] = 0
        return peak

    # The edges keep their distances from the peak, as far as the contour reaches.
    earliest = latest = state[_START]
    if kind == _T_WAVE:
        latest += _T_STEP * state[_LAST]
    else:
        earliest -= _P_STEP * state[_LAST]
    onset = peak - state[_LEADS + wave]
    if onset < earliest:
        onset = earliest
    end = peak + state[_TAILS + wave]
    if end > latest:
        end = latest
    beat[marks + _MARK_ON] = (onset * state[_FS] + _HALF_SECOND) // _SECOND
    beat[marks + _MARK_PEAK] = (peak * state[_FS] + _HALF_SECOND) // _SECOND
    beat[marks + _MARK_OFF] = (end * state[_FS] + _HALF_SECOND) // _SECOND
    return peak
