"""Atrial fibrillation: intervals that follow no pattern, and no steady P wave before them."""

from embecg._viper import const, ptr32, words
from embecg.analysis.arithmetic import fraction
from embecg.analysis.module import Module
from embecg.setup import Setup

_BEAT_ABSENT = const(-0x3FFFFFFF)
_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)
_UNKNOWN = const(81)
_VENTRICULAR = const(86)
_LONGEST_MS = const(2500)
_FEWEST = const(4)
_KEPT = const(10)
_P_NEUTRAL = const(60 << 4)
_CERTAIN = const(40 << 12)  # evidence is in Q12 log odds

_RECENT = const(0)  # intervals in ms, the newest first
_FIELD = const(10)
_P_FIELD = const(11)
_COUNT = const(12)
_DOUBTFUL = const(13)  # whether the last beat was V or Q
_SCORE = const(14)
_IN_AF = const(15)
_P_MEAN = const(16)  # Q4 percent
_TIME = const(17)  # judged so far, in units that double when it grows too large
_TIME_IN_AF = const(18)
_HALVINGS = const(19)
_SIZE = const(20)


def _disorder(state: ptr32, rr: int) -> int:
    """Takes an interval, and gives its evidence: how badly the last two match any earlier pair."""
    for i in range(_KEPT - 1):
        state[_KEPT - 1 - i] = state[_KEPT - 2 - i]
    state[_RECENT] = rr
    if state[_COUNT] < _FEWEST:
        return 0
    count = state[_COUNT] - 2
    total = spread = 0
    for lag in range(count):
        total += state[_RECENT + lag]
    mean = (total + (count >> 1)) // count
    mismatch = 2 * _LONGEST_MS
    step = 0
    for lag in range(1, count + 1):
        newer = abs(rr - state[_RECENT + lag])
        both = newer + abs(state[_RECENT + 1] - state[_RECENT + 1 + lag])
        if both < mismatch:
            mismatch = both
        newer = 16 * newer if 16 * newer < mean else mean
        spread += newer
        if lag == 1:
            step = newer
    mismatch = 8 * mismatch if 8 * mismatch < mean else mean
    evidence = ((44 * step + 121 * mismatch - 26 * spread // count) << 9) // mean * 8
    pace = 500 if mean < 500 else 1100 if mean > 1100 else mean
    return (evidence - (68 * 4096 * pace) // 1000 - 37 * 4096) // 10


def _judge(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    rr = beat[_BEAT_RR_MS]
    timed = rr != _BEAT_ABSENT and rr <= _LONGEST_MS
    doubtful = 1 if beat[_BEAT_LABEL] == _VENTRICULAR or beat[_BEAT_LABEL] == _UNKNOWN else 0
    if timed and doubtful == 0 and state[_DOUBTFUL] == 0:
        if state[_COUNT] < _KEPT:
            state[_COUNT] += 1
        score = state[_SCORE] + _disorder(state, rr)
        p_match = beat[state[_P_FIELD]]
        if p_match != _BEAT_ABSENT:
            state[_P_MEAN] += ((p_match << 4) - state[_P_MEAN]) >> 2
            # Noise hides P waves too, so their absence cannot outweigh a steady rhythm.
            score += min((_P_NEUTRAL - state[_P_MEAN]) * 64, 4 << 12)
        if state[_COUNT] >= _FEWEST:
            state[_SCORE] = score = (
                _CERTAIN if score > _CERTAIN else -_CERTAIN if score < -_CERTAIN else score
            )
            if score > _CERTAIN >> 1:
                state[_IN_AF] = 1
            elif score < -_CERTAIN >> 1:
                state[_IN_AF] = 0
    state[_DOUBTFUL] = doubtful
    if state[_COUNT] < _FEWEST:
        return 0

    if timed:
        rr >>= state[_HALVINGS]
        state[_TIME] += rr
        state[_TIME_IN_AF] += rr * state[_IN_AF]
        if state[_TIME] >= 1 << 29:
            state[_TIME] >>= 1
            state[_TIME_IN_AF] >>= 1
            if state[_HALVINGS] < 4:
                state[_HALVINGS] += 1
    field = state[_FIELD]
    beat[field] = state[_IN_AF]
    beat[field + 1] = (100 * state[_SCORE] + (_CERTAIN >> 1)) // _CERTAIN
    beat[field + 2] = (100 * fraction(state[_TIME_IN_AF], state[_TIME]) + 2048) >> 12
    return 0


class Fibrillation(Module):
    """`af` turns 1 when `af_score` (-100 to 100) passes 50, and 0 when it falls below -50.

    `af_burden` is the percentage of the time so far with `af` at 1.
    """

    FIELDS = ("af", "af_score", "af_burden")
    NEEDS = ("labels", "atrial")

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _judge
        self.state = words(_SIZE)
        self.state[_FIELD] = fields.index("af")
        self.state[_P_FIELD] = fields.index("p_match")
        self.state[_P_MEAN] = _P_NEUTRAL

    def formats(self) -> dict[str, object]:
        return {"state": "whole ms, Q12 log odds", "rounding": "down", "saturates": True}
