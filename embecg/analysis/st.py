"""The ST segment's level, slope and shape, and episodes of change.

Baseline drift is taken out twice: by a parabola through the isoelectric levels of three beats,
which puts the figures one beat behind, and by smoothing over about twelve beats.
"""

from embecg._viper import const, ptr32
from embecg.analysis.module import Module, grid_state
from embecg.analysis.points import resample
from embecg.setup import Setup

SHAPES = ("horizontal", "rising", "falling", "concave", "convex")

# Written by tools/generate.py from layout.py: ST, ST_FIELDS, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_GOOD_QUALITY = const(50)
_NORMAL = const(78)
_LONGEST_MS = const(2500)
_LARGEST_UV = const(16000)
_EPISODE_MS = const(30000)
_ST_LEVELS = const(3)
_MASK = const(0)
_FS = const(1)
_FIELD = const(3)
_GAIN = const(4)
_MARKED = const(5)
_ONSET = const(6)
_J_POINT = const(7)
_STEP_MS = const(8)
_DELAY_MS = const(9)
_KNOTS = const(10)
_KNOT = const(11)
_SINCE_MS = const(12)
_LAST_SPAN_MS = const(13)
_LAST_DRIFT = const(14)
_BEATS = const(15)
_REFERENCE = const(16)
_LEARNT_MS = const(17)
_BEYOND_MS = const(18)
_CALM_MS = const(19)
_EPISODE = const(20)
_RAW = const(21)
_ROUGH = const(24)
_SMOOTH = const(27)
_POINTS = const(30)
_POINTS_LENGTH = const(16)
_WORDS = const(46)
_OUT_ST_UV = const(0)
_OUT_ST_SLOPE_UV_S = const(1)
_OUT_ST_SHAPE = const(2)
_OUT_ST_CHANGE_UV = const(3)
_OUT_ST_EPISODE = const(4)
_OUT_FIELDS = ("st_uv", "st_slope_uv_s", "st_shape", "st_change_uv", "st_episode")
_BEAT_QRS_ON = const(4)
_BEAT_QRS_OFF = const(7)
_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)
_BEAT_QUALITY = const(17)

_HORIZONTAL = const(0)
_RISING = const(1)
_FALLING = const(2)
_CONCAVE = const(3)
_CONVEX = const(4)
_EARLY = const(0)
_MIDDLE = const(1)
_LATE = const(2)
_POINTS_A_LEVEL = const(6)
_FEWEST = const(6)  # beats, before there are figures
_FURTHEST_MARK = const(150 << 8)
_MOST_CHANGE = const(400 << 4)  # Q4 uV, that one beat may bring into the mean
_STEEP = const(1750)  # uV/s: 35 degrees on paper at 25 mm/s and 10 mm/mV


def _microvolts(state: ptr32, units: int) -> int:
    """From units of 16 counts, saturating."""
    uv = (max(-65536, min(units, 65536)) * 4727 // state[_GAIN] + 512) >> 10
    return max(-_LARGEST_UV, min(uv, _LARGEST_UV))


def _mean_of_four(state: ptr32, first: int) -> int:
    return (state[first] + state[first + 1] + state[first + 2] + state[first + 3] + 2) >> 2


def _absorb(state: ptr32, rise: int) -> int:
    """Takes the drift out of the last beat, now that the baseline is known to `rise` after it."""
    span = state[_SINCE_MS]
    drift = (rise << 10) // span
    bend = drift - state[_LAST_DRIFT] if state[_KNOTS] == 2 else 0
    beats = state[_BEATS] = min(state[_BEATS] + 1, 8)
    for i in range(_ST_LEVELS):
        t = state[_DELAY_MS] + _POINTS_A_LEVEL * i * state[_STEP_MS]
        baseline = t * (drift + bend * (t - span) // (span + state[_LAST_SPAN_MS]))  # Q10 uV
        change = (state[_RAW + i] << 4) - (baseline >> 6) - state[_ROUGH + i]
        if beats > 1:
            change = max(-_MOST_CHANGE, min(change, _MOST_CHANGE))
        state[_ROUGH + i] += (change + (beats >> 1)) // beats
        lag = state[_ROUGH + i] - state[_SMOOTH + i]
        state[_SMOOTH + i] += lag if beats <= 3 else (lag + 2) >> 2
    state[_LAST_DRIFT] = drift
    state[_LAST_SPAN_MS] = span
    return span


def _follow(state: ptr32, span: int) -> int:
    """Keeps the reference level and the episode, and returns the change from the reference."""
    apart = (state[_SMOOTH + _LATE] << 8) - state[_REFERENCE]
    if state[_LEARNT_MS] < _EPISODE_MS:
        state[_LEARNT_MS] += span
        state[_REFERENCE] += (apart >> 8) * ((span << 8) // state[_LEARNT_MS])
        return _ABSENT
    change = (apart + 2048) >> 12  # uV
    size = abs(change)
    if state[_EPISODE] == 0:
        if size < 50:  # slow changes, as of posture or the hour, are followed at 3 uV a minute
            state[_REFERENCE] += span // 5 if change > 0 else 0 - span // 5
        state[_BEYOND_MS] = state[_BEYOND_MS] + span if size >= 100 else 0
        if state[_BEYOND_MS] >= _EPISODE_MS:
            state[_EPISODE] = 1 if change > 0 else -1
            state[_CALM_MS] = 0
    else:
        state[_CALM_MS] = state[_CALM_MS] + span if change * state[_EPISODE] < 50 else 0
        if state[_CALM_MS] >= _EPISODE_MS:
            state[_EPISODE] = state[_BEYOND_MS] = 0
    return change


def _shape(first: int, second: int) -> int:
    """From the slopes of the segment's two halves."""
    rising = first > _STEEP or second > _STEEP
    falling = first < -_STEEP or second < -_STEEP
    if rising and falling:
        return _CONCAVE if first < 0 else _CONVEX
    return _RISING if rising else _FALLING if falling else _HORIZONTAL


def _report(state: ptr32, beat: ptr32, span: int) -> int:
    field = state[_FIELD]
    middle = state[_SMOOTH + _MIDDLE]
    first = (middle - state[_SMOOTH + _EARLY]) * 125 // (12 * state[_STEP_MS])  # uV/s
    second = (state[_SMOOTH + _LATE] - middle) * 125 // (12 * state[_STEP_MS])
    beat[field + _OUT_ST_UV] = (state[_SMOOTH + _LATE] + 8) >> 4
    beat[field + _OUT_ST_SLOPE_UV_S] = (first + second + 1) >> 1
    beat[field + _OUT_ST_SHAPE] = _shape(first, second)
    change = beat[field + _OUT_ST_CHANGE_UV] = _follow(state, span)
    if change != _ABSENT:
        beat[field + _OUT_ST_EPISODE] = state[_EPISODE]
    return 0


def _follow_marks(state: ptr32, onset: int, end: int) -> int:
    """Take a QRS's bounds, in samples from R, into their running means."""
    marked = state[_MARKED] = min(state[_MARKED] + 1, 32)
    state[_ONSET] += (max(256000 * onset // state[_FS], -_FURTHEST_MARK) - state[_ONSET]) // marked
    # A shifted segment draws the J mark late, so the earlier marks count for more.
    later = min(256000 * end // state[_FS], _FURTHEST_MARK) - state[_J_POINT]
    state[_J_POINT] += later // (marked if later > 0 else min(marked, 3))
    return marked


def _take_levels(state: ptr32, history: ptr32, r: int, rr: int, isoelectric: int) -> int:
    """The faster the heart, the sooner the T wave begins, and so the closer the levels lie."""
    step = state[_STEP_MS] = 5 if rr >= 750 or rr == _ABSENT else 4 if rr >= 625 else 3
    late_ms = 80 if step == 5 else 15 * step
    first = (state[_J_POINT] >> 4) + 16 * late_ms - 216 * step  # Q4 ms
    state[_DELAY_MS] = (first + 24 * step - (state[_ONSET] >> 4) + 256) >> 4
    resample(state, history, r, first, step, _POINTS_LENGTH)
    for i in range(_ST_LEVELS):
        level = _mean_of_four(state, _POINTS + _POINTS_A_LEVEL * i)
        state[_RAW + i] = _microvolts(state, level - isoelectric)
    return step


def _measure(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    rr = beat[_BEAT_RR_MS]
    if rr < 200 or rr > _LONGEST_MS - state[_SINCE_MS]:
        state[_KNOTS] = state[_SINCE_MS] = 0
    else:
        state[_SINCE_MS] += rr
    onset = beat[_BEAT_QRS_ON]
    end = beat[_BEAT_QRS_OFF]
    if beat[_BEAT_LABEL] != _NORMAL or onset == _ABSENT or end == _ABSENT:
        return 0
    if beat[_BEAT_QUALITY] < _GOOD_QUALITY:
        return 0
    _follow_marks(state, onset, end)

    resample(state, history, r, (state[_ONSET] >> 4) - 23 * 16, 5, 4)
    isoelectric = _mean_of_four(state, _POINTS)
    knot = isoelectric + (history[r & state[_MASK]] >> 4)
    if state[_KNOTS]:
        span = _absorb(state, _microvolts(state, knot - state[_KNOT]))
        if state[_BEATS] >= _FEWEST:
            _report(state, beat, span)
    state[_KNOTS] = 2 if state[_KNOTS] else 1
    state[_KNOT] = knot
    state[_SINCE_MS] = 0
    return _take_levels(state, history, r, rr, isoelectric)


class StSegment(Module):
    """`st_uv` is the level 80 ms after the J point, 60 ms above 80 beats a minute and 45 ms
    above 96. `st_shape` indexes SHAPES.

    `st_change_uv` is from the level of the first 30 s; `st_episode` turns 1 or -1 after 30 s
    beyond 100 uV of change, and 0 after 30 s within 50 uV."""

    FIELDS = _OUT_FIELDS
    NEEDS = ("labels",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _measure
        self.state = grid_state(setup, _POINTS, _WORDS)
        self.state[_FIELD] = fields.index(_OUT_FIELDS[0])
        self.state[_GAIN] = setup.gain

    def formats(self) -> dict[str, object]:
        return {"state": "Q4 uV levels, Q10 drift", "rounding": "nearest", "saturates": True}
