"""Atrial fibrillation from the transitions between short, regular and long RR intervals."""

from embecg._viper import const, micropython, ptr32, words
from embecg.analysis.module import Module
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: MARKOV, MARKOV_FIELDS, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_LONGEST_MS = const(2500)
_KINDS = const(3)
_MARKOV_MEMORY = const(50)
_FIELD = const(0)
_P_FIELD = const(1)
_MEAN = const(2)
_INTERVALS = const(3)
_TRANSITIONS = const(4)
_LAST_KIND = const(5)
_P_ABSENT = const(6)
_SHARES = const(7)
_SHARES_LENGTH = const(9)
_TYPICAL = const(16)
_WORDS = const(25)
_OUT_RR_ENTROPY = const(0)
_OUT_RR_DIVERGENCE = const(1)
_OUT_AF_MARKOV = const(2)
_OUT_FIELDS = ("rr_entropy", "rr_divergence", "af_markov")
_BEAT_RR_MS = const(12)

_WHOLE = const(1 << 16)
_FEWEST = const(16)  # transitions, before there is a verdict
_SHORT = const(0)
_REGULAR = const(1)
_LONG = const(2)
_TYPICAL_OF_AF = (56, 114, 62, 101, 350, 96, 60, 114, 35)  # thousandths


@micropython.viper
def _surprise(share: int) -> int:
    """-p log2(p), from Q16 to Q16. A parabola gives the logarithm to within 0.008."""
    if share <= 0:
        return 0
    mantissa = share
    bits = 0  # Q10
    while mantissa < _WHOLE:
        mantissa <<= 1
        bits += 1 << 10
    x = (mantissa >> 6) - 1024
    return share * (bits - x - (x * (1024 - x) * 355 >> 20)) >> 10


def _count(state: ptr32, rr: int, p_match: int) -> int:
    """Take an interval into the running shares. Short is under 0.85 of the mean, long over 1.15."""
    intervals = state[_INTERVALS] = min(state[_INTERVALS] + 1, _MARKOV_MEMORY)
    state[_MEAN] += ((rr << 8) - state[_MEAN]) // intervals
    mean = state[_MEAN]
    kind = _SHORT if 5120 * rr < 17 * mean else _LONG if 5120 * rr > 23 * mean else _REGULAR
    state[_P_ABSENT] += ((_WHOLE if p_match < 50 else 0) - state[_P_ABSENT]) // intervals
    if state[_LAST_KIND] >= 0:
        count = state[_TRANSITIONS] = min(state[_TRANSITIONS] + 1, _MARKOV_MEMORY)
        for i in range(_SHARES_LENGTH):
            seen = _WHOLE if i == _KINDS * state[_LAST_KIND] + kind else 0
            state[_SHARES + i] += (seen - state[_SHARES + i] + (count >> 1)) // count
    state[_LAST_KIND] = kind
    return kind


def _judge(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    rr = beat[_BEAT_RR_MS]
    if rr == _ABSENT or rr > _LONGEST_MS:
        state[_LAST_KIND] = -1
        return 0
    _count(state, rr, beat[state[_P_FIELD]])
    if state[_TRANSITIONS] < _FEWEST:
        return 0

    entropy = divergence = 0  # Q16, and twice that
    for last in range(_KINDS):
        row = 0
        for i in range(_KINDS * last, _KINDS * last + _KINDS):
            share = state[_SHARES + i]
            typical = state[_TYPICAL + i]
            own = _surprise(share)
            entropy += own
            divergence += 2 * _surprise((share + typical) >> 1) - own - _surprise(typical)
            row += share
        entropy -= _surprise(row)
    field = state[_FIELD]
    disorder = beat[field + _OUT_RR_ENTROPY] = (1000 * entropy) >> 16
    unlike = beat[field + _OUT_RR_DIVERGENCE] = (1000 * divergence) >> 17
    in_af = disorder > 700 and unlike < 140 and state[_P_ABSENT] > _WHOLE >> 2
    beat[field + _OUT_AF_MARKOV] = 1 if in_af else 0
    return 0


class MarkovFibrillation(Module):
    """Entropy and Jensen-Shannon divergence from AF, in thousandths of a bit, and the verdict."""

    FIELDS = _OUT_FIELDS
    NEEDS = ("atrial",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _judge
        state = self.state = words(_WORDS)
        for i, share in enumerate(_TYPICAL_OF_AF):
            state[_TYPICAL + i] = (share << 16) // sum(_TYPICAL_OF_AF)
        state[_FIELD] = fields.index(_OUT_FIELDS[0])
        state[_P_FIELD] = fields.index("p_match")
        state[_LAST_KIND] = -1

    def formats(self) -> dict[str, object]:
        return {"state": "Q16 shares, Q10 logarithms", "rounding": "down", "saturates": False}
