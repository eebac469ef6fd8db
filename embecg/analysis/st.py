"""The ST segment's level, slope and shape, and episodes of change.

Baseline drift is taken out twice: by a parabola through the isoelectric levels of three beats,
which puts the figures one beat behind, and by smoothing over about twelve beats.
"""

from embecg._viper import const, ptr32
from embecg.analysis.module import Module
from embecg.analysis.points import grid_state, resample
from embecg.setup import Setup

SHAPES = ("horizontal", "rising", "falling", "concave", "convex")

_BEAT_ABSENT = const(-0x3FFFFFFF)
_BEAT_QRS_ON = const(4)
_BEAT_QRS_OFF = const(7)
_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)
_NORMAL = const(78)
_LONGEST_MS = const(2500)
_FEWEST = const(6)
_MOST_CHANGE_UV = const(400)  # that one beat may bring into the mean
_STEEP = const(1750)  # uV/s: 35 degrees on paper at 25 mm/s and 10 mm/mV
_EPISODE_MS = const(30000)

_MASK = const(0)
_FS = const(1)
_FIELD = const(3)
_GAIN = const(4)
_MARKED = const(5)
_ONSET = const(6)  # Q8 ms from R, and a running mean as is the next
_J_POINT = const(7)
_STEP_MS = const(8)  # between the points of the last beat, six of which lie between its levels
_DELAY_MS = const(9)  # from its isoelectric level to its first level
_KNOTS = const(10)  # isoelectric levels in a row, up to two
_KNOT = const(11)  # the last, in units of 16 counts
_SINCE_MS = const(12)
_LAST_SPAN_MS = const(13)
_LAST_DRIFT = const(14)  # Q10 uV/ms
_RAW = const(15)  # early, middle and late level of the last beat, in uV
_ROUGH = const(18)  # the same in Q4, smoothed once
_SMOOTH = const(21)  # and twice
_BEATS = const(24)
_REFERENCE = const(25)  # Q12 uV
_LEARNT_MS = const(26)
_BEYOND_MS = const(27)
_CALM_MS = const(28)
_EPISODE = const(29)
_POINTS = const(30)
_SIZE = const(46)


def _microvolts(state: ptr32, units: int) -> int:
    uv = 65536 if units > 65536 else -65536 if units < -65536 else units
    uv = (uv * 4727 // state[_GAIN] + 512) >> 10
    return 16000 if uv > 16000 else -16000 if uv < -16000 else uv


def _mean_of_four(state: ptr32, first: int) -> int:
    return (state[first] + state[first + 1] + state[first + 2] + state[first + 3] + 2) >> 2


def _absorb(state: ptr32, rise: int) -> int:
    """Takes the drift out of the last beat, now that the baseline is known to `rise` after it."""
    span = state[_SINCE_MS]
    drift = (rise << 10) // span
    bend = drift - state[_LAST_DRIFT] if state[_KNOTS] == 2 else 0
    if state[_BEATS] < 8:
        state[_BEATS] += 1
    beats = state[_BEATS]
    for i in range(3):
        t = state[_DELAY_MS] + 6 * i * state[_STEP_MS]
        baseline = t * (drift + bend * (t - span) // (span + state[_LAST_SPAN_MS]))
        change = (state[_RAW + i] << 4) - (baseline >> 6) - state[_ROUGH + i]
        if beats > 1 and change > 16 * _MOST_CHANGE_UV:
            change = 16 * _MOST_CHANGE_UV
        elif beats > 1 and change < -16 * _MOST_CHANGE_UV:
            change = -16 * _MOST_CHANGE_UV
        state[_ROUGH + i] += (change + (beats >> 1)) // beats
        change = state[_ROUGH + i] - state[_SMOOTH + i]
        state[_SMOOTH + i] += change if beats <= 3 else (change + 2) >> 2
    state[_LAST_DRIFT] = drift
    state[_LAST_SPAN_MS] = span
    return span


def _follow(state: ptr32, span: int) -> int:
    """Keeps the reference level and the episode, and returns the change from the reference."""
    change = (state[_SMOOTH + 2] << 8) - state[_REFERENCE]
    if state[_LEARNT_MS] < _EPISODE_MS:
        state[_LEARNT_MS] += span
        state[_REFERENCE] += (change >> 8) * ((span << 8) // state[_LEARNT_MS])
        return _BEAT_ABSENT
    change = (change + 2048) >> 12
    size = change if change > 0 else 0 - change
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


def _report(state: ptr32, beat: ptr32, span: int) -> int:
    field = state[_FIELD]
    first = (state[_SMOOTH + 1] - state[_SMOOTH]) * 125 // (12 * state[_STEP_MS])
    second = (state[_SMOOTH + 2] - state[_SMOOTH + 1]) * 125 // (12 * state[_STEP_MS])
    rising = first > _STEEP or second > _STEEP
    falling = first < -_STEEP or second < -_STEEP
    beat[field] = (state[_SMOOTH + 2] + 8) >> 4
    beat[field + 1] = (first + second + 1) >> 1
    if rising and falling:
        beat[field + 2] = 3 if first < 0 else 4
    else:
        beat[field + 2] = 1 if rising else 2 if falling else 0
    beat[field + 3] = _follow(state, span)
    if beat[field + 3] != _BEAT_ABSENT:
        beat[field + 4] = state[_EPISODE]
    return 0


def _measure(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    rr = beat[_BEAT_RR_MS]
    if rr < 200 or rr > _LONGEST_MS - state[_SINCE_MS]:
        state[_KNOTS] = state[_SINCE_MS] = 0
    else:
        state[_SINCE_MS] += rr
    onset = beat[_BEAT_QRS_ON]
    end = beat[_BEAT_QRS_OFF]
    if beat[_BEAT_LABEL] != _NORMAL or onset == _BEAT_ABSENT or end == _BEAT_ABSENT:
        return 0
    if state[_MARKED] < 32:
        state[_MARKED] += 1
    onset = 256000 * onset // state[_FS]
    end = 256000 * end // state[_FS]
    state[_ONSET] += (max(onset, -38400) - state[_ONSET]) // state[_MARKED]
    # A shifted segment draws the J mark late, so the earlier marks count for more.
    end = min(end, 38400) - state[_J_POINT]
    state[_J_POINT] += end // (state[_MARKED] if end > 0 else min(state[_MARKED], 3))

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

    # The faster the heart, the sooner the T wave begins.
    state[_STEP_MS] = step = 5 if rr >= 750 or rr < 0 else 4 if rr >= 625 else 3
    late = 80 if step == 5 else 15 * step
    first = (state[_J_POINT] >> 4) + 16 * late - 216 * step
    state[_DELAY_MS] = (first + 24 * step - (state[_ONSET] >> 4) + 256) >> 4
    resample(state, history, r, first, step, 16)
    for i in range(3):
        level = _mean_of_four(state, _POINTS + 6 * i)
        state[_RAW + i] = _microvolts(state, level - isoelectric)
    return 0


class StSegment(Module):
    """`st_uv` is the level 80 ms after the J point, 60 ms above 80 beats a minute and 45 ms
    above 96. `st_shape` indexes SHAPES.

    `st_change_uv` is from the level of the first 30 s; `st_episode` turns 1 or -1 after 30 s
    beyond 100 uV of change, and 0 after 30 s within 50 uV."""

    FIELDS = ("st_uv", "st_slope_uv_s", "st_shape", "st_change_uv", "st_episode")
    NEEDS = ("labels",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _measure
        self.state = grid_state(setup, _POINTS, _SIZE)
        self.state[_FIELD] = fields.index("st_uv")
        self.state[_GAIN] = setup.gain

    def formats(self) -> dict[str, object]:
        return {"state": "Q4 uV levels, Q10 drift", "rounding": "nearest", "saturates": True}
