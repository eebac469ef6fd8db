"""Atrial fibrillation from the transitions between short, regular and long RR intervals."""

from embecg._viper import const, micropython, ptr32, words
from embecg.analysis.module import Module
from embecg.setup import Setup

_BEAT_ABSENT = const(-0x3FFFFFFF)
_BEAT_RR_MS = const(12)
_MEMORY = const(50)
_FEWEST = const(16)
_LONGEST_MS = const(2500)
_TYPICAL_OF_AF = (56, 114, 62, 101, 350, 96, 60, 114, 35)  # thousandths

_MATRIX = const(0)  # Q16 shares of the nine transitions
_TYPICAL = const(9)
_FIELD = const(18)
_P_FIELD = const(19)
_MEAN = const(20)  # Q8 ms
_INTERVALS = const(21)
_TRANSITIONS = const(22)
_LAST_KIND = const(23)  # -1 after a gap
_P_ABSENT = const(24)  # Q16
_SIZE = const(25)


@micropython.viper
def _surprise(share: int) -> int:
    """-p log2(p), from Q16 to Q16. A parabola gives the logarithm to within 0.008."""
    if share <= 0:
        return 0
    x = share
    bits = 0
    while x < 1 << 16:
        x <<= 1
        bits += 1 << 10
    x = (x >> 6) - 1024
    return share * (bits - x - (x * (1024 - x) * 355 >> 20)) >> 10


def _judge(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    rr = beat[_BEAT_RR_MS]
    if rr == _BEAT_ABSENT or rr > _LONGEST_MS:
        state[_LAST_KIND] = -1
        return 0
    if state[_INTERVALS] < _MEMORY:
        state[_INTERVALS] += 1
    state[_MEAN] += ((rr << 8) - state[_MEAN]) // state[_INTERVALS]
    kind = 0 if 5120 * rr < 17 * state[_MEAN] else 2 if 5120 * rr > 23 * state[_MEAN] else 1
    absent = 1 << 16 if beat[state[_P_FIELD]] < 50 else 0
    state[_P_ABSENT] += (absent - state[_P_ABSENT]) // state[_INTERVALS]
    if state[_LAST_KIND] >= 0:
        if state[_TRANSITIONS] < _MEMORY:
            state[_TRANSITIONS] += 1
        count = state[_TRANSITIONS]
        for i in range(9):
            seen = 1 << 16 if i == 3 * state[_LAST_KIND] + kind else 0
            state[_MATRIX + i] += (seen - state[_MATRIX + i] + (count >> 1)) // count
    state[_LAST_KIND] = kind
    if state[_TRANSITIONS] < _FEWEST:
        return 0

    entropy = divergence = row = 0
    for i in range(9):
        share = state[_MATRIX + i]
        typical = state[_TYPICAL + i]
        own = _surprise(share)
        entropy += own
        divergence += 2 * _surprise((share + typical) >> 1) - own - _surprise(typical)
        row += share
        if i % 3 == 2:
            entropy -= _surprise(row)
            row = 0
    field = state[_FIELD]
    beat[field] = entropy = (1000 * entropy) >> 16
    beat[field + 1] = divergence = (1000 * divergence) >> 17
    beat[field + 2] = 1 if entropy > 700 and divergence < 140 and state[_P_ABSENT] > 1 << 14 else 0
    return 0


class MarkovFibrillation(Module):
    """Entropy and Jensen-Shannon divergence from AF, in thousandths of a bit, and the verdict."""

    FIELDS = ("rr_entropy", "rr_divergence", "af_markov")
    NEEDS = ("atrial",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _judge
        state = self.state = words(_SIZE)
        for i, share in enumerate(_TYPICAL_OF_AF):
            state[_TYPICAL + i] = (share << 16) // sum(_TYPICAL_OF_AF)
        state[_FIELD] = fields.index("rr_entropy")
        state[_P_FIELD] = fields.index("p_match")
        state[_LAST_KIND] = -1

    def formats(self) -> dict[str, object]:
        return {"state": "Q16 shares, Q10 logarithms", "rounding": "down", "saturates": False}
