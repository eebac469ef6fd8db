"""The QT interval corrected for heart rate."""

from embecg._viper import const, ptr32, words
from embecg.analysis.arithmetic import square_root
from embecg.analysis.module import Module
from embecg.setup import Setup

_BEAT_ABSENT = const(-0x3FFFFFFF)
_BEAT_QT_MS = const(16)

_FIELD = const(0)
_NN_FIELD = const(1)


def _correct(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    qt = beat[_BEAT_QT_MS]
    rr = beat[state[_NN_FIELD]]
    if qt == _BEAT_ABSENT or rr == _BEAT_ABSENT:
        return 0
    field = state[_FIELD]
    root = square_root(256000 * rr)
    beat[field] = (16000 * qt + (root >> 1)) // root

    cube = 134218 * rr  # seconds in Q27
    root = 512
    for _ in range(4):  # Newton's method, in Q9
        root = (2 * root + cube // (root * root) + 1) // 3
    root = ((root << 4) + (cube // root << 3) // root + 1) // 3  # once more, into Q12
    beat[field + 1] = ((qt << 12) + (root >> 1)) // root

    beat[field + 2] = qt - 105 + (105000 + (rr >> 1)) // rr
    beat[field + 3] = qt + (154 * (1000 - rr) + 500) // 1000
    return 0


class CorrectedQt(Module):
    """In ms, for each beat that has a QT interval and ends a normal-to-normal interval."""

    FIELDS = ("qtc_bazett", "qtc_fridericia", "qtc_hodges", "qtc_framingham")
    NEEDS = ("nn",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _correct
        self.state = words(_NN_FIELD + 1)
        self.state[_FIELD] = fields.index("qtc_bazett")
        self.state[_NN_FIELD] = fields.index("nn_ms")

    def formats(self) -> dict[str, object]:
        return {"state": "none; Q12 roots", "rounding": "nearest", "saturates": False}
