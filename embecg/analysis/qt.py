"""The QT interval corrected for heart rate."""

from embecg._viper import const, ptr32, words
from embecg.analysis.arithmetic import square_root
from embecg.analysis.module import Module
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: QT, QT_FIELDS, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_GOOD_QUALITY = const(50)
_FIELD = const(0)
_NN_FIELD = const(1)
_WORDS = const(2)
_OUT_QTC_BAZETT = const(0)
_OUT_QTC_FRIDERICIA = const(1)
_OUT_QTC_HODGES = const(2)
_OUT_QTC_FRAMINGHAM = const(3)
_OUT_FIELDS = ("qtc_bazett", "qtc_fridericia", "qtc_hodges", "qtc_framingham")
_BEAT_QT_MS = const(16)
_BEAT_QUALITY = const(17)


def _cube_root(rr: int) -> int:
    """Of `rr` ms as seconds, in Q12: Newton's method in Q9, and one more step for the last bits."""
    cube = 134218 * rr  # Q27
    root = 512
    for _ in range(4):
        root = (2 * root + cube // (root * root) + 1) // 3
    return ((root << 4) + (cube // root << 3) // root + 1) // 3


def _correct(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    qt = beat[_BEAT_QT_MS]
    rr = beat[state[_NN_FIELD]]
    if qt == _ABSENT or rr == _ABSENT or beat[_BEAT_QUALITY] < _GOOD_QUALITY:
        return 0
    field = state[_FIELD]
    square = square_root(256000 * rr)  # 16000 times the root of RR in seconds
    cube = _cube_root(rr)
    beat[field + _OUT_QTC_BAZETT] = (16000 * qt + (square >> 1)) // square
    beat[field + _OUT_QTC_FRIDERICIA] = ((qt << 12) + (cube >> 1)) // cube
    beat[field + _OUT_QTC_HODGES] = qt - 105 + (105000 + (rr >> 1)) // rr
    beat[field + _OUT_QTC_FRAMINGHAM] = qt + (154 * (1000 - rr) + 500) // 1000
    return 0


class CorrectedQt(Module):
    """In ms, for each good beat that has a QT interval and ends a normal-to-normal interval."""

    FIELDS = _OUT_FIELDS
    NEEDS = ("nn",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _correct
        self.state = words(_WORDS)
        self.state[_FIELD] = fields.index(_OUT_FIELDS[0])
        self.state[_NN_FIELD] = fields.index("nn_ms")

    def formats(self) -> dict[str, object]:
        return {"state": "none; Q12 roots", "rounding": "nearest", "saturates": False}
