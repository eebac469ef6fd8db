"""Picks the normal-to-normal intervals, the only ones that enter a statistic."""

from embecg._viper import const, ptr32, words
from embecg.analysis.module import Module
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: NN, NN_FIELDS, BEAT.
_NORMAL = const(78)
_SHORTEST_NN_MS = const(300)
_LONGEST_NN_MS = const(2000)
_FIELD = const(0)
_LAST_LABEL = const(1)
_WORDS = const(2)
_OUT_NN_MS = const(0)
_OUT_FIELDS = ("nn_ms",)
_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)


def _pick(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    rr = beat[_BEAT_RR_MS]
    if beat[_BEAT_LABEL] == _NORMAL and state[_LAST_LABEL] == _NORMAL:
        if rr >= _SHORTEST_NN_MS and rr <= _LONGEST_NN_MS:
            beat[state[_FIELD] + _OUT_NN_MS] = rr
    state[_LAST_LABEL] = beat[_BEAT_LABEL]
    return 0


class NormalIntervals(Module):
    """`nn_ms`: the RR interval, where it joins two N beats and is from 300 to 2000 ms."""

    FIELDS = _OUT_FIELDS
    NEEDS = ("labels",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _pick
        self.state = words(_WORDS)
        self.state[_FIELD] = fields.index(_OUT_FIELDS[0])

    def formats(self) -> dict[str, object]:
        return {"state": "one label", "rounding": "none", "saturates": False}
