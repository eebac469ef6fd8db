"""The default delineator: small fitted networks score places on the contour of each wave."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.delineators.contour_network import sample
from embecg.delineators.contour_qrs import measure, recognise, update_edge
from embecg.delineators.contour_wave import mark_wave
from embecg.delineators.delineator import Delineator
from embecg.setup import Setup

_BEAT_ABSENT = const(-0x3FFFFFFF)
_BEAT_P_ON = const(1)
_BEAT_P_OFF = const(3)
_BEAT_QRS_ON = const(4)
_BEAT_QRS_OFF = const(7)
_BEAT_T_OFF = const(10)

_MS = const(16)  # ticks
_ROUND = const(13)
_QRS_ON_NETWORK = const(0)
_QRS_OFF_NETWORK = const(1)
_T_NETWORK = const(3)
_P_NETWORK = const(6)

# The other contour modules restate the slots that they use; a test keeps them equal.
_MASK = const(0)
_FS = const(1)
_R = const(2)
_REACH = const(3)  # the last sample after R that may be read
_LEVEL = const(4)  # at first R's own, then the isoelectric level
_SHAPE = const(5)
_STEEPEST = const(6)
_HEIGHT = const(7)
_BALANCE = const(8)  # Q9: 1 for a QRS wholly above the level, -1 wholly below
_WIDTH = const(9)
_USUAL_QT = const(10)
_BEST = const(11)
# The wave in hand.
_START = const(12)
_STEP = const(13)
_HALF_WIDTH = const(14)  # of a typical wave, in steps
_LAST = const(15)  # point of the contour
_USUAL = const(16)  # where its running mean is
_CENTRE = const(17)
_SIGN = const(18)
_BULGE = const(19)
# What the networks know of the beat as a whole, in Q9.
_CONTEXT = const(20)
_FILL = const(20)
_ONSET = const(21)
_BREADTH = const(22)
_PERIOD = const(23)
_SIZE = const(24)
_CLUTTER = const(25)
_CHANGE = const(26)
_IRREGULARITY = const(27)
_UNSEEN = const(28)
_PREMATURITY = const(29)
_LEAST_Q = const(30)
_LEAST_WAVE = const(31)
# Kept from beat to beat.
_RR = const(32)
_LAST_RR = const(33)
_RR_CHANGE = const(34)  # Q14
_RR_CHANGES = const(35)
_LAST_END = const(36)
_TURN = const(37)
_ORDER = const(38)  # the shapes, last used first
# Work space. Slots that overlap are not needed at the same time.
_BIASES = const(41)  # one for each unit, at most 12
_PLACES = const(53)  # ten words each: 19 for the QRS, 12 for a wave
_CONTOUR = const(181)  # 37 points and their margins, after a wave's places
_SAMPLES = const(243)  # 56 for the QRS, 75 for a wave
_BULGES = const(243)
_TOPS = const(280)
_TAPS = const(299)  # 27 for the QRS, 32 for a wave
_BENDS = const(326)
_SHAPES = const(353)
_SHAPES_KEPT = const(3)
# Within a shape.
_AGE = const(0)  # -1 while unused; stops at 3
_MARKS = const(1)  # one for each network: from R, but P and T edges from their peak
_SLOPES = const(9)
_P_CONTOUR = const(26)  # each after its wave's centre, bulge and count of known points
_T_CONTOUR = const(53)
_SHAPE_SIZE = const(90)


@micropython.viper
def _follow_rhythm(state: ptr32, before: int, after: int) -> int:
    """Take the intervals in ticks, and return their running mean."""
    usual = state[_RR]
    if usual == 0:
        usual = before if before else after if after else 1000 * _MS
    rr = before if before else usual
    other = after if after else state[_LAST_RR]
    if before != 0 and other != 0:
        if state[_RR_CHANGES] < 8:
            state[_RR_CHANGES] += 1
        change = 6 * (before - other if before > other else other - before)
        change = (change << 14) // usual if change < usual else 1 << 14
        state[_RR_CHANGE] += (change - state[_RR_CHANGE]) // state[_RR_CHANGES]
    state[_IRREGULARITY] = (state[_RR_CHANGE] + 16) >> 5
    state[_PREMATURITY] = (rr << 9) // (rr + usual)
    state[_LAST_RR] = before
    rr = usual + ((rr - usual + 2) >> 2)
    if before | after:
        state[_RR] = rr
    state[_PERIOD] = ((rr << 10) // (rr + 1000 * _MS) + 1) >> 1
    state[_USUAL_QT] = 100 * _MS + 600 * _MS * rr // (rr + 1000 * _MS)
    return rr


@micropython.viper
def _delineate(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    fs = state[_FS]
    before = before if before < 2 * fs else 2 * fs
    after = after if after < 2 * fs else 2 * fs
    rr = int(_follow_rhythm(state, 1000 * _MS * before // fs, 1000 * _MS * after // fs))
    reach = after if after != 0 and after < fs else fs
    state[_R] = r
    state[_REACH] = reach - 1
    state[_LEVEL] = history[r & state[_MASK]]
    earliest_sample = state[_LAST_END] - before if before else 0 - fs
    earliest = 1000 * _MS * earliest_sample // fs
    latest = 1000 * _MS * reach // fs

    # A familiar shape changes slowly, so its marks take turns to be sought. A round has a prime
    # number of beats, so that in bigeminy and its like each shape still gets every turn.
    turn = state[_TURN] = (state[_TURN] + 1) % _ROUND
    shape = int(recognise(state, history))
    age = state[shape + _AGE]
    if age < 3 or turn == 4:
        update_edge(state, history, _QRS_ON_NETWORK)
    onset = state[shape + _MARKS + _QRS_ON_NETWORK]
    onset = onset if onset > earliest else earliest
    onset = onset if onset < -10 * _MS else -10 * _MS
    sample(state, history, onset - 12 * _MS, 8, 2)
    state[_LEVEL] += (state[_SAMPLES] + state[_SAMPLES + 1]) >> 1
    state[_ONSET] = (2 - onset) >> 2
    if age < 3 or turn == 9:
        update_edge(state, history, _QRS_OFF_NETWORK)
    end = state[shape + _MARKS + _QRS_OFF_NETWORK]
    end = end if end < latest - 40 * _MS else latest - 40 * _MS
    end = end if end > 10 * _MS else 10 * _MS
    state[_WIDTH] = end - onset
    state[_BREADTH] = (end - onset + 2) >> 2
    beat[_BEAT_QRS_ON] = (onset * fs + 500 * _MS) // (1000 * _MS)
    beat[_BEAT_QRS_OFF] = (end * fs + 500 * _MS) // (1000 * _MS)
    measure(state, history, beat)

    # P may ride on the tail of the last T, so its contour runs a little way into that.
    room = onset - earliest + 20 * _MS
    peak = int(mark_wave(state, history, beat, _P_NETWORK, onset - 12 * _MS, room))
    if peak:
        if peak <= earliest:
            fill(beat, _BEAT_P_ON, _BEAT_P_OFF + 1, _BEAT_ABSENT)
        elif beat[_BEAT_P_ON] < earliest_sample:
            beat[_BEAT_P_ON] = earliest_sample

    if after == 0:  # the next beat may merely be late in being reported
        likely = rr if rr > state[_LAST_RR] else state[_LAST_RR]
        latest = likely if likely < latest else latest
    latest += onset - 20 * _MS
    rr = 260 * _MS + ((9 * rr) >> 4)
    end += 20 * _MS
    peak = int(
        mark_wave(state, history, beat, _T_NETWORK, end, (rr if rr < latest else latest) - end)
    )
    state[_LAST_END] = beat[_BEAT_T_OFF] if peak else beat[_BEAT_QRS_OFF]
    return 0


class Contour(Delineator):
    def __init__(self, setup: Setup) -> None:
        self.kernel = _delineate
        state = self.state = words(_SHAPES + _SHAPES_KEPT * _SHAPE_SIZE)
        state[_MASK] = setup.history_mask
        state[_FS] = setup.fs
        state[_LEAST_Q] = setup.counts(5)
        state[_LEAST_WAVE] = setup.counts(8)
        self.restart()

    def restart(self) -> None:
        state = self.state
        fill(state, _RR, _ORDER, 0)
        state[_RR_CHANGE] = 1 << 12
        state[_RR_CHANGES] = 1
        for rank in range(_SHAPES_KEPT):
            state[_ORDER + rank] = _SHAPES + rank * _SHAPE_SIZE
            state[_SHAPES + rank * _SHAPE_SIZE + _AGE] = -1

    def formats(self) -> dict[str, object]:
        return {
            "state": "20-bit contours, times in 1/16 ms, Q9 inputs, Q8 weights, Q16 scores",
            "rounding": "down; marks to nearest",
            "saturates": True,
        }
