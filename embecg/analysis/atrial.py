"""How well the stretch before each QRS repeats: high with P waves, near zero in fibrillation."""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.arithmetic import square_root
from embecg.analysis.module import Module
from embecg.analysis.points import grid_state, resample
from embecg.setup import Setup

_BEAT_ABSENT = const(-0x3FFFFFFF)
_BEAT_QRS_ON = const(4)
_SLOPES = const(14)
_STEEPEST = const(2047)
_MEMORY = const(8)

_FS = const(1)
_FIELD = const(3)
_BEATS = const(4)
_ONSET = const(5)  # Q8 ms
_POINTS = const(6)
_TEMPLATE = const(22)  # Q4
_SIZE = const(36)


@micropython.viper
def _match(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    if state[_BEATS] < _MEMORY:
        state[_BEATS] += 1
    beats = state[_BEATS]
    if beat[_BEAT_QRS_ON] != _BEAT_ABSENT:
        onset = 256000 * beat[_BEAT_QRS_ON] // state[_FS]
        if onset < -150 * 256:
            onset = -150 * 256
        state[_ONSET] += (onset - state[_ONSET]) // beats
    resample(state, history, r, (state[_ONSET] >> 4) - 188 * 16, 12, _SLOPES + 2)
    total = _SLOPES >> 1
    for i in range(_POINTS, _POINTS + _SLOPES):
        x = state[i + 2] - state[i]
        if x > _STEEPEST:
            x = _STEEPEST
        elif x < -_STEEPEST:
            x = -_STEEPEST
        state[i] = x
        total += x
    mean = total // _SLOPES
    own = usual = shared = 0
    for i in range(_SLOPES):
        x = state[_POINTS + i] - mean
        y = (state[_TEMPLATE + i] + 8) >> 4
        own += x * x
        usual += y * y
        shared += x * y
        state[_TEMPLATE + i] += ((x << 4) - state[_TEMPLATE + i]) // beats
    scale = int(square_root(own)) * int(square_root(usual))
    if scale:
        while scale > 1 << 22:
            scale >>= 1
            shared >>= 1
        percent = (100 * shared + (scale >> 1)) // scale
        beat[state[_FIELD]] = 100 if percent > 100 else -100 if percent < -100 else percent
    return 0


class Atrial(Module):
    """`p_match`: the correlation, in percent, of the 180 ms before the QRS with recent beats'."""

    FIELDS = ("p_match",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _match
        self.state = grid_state(setup, _POINTS, _SIZE)
        self.state[_FIELD] = fields.index("p_match")
        self.state[_ONSET] = -50 * 256

    def formats(self) -> dict[str, object]:
        return {"state": "12-bit slopes, Q4 template", "rounding": "nearest", "saturates": True}
