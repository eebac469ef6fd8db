"""A P or T wave from beat to beat: followed where it last was, or else sought afresh."""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour.edge import find_edge
from embecg.delineators.contour.lobe import choose_lobe
from embecg.delineators.contour.trace import trace

# Written by tools/generate.py from layout.py: CONTOUR, BEAT, WAVE_MARKS.
_MS = const(16)
_SECOND = const(16000)
_HALF_SECOND = const(8000)
_T_PEAK = const(3)
_P_PEAK = const(6)
_P_STEP = const(256)
_T_STEP = const(320)
_P_GAP = const(192)
_T_GAP = const(320)
_P_LONGEST = const(31)
_T_LONGEST = const(36)
_P_HALF_WIDTH = const(3)
_T_HALF_WIDTH = const(4)
_P_WIDEST = const(7)
_T_WIDEST = const(13)
_SHORTEST = const(3)
_MARGIN = const(8)
_NO_PEAK = const(0)
_MOST_BELIEF = const(262144)
_T_WAVE = const(1)
_WAVES = const(2)
_P_POINTS = const(32)
_SHAPE_POINTS = const(69)
_FS = const(1)
_SHAPE = const(7)
_DUE = const(8)
_ONSET = const(14)
_END = const(15)
_WAVE = const(17)
_USUAL_AT = const(18)
_NETWORK = const(19)
_START = const(20)
_STEP = const(21)
_OUTWARDS = const(22)
_LAST = const(23)
_HALF_WIDTH = const(24)
_WIDEST = const(25)
_CENTRE = const(26)
_SIGN = const(27)
_PEAKS = const(70)
_LEADS = const(76)
_TAILS = const(82)
_CENTRES = const(88)
_SIGNS = const(94)
_CHANGED = const(100)
_BELIEFS = const(106)
_SCORES = const(204)
_CONTOUR = const(322)
_BEAT_P_ON = const(1)
_BEAT_T_ON = const(8)
_MARK_ON = const(0)
_MARK_PEAK = const(1)
_MARK_OFF = const(2)

_SURE_SCORE = const(3 << 16)  # from which a wave may be followed instead of sought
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
def _seek(state: ptr32) -> int:
    """Take the likeliest lobe. Returns whether it is a wave, by its score and the earlier ones."""
    best = int(choose_lobe(state))
    wave = state[_WAVE]
    score = -_MOST_BELIEF if best < 0 else state[_SCORES + best]
    state[_CENTRES + wave] = state[_CENTRE]
    state[_SIGNS + wave] = state[_SIGN] if score > _SURE_SCORE else 0
    belief = state[_BELIEFS + wave]
    believed = 1 if score + belief > 0 else 0
    counted = score
    if counted > _MOST_BELIEF:
        counted = _MOST_BELIEF
    if counted < -_MOST_BELIEF:
        counted = -_MOST_BELIEF
    belief = (7 * belief + counted) >> 3
    if belief < 0 and score > 2 * _SURE_SCORE:  # a clear wave ends the doubt at once
        belief = 0
    state[_BELIEFS + wave] = belief
    return believed


@micropython.viper
def _seek_edges(state: ptr32, peak: int, moved: int) -> int:
    """Both if the wave has `moved`. Otherwise those that are due, each averaged with the last."""
    wave = state[_WAVE]
    later = state[_OUTWARDS]  # the way along the contour in which time runs
    if moved | (state[_DUE] & (1 << (state[_NETWORK] - later))):
        lead = peak - int(find_edge(state, 0 - later))
        if lead < _NARROWEST:
            lead = _NARROWEST
        state[_LEADS + wave] = lead if moved else (lead + state[_LEADS + wave]) >> 1
    if moved | (state[_DUE] & (1 << (state[_NETWORK] + later))):
        tail = int(find_edge(state, later)) - peak
        if tail < _NARROWEST:
            tail = _NARROWEST
        state[_TAILS + wave] = tail if moved else (tail + state[_TAILS + wave]) >> 1
    return peak


@micropython.viper
def _find_peak(state: ptr32, history: ptr32, reach: int) -> int:
    """Or NO_PEAK. A wave that is new or has changed is sought whole, on this beat and the next."""
    wave = state[_WAVE]
    previous = state[_PEAKS + wave]
    changed = int(trace(state, history))
    fresh = 1 if previous == _NO_PEAK else changed | state[_CHANGED + wave]
    state[_CHANGED + wave] = changed
    state[_CENTRE] = state[_CENTRES + wave]
    state[_SIGN] = state[_SIGNS + wave]
    sought = fresh | (state[_DUE] & (1 << state[_NETWORK]))
    if state[_SIGN] == 0 or state[_CENTRE] >= state[_LAST]:
        sought = 1
    if sought == 0:
        state[_BELIEFS + wave] = (7 * state[_BELIEFS + wave] + _MOST_BELIEF) >> 3
    elif int(_seek(state)) == 0:
        return _NO_PEAK
    if state[_LAST] == reach and state[_CENTRE] + 2 * state[_HALF_WIDTH] >= reach:
        end = state[_CONTOUR + _MARGIN + state[_LAST]]
        top = state[_CONTOUR + _MARGIN + state[_CENTRE]]
        if 4 * (end if end > 0 else 0 - end) > (top if top > 0 else 0 - top):
            return _NO_PEAK  # the contour ends before the wave is back at the level
    peak = int(_summit(state))
    if sought:
        if peak - previous > _MOVED or previous - peak > _MOVED:
            fresh = 1
        _seek_edges(state, peak, fresh)
    return peak


@micropython.viper
def mark_wave(
    state: ptr32, history: ptr32, beat: ptr32, kind: int, limit: int, farthest: int
) -> int:
    """Mark P_WAVE or T_WAVE, and return its peak or NO_PEAK.

    Its contour ends at the time `limit`, where the neighbouring beat is, or at `farthest`.
    """
    if kind == _T_WAVE:
        state[_NETWORK] = _T_PEAK
        state[_START] = state[_END] + _T_GAP
        state[_STEP] = _T_STEP
        state[_OUTWARDS] = 1
        state[_HALF_WIDTH] = _T_HALF_WIDTH
        state[_WIDEST] = _T_WIDEST
        steps = (limit - state[_START]) // _T_STEP
        reach = (farthest - state[_START]) // _T_STEP
        if reach > _T_LONGEST:
            reach = _T_LONGEST
        marks = _BEAT_T_ON
    else:
        state[_NETWORK] = _P_PEAK
        state[_START] = state[_ONSET] - _P_GAP
        state[_STEP] = -_P_STEP
        state[_OUTWARDS] = -1
        state[_HALF_WIDTH] = _P_HALF_WIDTH
        state[_WIDEST] = _P_WIDEST
        steps = (state[_START] - limit) // _P_STEP
        reach = (state[_START] - farthest) // _P_STEP
        if reach > _P_LONGEST:
            reach = _P_LONGEST
        marks = _BEAT_P_ON
    wave = state[_WAVE] = _WAVES * state[_SHAPE] + kind
    state[_USUAL_AT] = _SHAPE_POINTS * state[_SHAPE] + _P_POINTS * kind

    if steps > reach:
        steps = reach
    peak = _NO_PEAK
    if steps >= _SHORTEST:
        state[_LAST] = steps
        peak = int(_find_peak(state, history, reach))
    state[_PEAKS + wave] = peak
    if peak == _NO_PEAK:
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
