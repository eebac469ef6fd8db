"""How well the stretch before each QRS repeats: high with P waves, near zero in fibrillation."""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.arithmetic import square_root
from embecg.analysis.module import Module, grid_state
from embecg.analysis.pace import follow_pace
from embecg.analysis.points import resample
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: ATRIAL, ATRIAL_FIELDS, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_P_SLOPES = const(14)
_STEEPEST_P = const(2047)
_ATRIAL_MEMORY = const(8)
_FS = const(1)
_FIELD = const(8)
_BEATS = const(9)
_ONSET = const(10)
_TEMPLATE = const(11)
_SLOPES = const(25)
_POINTS = const(39)
_POINTS_LENGTH = const(16)
_WORDS = const(55)
_OUT_P_MATCH = const(0)
_OUT_FIELDS = ("p_match",)
_BEAT_QRS_ON = const(4)
_BEAT_RR_MS = const(12)

_EARLIEST_ONSET = const(-150 << 8)
_WINDOW_MS = const(188)
_STEP_MS = const(12)


@micropython.viper
def _take_slopes(state: ptr32) -> int:
    """From the points, saturating at 12 bits. Returns their mean."""
    total = _P_SLOPES >> 1
    for i in range(_P_SLOPES):
        slope = state[_POINTS + i + 2] - state[_POINTS + i]
        if slope > _STEEPEST_P:
            slope = _STEEPEST_P
        elif slope < -_STEEPEST_P:
            slope = -_STEEPEST_P
        state[_SLOPES + i] = slope
        total += slope
    return total // _P_SLOPES


@micropython.viper
def _correlate(state: ptr32, mean: int, beats: int) -> int:
    """The slopes with the template in percent, or ABSENT. It takes one part in `beats` of them."""
    own = usual = shared = 0
    for i in range(_P_SLOPES):
        x = state[_SLOPES + i] - mean
        y = (state[_TEMPLATE + i] + 8) >> 4
        own += x * x
        usual += y * y
        shared += x * y
        if beats:
            state[_TEMPLATE + i] += ((x << 4) - state[_TEMPLATE + i]) // beats
    scale = int(square_root(own)) * int(square_root(usual))
    while scale > 1 << 22:
        scale >>= 1
        shared >>= 1
    if scale == 0:
        return _ABSENT
    percent = (100 * shared + (scale >> 1)) // scale
    return 100 if percent > 100 else -100 if percent < -100 else percent


def _match(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    beats = 0  # an early beat has another P wave or none, so it is not learnt from
    if follow_pace(state, beat[_BEAT_RR_MS]) == 0:
        beats = state[_BEATS] = min(state[_BEATS] + 1, _ATRIAL_MEMORY)
    if beats != 0 and beat[_BEAT_QRS_ON] != _ABSENT:
        onset = max(256000 * beat[_BEAT_QRS_ON] // state[_FS], _EARLIEST_ONSET)
        state[_ONSET] += (onset - state[_ONSET]) // beats
    resample(state, history, r, (state[_ONSET] >> 4) - 16 * _WINDOW_MS, _STEP_MS, _POINTS_LENGTH)
    beat[state[_FIELD] + _OUT_P_MATCH] = _correlate(state, _take_slopes(state), beats)
    return 0


class Atrial(Module):
    """`p_match`: the correlation, in percent, of the 180 ms before the QRS with that of recent
    beats that were not early."""

    FIELDS = _OUT_FIELDS

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _match
        self.state = grid_state(setup, _POINTS, _WORDS)
        self.state[_FIELD] = fields.index(_OUT_FIELDS[0])
        self.state[_ONSET] = -50 * 256

    def formats(self) -> dict[str, object]:
        return {"state": "12-bit slopes, Q4 template", "rounding": "nearest", "saturates": True}
