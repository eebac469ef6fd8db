"""One beat from start to finish: where each wave may lie, and which marks are sought."""

from embecg._viper import const, micropython, ptr32, table
from embecg.delineators.contour.grid import sample
from embecg.delineators.contour.qrs import measure, update_edge
from embecg.delineators.contour.rhythm import follow_rhythm
from embecg.delineators.contour.shapes import recognise
from embecg.delineators.contour.wave import mark_wave

# Written by tools/generate.py from layout.py: CONTOUR, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_MS = const(16)
_SECOND = const(16000)
_QRS_ON = const(0)
_QRS_OFF = const(1)
_T_ON = const(2)
_T_PEAK = const(3)
_T_OFF = const(4)
_P_OFF = const(5)
_P_PEAK = const(6)
_P_ON = const(7)
_EDGES = const(2)
_EVERY_MARK = const(255)
_ROUND = const(13)
_SETTLED_AGE = const(3)
_NEAREST_QRS_EDGE = const(160)
_P_GAP = const(192)
_NO_PEAK = const(0)
_P_WAVE = const(0)
_T_WAVE = const(1)
_MASK = const(0)
_FS = const(1)
_R = const(4)
_REACH = const(5)
_LEVEL = const(6)
_SHAPE = const(7)
_DUE = const(8)
_ONSET = const(14)
_END = const(15)
_LAST_RR = const(35)
_LAST_END = const(38)
_TURN = const(39)
_QRS_LEAD = const(43)
_QRS_WIDTH = const(44)
_USUAL_EDGES = const(64)
_SAMPLES = const(247)
_BEAT_P_ON = const(1)
_BEAT_P_PEAK = const(2)
_BEAT_P_OFF = const(3)
_BEAT_QRS_OFF = const(7)
_BEAT_T_OFF = const(10)


# A familiar shape changes slowly, so its marks take turns to be sought. A round has a prime number
# of beats, so that in bigeminy and its like each shape still gets every turn.
DUE_BY_TURN = table([
    0, 1 << _T_PEAK | 1 << _T_OFF,
    0, 1 << _P_PEAK | 1 << _P_OFF, 1 << _QRS_ON,
    0, 1 << _T_ON | 1 << _T_PEAK | 1 << _T_OFF,
    0, 1 << _P_ON | 1 << _P_PEAK, 1 << _QRS_OFF,
    0, 0, 0,
])  # fmt: skip
_QRS_MARKS = const(1 << _QRS_ON | 1 << _QRS_OFF)


@micropython.viper
def _mark_qrs(state: ptr32, history: ptr32, beat: ptr32, earliest: int, latest: int) -> int:
    """The edges are the shape's running means. On the way, the level moves from R to before it."""
    onset = state[_USUAL_EDGES + _QRS_ON + _EDGES * state[_SHAPE]]
    if state[_DUE] & (1 << _QRS_ON):
        onset = int(update_edge(state, history, _QRS_ON))
    if onset < earliest:
        onset = earliest
    if onset > -_NEAREST_QRS_EDGE:
        onset = -_NEAREST_QRS_EDGE
    state[_QRS_LEAD] = (2 - onset) >> 2
    sample(state, history, onset - _P_GAP, 8, 2)
    state[_LEVEL] += (state[_SAMPLES] + state[_SAMPLES + 1]) >> 1

    end = state[_USUAL_EDGES + _QRS_OFF + _EDGES * state[_SHAPE]]
    if state[_DUE] & (1 << _QRS_OFF):
        end = int(update_edge(state, history, _QRS_OFF))
    if end > latest:
        end = latest
    if end < _NEAREST_QRS_EDGE:
        end = _NEAREST_QRS_EDGE
    state[_ONSET] = onset
    state[_END] = end
    state[_QRS_WIDTH] = (end - onset + 2) >> 2
    return int(measure(state, history, beat))


@micropython.viper
def delineate(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    fs = state[_FS]
    if before > 2 * fs:
        before = 2 * fs
    if after > 2 * fs:
        after = 2 * fs
    rr = int(follow_rhythm(state, _SECOND * before // fs, _SECOND * after // fs))
    first = state[_LAST_END] - before if before else 0 - fs  # the samples that are this beat's
    stop = after if after != 0 and after < fs else fs
    earliest = _SECOND * first // fs
    next_r = _SECOND * stop // fs
    state[_R] = r
    state[_REACH] = stop - 1
    state[_LEVEL] = history[r & state[_MASK]]

    age = int(recognise(state, history))
    state[_TURN] = (state[_TURN] + 1) % _ROUND
    state[_DUE] = _EVERY_MARK if age < 2 else ptr32(DUE_BY_TURN)[state[_TURN]]
    if age < _SETTLED_AGE:
        state[_DUE] |= _QRS_MARKS
    _mark_qrs(state, history, beat, earliest, next_r - 40 * _MS)

    # P may ride on the tail of the last T, so its contour runs 32 ms into that.
    peak = int(mark_wave(state, history, beat, _P_WAVE, earliest - 32 * _MS, -584 * _MS))
    if peak <= earliest:
        beat[_BEAT_P_ON] = beat[_BEAT_P_PEAK] = beat[_BEAT_P_OFF] = _ABSENT
    elif peak != _NO_PEAK and beat[_BEAT_P_ON] < first:
        beat[_BEAT_P_ON] = first

    if after == 0:  # the next beat may merely be late in being reported
        likely = state[_LAST_RR]
        if likely < rr:
            likely = rr
        if next_r > likely:
            next_r = likely
    # T ends 20 ms before the next QRS, and no later than the heart rate allows.
    next_qrs = next_r + state[_ONSET] - 20 * _MS
    peak = int(mark_wave(state, history, beat, _T_WAVE, next_qrs, 380 * _MS + (rr >> 1)))
    state[_LAST_END] = beat[_BEAT_T_OFF] if peak else beat[_BEAT_QRS_OFF]
    return 0
