"""Atrial fibrillation: intervals that follow no pattern, and no steady P wave before them."""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.af_weights import HIDDEN, OUTPUT
from embecg.analysis.arithmetic import fraction
from embecg.analysis.module import Module, grid_state
from embecg.analysis.network import neuron
from embecg.analysis.points import resample
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: AF, AF_FIELDS, TRAIT, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_GOOD_QUALITY = const(50)
_NORMAL = const(78)
_UNCLASSIFIED = const(81)
_SUPRAVENTRICULAR = const(83)
_VENTRICULAR = const(86)
_LONGEST_MS = const(2500)
_ONE = const(4096)
_TIMED = const(10)
_AF_MEMORY = const(24)
_CERTAIN = const(163840)
_LONGEST_TIME = const(536870912)
_MASK = const(0)
_FS = const(1)
_FAINT = const(3)
_FIELD = const(4)
_P_FIELD = const(5)
_COUNT = const(6)
_DOUBTFUL = const(7)
_LAST_PR = const(8)
_SCORE = const(9)
_IN_AF = const(10)
_TIME = const(11)
_TIME_IN_AF = const(12)
_HALVINGS = const(13)
_RECENT = const(14)
_SEEN = const(24)
_SLOW = const(42)
_QUICK = const(60)
_INTERVALS_SEEN = const(78)
_P_SEEN = const(79)
_QUALITY = const(80)
_NEURONS = const(81)
_NEURONS_LENGTH = const(12)
_POINTS = const(93)
_POINTS_LENGTH = const(16)
_POINTS_END = const(109)
_INPUTS = const(42)
_INPUTS_LENGTH = const(39)
_WORDS = const(109)
_OUT_AF = const(0)
_OUT_AF_SCORE = const(1)
_OUT_AF_BURDEN = const(2)
_OUT_FIELDS = ("af", "af_score", "af_burden")
_TRAIT_STEP = const(0)
_TRAIT_LEAP = const(1)
_TRAIT_BEND = const(2)
_TRAIT_NEAREST = const(3)
_TRAIT_MISMATCH = const(4)
_TRAIT_SPREAD = const(5)
_TRAIT_INTERVAL = const(6)
_TRAIT_TURN = const(7)
_TRAIT_P_MATCH = const(8)
_TRAIT_LATE_P_MATCH = const(9)
_TRAIT_P_WAVE = const(10)
_TRAIT_PR_STEP = const(11)
_TRAIT_P_HEIGHT = const(12)
_TRAIT_STIR = const(13)
_TRAIT_RIPPLE = const(14)
_TRAIT_SUPRAVENTRICULAR = const(15)
_TRAIT_VENTRICULAR = const(16)
_TRAIT_DOUBTFUL = const(17)
_BEAT_P_ON = const(1)
_BEAT_P_PEAK = const(2)
_BEAT_P_OFF = const(3)
_BEAT_QRS_ON = const(4)
_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)
_BEAT_PR_MS = const(14)
_BEAT_QUALITY = const(17)

_STEP_MS = const(12)
_EARLIEST_ONSET = const(-150 << 4)  # Q4 ms from R
_LATEST_ONSET = const(-20 << 4)
_FEWEST = const(4)  # intervals, before there is a verdict
_QUICK_MEMORY = const(6)
_MOST_A_BEAT = const(4 << 12)  # of evidence, so that no short stretch decides


@micropython.viper
def _note(state: ptr32, trait: int, part: int, whole: int) -> int:
    """Take part / whole, up to 1, into the two running means of a trait."""
    value = _ONE if part >= whole else ((part << 12) + (whole >> 1)) // whole
    seen = state[_SEEN + trait]
    if seen < _AF_MEMORY:
        seen += 1
    state[_SEEN + trait] = seen
    state[_SLOW + trait] += (value - state[_SLOW + trait] + (seen >> 1)) // seen
    if seen > _QUICK_MEMORY:
        seen = _QUICK_MEMORY
    state[_QUICK + trait] += (value - state[_QUICK + trait] + (seen >> 1)) // seen
    return value


def _note_interval(state: ptr32, rr: int) -> int:
    """One between two N or S beats, against those before it."""
    total = rr
    for i in range(_TIMED - 1, 0, -1):
        state[_RECENT + i] = state[_RECENT + i - 1]
        total += state[_RECENT + i]
    state[_RECENT] = rr
    count = state[_COUNT] = min(state[_COUNT] + 1, _TIMED)
    if count < _FEWEST:
        return 0
    last = state[_RECENT + 1]
    nearest = mismatch = 2 * _LONGEST_MS
    spread = 0
    for lag in range(1, count - 1):
        apart = abs(rr - state[_RECENT + lag])
        nearest = min(nearest, apart)
        mismatch = min(mismatch, apart + abs(last - state[_RECENT + 1 + lag]))
        spread += min(16 * count * apart, total)
    _note(state, _TRAIT_STEP, 16 * count * abs(rr - last), total)
    _note(state, _TRAIT_LEAP, 2 * count * abs(rr - last), total)
    _note(state, _TRAIT_BEND, 4 * count * abs(rr - 2 * last + state[_RECENT + 2]), total)
    _note(state, _TRAIT_NEAREST, 32 * count * nearest, total)
    _note(state, _TRAIT_MISMATCH, 8 * count * mismatch, total)
    _note(state, _TRAIT_SPREAD, spread // (count - 2), total)
    _note(state, _TRAIT_TURN, 1 if (rr - last) * (last - state[_RECENT + 2]) < 0 else 0, 1)
    return _note(state, _TRAIT_INTERVAL, rr, 2048)


@micropython.viper
def _note_stir(state: ptr32) -> int:
    """From the points, less their drift."""
    count = _POINTS_LENGTH - 2
    drift = state[_POINTS_END - 1] + state[_POINTS_END - 2] - state[_POINTS + 1] - state[_POINTS]
    slopes = bends = 0
    for i in range(_POINTS, _POINTS_END - 2):
        slope = count * (state[i + 2] - state[i]) - drift
        bend = state[i + 2] - 2 * state[i + 1] + state[i]
        slopes += slope if slope > 0 else 0 - slope
        bends += bend if bend > 0 else 0 - bend
    slopes //= count
    faint = count * state[_FAINT]
    _note(state, _TRAIT_STIR, int(fraction(slopes, slopes + faint)), _ONE)
    return int(_note(state, _TRAIT_RIPPLE, int(fraction(bends, bends + faint)), _ONE))


def _p_height(state: ptr32, history: ptr32, beat: ptr32, r: int) -> int:
    """Above the line between its ends, in units of 16 counts."""
    if min(beat[_BEAT_P_ON], beat[_BEAT_P_PEAK]) == _ABSENT or beat[_BEAT_P_OFF] == _ABSENT:
        return 0
    mask = state[_MASK]
    ends = history[(r + beat[_BEAT_P_ON]) & mask] + history[(r + beat[_BEAT_P_OFF]) & mask]
    return abs(2 * history[(r + beat[_BEAT_P_PEAK]) & mask] - ends) >> 5


def _note_atria(state: ptr32, history: ptr32, beat: ptr32, r: int, rr: int) -> int:
    p_match = beat[state[_P_FIELD]]
    if p_match == _ABSENT:
        return 0
    _note(state, _TRAIT_P_MATCH, p_match, 100)
    onset = 0 if beat[_BEAT_QRS_ON] == _ABSENT else 16000 * beat[_BEAT_QRS_ON] // state[_FS]
    onset = max(min(onset, _LATEST_ONSET), _EARLIEST_ONSET)
    resample(state, history, r, onset - 16 * _STEP_MS * _POINTS_LENGTH, _STEP_MS, _POINTS_LENGTH)
    _note_stir(state)
    pr = max(beat[_BEAT_PR_MS], 0)
    last = state[_LAST_PR]
    _note(state, _TRAIT_PR_STEP, abs(pr - last) if pr != 0 and last != 0 else 64, 64)
    state[_LAST_PR] = pr
    if 16 * rr >= 15 * max(state[_RECENT], state[_RECENT + 1]):
        _note(state, _TRAIT_LATE_P_MATCH, p_match, 100)
        _note(state, _TRAIT_P_WAVE, min(pr, 1), 1)
        height = _p_height(state, history, beat, r)
        _note(state, _TRAIT_P_HEIGHT, fraction(height, height + 4 * state[_FAINT]), _ONE)
    return 0


def _note_beat(state: ptr32, history: ptr32, beat: ptr32, r: int, rr: int) -> int:
    """`rr` is 0 where it says nothing of the rhythm. Returns whether the interval was noted."""
    label = beat[_BEAT_LABEL] if beat[_BEAT_QUALITY] >= _GOOD_QUALITY else _UNCLASSIFIED
    _note(state, _TRAIT_SUPRAVENTRICULAR, 1 if label == _SUPRAVENTRICULAR else 0, 1)
    _note(state, _TRAIT_VENTRICULAR, 1 if label == _VENTRICULAR else 0, 1)
    _note(state, _TRAIT_DOUBTFUL, 1 if label == _UNCLASSIFIED else 0, 1)
    doubtful = 1 if label != _NORMAL and label != _SUPRAVENTRICULAR else 0
    if doubtful == 0:
        _note_atria(state, history, beat, r, rr)
    timed = 1 if rr != 0 and doubtful == 0 and state[_DOUBTFUL] == 0 else 0
    if timed:
        _note_interval(state, rr)
    state[_DOUBTFUL] = doubtful
    return timed


def _weigh(state: ptr32, most: int) -> int:
    """Add the network's log odds, up to `most`, and turn the verdict at half of certain."""
    state[_INTERVALS_SEEN] = (state[_SEEN + _TRAIT_STEP] << 12) // _AF_MEMORY
    state[_P_SEEN] = (state[_SEEN + _TRAIT_P_MATCH] << 12) // _AF_MEMORY
    for i in range(_NEURONS_LENGTH):
        state[_NEURONS + i] = max(neuron(state, HIDDEN, i, _INPUTS, _INPUTS_LENGTH // 3), 0)
    evidence = neuron(state, OUTPUT, 0, _NEURONS, _NEURONS_LENGTH // 3)
    score = state[_SCORE] + max(-_MOST_A_BEAT, min(evidence, most))
    state[_SCORE] = max(-_CERTAIN, min(score, _CERTAIN))
    if abs(score) > _CERTAIN >> 1:
        state[_IN_AF] = 1 if score > 0 else 0
    return score


def _keep_time(state: ptr32, rr: int) -> int:
    length = rr >> state[_HALVINGS]
    state[_TIME] += length
    state[_TIME_IN_AF] += length * state[_IN_AF]
    if state[_TIME] >= _LONGEST_TIME:
        state[_TIME] >>= 1
        state[_TIME_IN_AF] >>= 1
        state[_HALVINGS] = min(state[_HALVINGS] + 1, 4)
    return length


def _judge(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    rr = beat[_BEAT_RR_MS]
    if rr == _ABSENT or rr > _LONGEST_MS:
        rr = 0
    timed = _note_beat(state, history, beat, r, rr)
    if state[_COUNT] < _FEWEST:
        return 0
    state[_QUALITY] = beat[_BEAT_QUALITY] << 5
    _weigh(state, _MOST_A_BEAT * timed)
    _keep_time(state, rr)
    field = state[_FIELD]
    beat[field + _OUT_AF] = state[_IN_AF]
    beat[field + _OUT_AF_SCORE] = (100 * state[_SCORE] + (_CERTAIN >> 1)) // _CERTAIN
    beat[field + _OUT_AF_BURDEN] = (100 * fraction(state[_TIME_IN_AF], state[_TIME]) + 2048) >> 12
    return 0


class Fibrillation(Module):
    """`af` turns 1 when `af_score` (-100 to 100) passes 50, and 0 when it falls below -50.

    A V, Q or doubtful beat, and the one after it, can only lower the score.
    `af_burden` is the percentage of the time so far with `af` at 1.
    """

    FIELDS = _OUT_FIELDS
    NEEDS = ("labels", "atrial")

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _judge
        self.state = grid_state(setup, _POINTS, _WORDS)
        self.state[_FAINT] = (setup.counts(15) + 8) >> 4
        self.state[_FIELD] = fields.index(_OUT_FIELDS[0])
        self.state[_P_FIELD] = fields.index("p_match")

    def formats(self) -> dict[str, object]:
        state = "whole ms, Q12 means and log odds, Q5 weights"
        return {"state": state, "rounding": "nearest", "saturates": True}
