"""Picks the normal-to-normal intervals, the only ones that enter a statistic."""

from embecg._viper import const, ptr32, words
from embecg.analysis.module import Module
from embecg.setup import Setup

_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)
_NORMAL = const(78)

_FIELD = const(0)
_LAST_LABEL = const(1)


def _pick(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    rr = beat[_BEAT_RR_MS]
    if beat[_BEAT_LABEL] == _NORMAL and state[_LAST_LABEL] == _NORMAL and rr >= 300 and rr <= 2000:
        beat[state[_FIELD]] = rr
    state[_LAST_LABEL] = beat[_BEAT_LABEL]
    return 0


class NormalIntervals(Module):
    """`nn_ms`: the RR interval, where it joins two N beats and is from 300 to 2000 ms."""

    FIELDS = ("nn_ms",)
    NEEDS = ("labels",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _pick
        self.state = words(_LAST_LABEL + 1)
        self.state[_FIELD] = fields.index("nn_ms")

    def formats(self) -> dict[str, object]:
        return {"state": "one label", "rounding": "none", "saturates": False}
