"""Picks the normal-to-normal intervals, the only ones that enter a statistic."""

from embecg._viper import const, ptr32
from embecg.analysis.module import Module, grid_state
from embecg.analysis.pace import follow_pace
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: NN, NN_FIELDS, BEAT.
_GOOD_QUALITY = const(50)
_NORMAL = const(78)
_SHORTEST_NN_MS = const(240)
_LONGEST_NN_MS = const(2000)
_SINUS = const(3)
_LAST_MS = const(6)
_FIELD = const(8)
_NORMALS = const(9)
_WORDS = const(10)
_OUT_NN_MS = const(0)
_OUT_FIELDS = ("nn_ms",)
_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)
_BEAT_QUALITY = const(17)


def _pick(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    rr = beat[_BEAT_RR_MS]
    normals = state[_NORMALS]
    usual = state[_SINUS] >> 8
    if normals == 2 and state[_LAST_MS] != 0:
        usual = min(usual, state[_LAST_MS])
    follow_pace(state, rr)
    if beat[_BEAT_LABEL] != _NORMAL or beat[_BEAT_QUALITY] < _GOOD_QUALITY:
        state[_NORMALS] = 0
        return 0
    state[_NORMALS] = min(normals + 1, 2)
    if normals != 0 and rr >= _SHORTEST_NN_MS and rr <= _LONGEST_NN_MS:
        if usual == 0 or 2 * rr <= 3 * usual:
            beat[state[_FIELD] + _OUT_NN_MS] = rr
    return 0


class NormalIntervals(Module):
    """`nn_ms`: the RR interval, where it joins two good N beats and is from 240 to 2000 ms.

    One of over 1.5 times the sinus pace, or the last such interval, hides a blocked beat.
    """

    FIELDS = _OUT_FIELDS
    NEEDS = ("labels",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _pick
        self.state = grid_state(setup, 0, _WORDS)  # for the pace, which reads no points
        self.state[_FIELD] = fields.index(_OUT_FIELDS[0])

    def formats(self) -> dict[str, object]:
        return {"state": "a Q8 interval", "rounding": "down", "saturates": False}
