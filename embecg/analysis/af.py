"""Atrial fibrillation: intervals that follow no pattern, and no steady P wave before them."""

from embecg._viper import const, ptr32, words
from embecg.analysis.arithmetic import fraction
from embecg.analysis.module import Module
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: AF, AF_FIELDS, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_UNCLASSIFIED = const(81)
_VENTRICULAR = const(86)
_LONGEST_MS = const(2500)
_TIMED = const(10)
_CERTAIN = const(163840)
_LONGEST_TIME = const(536870912)
_FIELD = const(0)
_P_FIELD = const(1)
_COUNT = const(2)
_DOUBTFUL = const(3)
_SCORE = const(4)
_IN_AF = const(5)
_P_MEAN = const(6)
_TIME = const(7)
_TIME_IN_AF = const(8)
_HALVINGS = const(9)
_RECENT = const(10)
_WORDS = const(20)
_OUT_AF = const(0)
_OUT_AF_SCORE = const(1)
_OUT_AF_BURDEN = const(2)
_OUT_FIELDS = ("af", "af_score", "af_burden")
_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)

_FEWEST = const(4)  # intervals, before there is a verdict
_P_NEUTRAL = const(60 << 4)
_MOST_FROM_P = const(4 << 12)  # noise hides P waves too, so they cannot outweigh a steady rhythm


def _disorder(state: ptr32, rr: int) -> int:
    """Evidence in Q12 log odds from the newest interval, `rr`, as shares of the mean interval.

    For fibrillation: its step, and how badly the last two match any earlier pair. Against: the
    mean step to earlier ones, which ectopy raises too, and a slow pace. The weights are tenths.
    """
    count = state[_COUNT] - 2
    total = spread = 0
    for lag in range(count):
        total += state[_RECENT + lag]
    mean = (total + (count >> 1)) // count
    mismatch = 2 * _LONGEST_MS
    for lag in range(1, count + 1):
        apart = abs(rr - state[_RECENT + lag])
        mismatch = min(mismatch, apart + abs(state[_RECENT + 1] - state[_RECENT + 1 + lag]))
        spread += min(16 * apart, mean)
    step = min(16 * abs(rr - state[_RECENT + 1]), mean)
    weighed = 44 * step + 121 * min(8 * mismatch, mean) - 26 * spread // count
    pace = max(500, min(mean, 1100))
    return ((weighed << 9) // mean * 8 - (68 * 4096 * pace) // 1000 - 37 * 4096) // 10


def _weigh(state: ptr32, rr: int, p_match: int) -> int:
    """Take an interval between two trusted beats into the score and the verdict."""
    for i in range(_TIMED - 1, 0, -1):
        state[_RECENT + i] = state[_RECENT + i - 1]
    state[_RECENT] = rr
    state[_COUNT] = min(state[_COUNT] + 1, _TIMED)
    from_p = 0
    if p_match != _ABSENT:
        state[_P_MEAN] += ((p_match << 4) - state[_P_MEAN]) >> 2
        from_p = min((_P_NEUTRAL - state[_P_MEAN]) * 64, _MOST_FROM_P)
    if state[_COUNT] < _FEWEST:
        return 0
    score = state[_SCORE] + _disorder(state, rr) + from_p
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
    timed = rr != _ABSENT and rr <= _LONGEST_MS
    doubtful = 1 if beat[_BEAT_LABEL] == _VENTRICULAR or beat[_BEAT_LABEL] == _UNCLASSIFIED else 0
    if timed and doubtful == 0 and state[_DOUBTFUL] == 0:
        _weigh(state, rr, beat[state[_P_FIELD]])
    state[_DOUBTFUL] = doubtful
    if state[_COUNT] < _FEWEST:
        return 0
    if timed:
        _keep_time(state, rr)
    field = state[_FIELD]
    beat[field + _OUT_AF] = state[_IN_AF]
    beat[field + _OUT_AF_SCORE] = (100 * state[_SCORE] + (_CERTAIN >> 1)) // _CERTAIN
    beat[field + _OUT_AF_BURDEN] = (100 * fraction(state[_TIME_IN_AF], state[_TIME]) + 2048) >> 12
    return 0


class Fibrillation(Module):
    """`af` turns 1 when `af_score` (-100 to 100) passes 50, and 0 when it falls below -50.

    `af_burden` is the percentage of the time so far with `af` at 1.
    """

    FIELDS = _OUT_FIELDS
    NEEDS = ("labels", "atrial")

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _judge
        self.state = words(_WORDS)
        self.state[_FIELD] = fields.index(_OUT_FIELDS[0])
        self.state[_P_FIELD] = fields.index("p_match")
        self.state[_P_MEAN] = _P_NEUTRAL

    def formats(self) -> dict[str, object]:
        return {"state": "whole ms, Q12 log odds", "rounding": "down", "saturates": True}
