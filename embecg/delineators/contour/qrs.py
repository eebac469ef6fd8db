"""The QRS: where it begins and ends, and its Q and S.

For an edge, the signal is read outwards, two samples a step, from TAPS_BEHIND and a half steps on
R's other side. So step s has entry TAPS_BEHIND + s of `taps` and `bends`, and entry k starts at
sample 2 k + 1.
"""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour.grid import sample, share
from embecg.delineators.contour.network import mean_time, weigh

# Written by tools/generate.py from layout.py: CONTOUR, QRS_PLACE, BEAT.
_SECOND = const(16000)
_HALF_SECOND = const(8000)
_ONE = const(512)
_LARGEST_SWING = const(0x7FFFF)
_LEAST_SIZE = const(32)
_QRS_OFF = const(1)
_EDGES = const(2)
_QRS_STEP_MS = const(10)
_QRS_STEP = const(160)
_ONSET_STEPS = const(17)
_END_STEPS = const(21)
_STEPS_AHEAD = const(7)
_TAPS_BEHIND = const(4)
_TAPS_AHEAD = const(4)
_PLACE_INPUTS = const(8)
_MASK = const(0)
_FS = const(1)
_LEAST_Q = const(2)
_R = const(4)
_LEVEL = const(6)
_SHAPE = const(7)
_STEEPEST = const(9)
_SPAN = const(10)
_HEIGHT = const(11)
_BALANCE = const(12)
_POLARITY = const(13)
_ONSET = const(14)
_END = const(15)
_SHARPNESS = const(42)
_AGES = const(58)
_USUAL_EDGES = const(64)
_TAPS = const(130)
_FIRST_TAPS = const(162)
_TIMES = const(183)
_SAMPLES = const(247)
_BENDS = const(375)
_INPUTS = const(404)
_QRS_BEND = const(0)
_QRS_BEND_AHEAD = const(1)
_QRS_LIKE_R = const(2)
_QRS_DRIFT_AHEAD = const(3)
_QRS_DRIFT_BEYOND = const(4)
_QRS_HEIGHT = const(5)
_QRS_REST = const(6)
_QRS_DISTANCE = const(7)
_BEAT_QRS_ON = const(4)
_BEAT_Q = const(5)
_BEAT_S = const(6)
_BEAT_QRS_OFF = const(7)

_UNSET = const(_LARGEST_SWING + 1)
_PAST_BUSY = const(4)  # steps
_TOO_STEEP = const(410)  # for an edge: the tap of a third of the steepest slope


@micropython.viper
def _take_steps(state: ptr32, farthest: int) -> int:
    """Soften each step's travel into `taps`, and its bend, which has 22 bits, into `bends`.

    Returns the last step that could be the edge: PAST_BUSY beyond the last that is not calm.
    """
    calm = state[_STEEPEST] >> 4
    busy = farthest - 1
    while busy:
        at = _SAMPLES + 2 * _TAPS_BEHIND + 1 + 2 * busy
        early = state[at + 1] - state[at]
        late = state[at + 2] - state[at + 1]
        if (early if early > 0 else 0 - early) + (late if late > 0 else 0 - late) > calm:
            break
        busy -= 1
    last = busy + _PAST_BUSY
    if last > farthest:
        last = farthest

    knee = state[_STEEPEST] // 12
    late = state[_SAMPLES + 1] - state[_SAMPLES]
    for k in range(_TAPS_BEHIND + _TAPS_AHEAD + last):
        at = _SAMPLES + 1 + 2 * k
        early = state[at + 1] - state[at]
        bend = early - late if early > late else late - early
        late = state[at + 2] - state[at + 1]
        bend += early - late if early > late else late - early
        travel = (early if early > 0 else 0 - early) + (late if late > 0 else 0 - late)
        state[_TAPS + k] = (travel << 9) // (travel + knee)
        state[_BENDS + k] = (bend << 9) // (bend + calm)
    return last


@micropython.viper
def _survey(state: ptr32, count: int) -> int:
    """Set `span` and `sharpness`, and return the travel of `count` samples, which has 26 bits."""
    top = bottom = state[_SAMPLES]
    travel = 0
    for i in range(1, count):
        here = state[_SAMPLES + i]
        if here > top:
            top = here
        if here < bottom:
            bottom = here
        if i > 1:
            slope = here - state[_SAMPLES - 1 + i]
            travel += slope if slope > 0 else 0 - slope
    state[_SPAN] = top - bottom + _LEAST_SIZE
    state[_SHARPNESS] = (state[_STEEPEST] << 9) // (state[_STEEPEST] + state[_SPAN])
    return travel + _LEAST_SIZE


@micropython.viper
def _list_places(state: ptr32, last: int, way: int, samples: int) -> int:
    """Make a place of each step that is flat enough, and of the last. Returns their number."""
    rest = travel = int(_survey(state, samples))
    slope_knee = state[_SPAN] // 12
    knee = state[_SPAN] >> 3
    floor = state[_SAMPLES - 1 + samples]
    x = state[_SAMPLES + 2 * _TAPS_BEHIND + 1] - floor
    r_height = (x << 9) // (knee + (x if x > 0 else 0 - x))
    count = 0
    for step in range(-_TAPS_BEHIND, last + 1):
        at = _SAMPLES + 2 * _TAPS_BEHIND + 1 + 2 * step
        here = state[at]
        early = state[at + 1] - here
        late = state[at + 2] - state[at + 1]
        rest -= (early if early > 0 else 0 - early) + (late if late > 0 else 0 - late)
        if step > 0 and (state[_TAPS + _TAPS_BEHIND + step] < _TOO_STEEP or step == last):
            bend = _BENDS + _TAPS_BEHIND + step
            row = _INPUTS + _PLACE_INPUTS * count
            state[row + _QRS_BEND] = state[bend]
            state[row + _QRS_BEND_AHEAD] = (state[bend + 1] + state[bend + 2]) >> 1
            x = here - floor
            state[row + _QRS_LIKE_R] = r_height * x // (knee + (x if x > 0 else 0 - x))
            x = here - state[at - 4]
            heading = (x << 9) // ((knee >> 4) + 1 + (x if x > 0 else 0 - x))
            x = state[at + 4] - here
            state[row + _QRS_DRIFT_AHEAD] = heading * x // (slope_knee + (x if x > 0 else 0 - x))
            x = state[at + 12] - state[at + 4]
            state[row + _QRS_DRIFT_BEYOND] = heading * x // (slope_knee + (x if x > 0 else 0 - x))
            # While the onset is sought the level is unknown; 60 ms further out stands for it.
            x = here - state[at + 12] if way < 0 else here
            state[row + _QRS_HEIGHT] = heading * x // (knee + (x if x > 0 else 0 - x))
            state[row + _QRS_REST] = (rest << 4) // (travel >> 5)
            state[row + _QRS_DISTANCE] = step * (_ONE // 16)
            state[_FIRST_TAPS + count] = step
            state[_TIMES + count] = way * step * _QRS_STEP
            count += 1
    return count


@micropython.viper
def update_edge(state: ptr32, history: ptr32, network: int) -> int:
    """Find QRS_ON or QRS_OFF, and return the shape's mean += (found - mean) / min(beats, 3)."""
    way = -1
    farthest = _ONSET_STEPS
    if network == _QRS_OFF:
        way = 1
        farthest = _END_STEPS
    start = way * (-_TAPS_BEHIND * _QRS_STEP - _QRS_STEP // 2)
    samples = 2 * (_TAPS_BEHIND + _STEPS_AHEAD + 1 + farthest)
    sample(state, history, start, way * (_QRS_STEP_MS // 2), samples)
    last = int(_take_steps(state, farthest))
    count = int(_list_places(state, last, way, samples))
    found = int(mean_time(state, int(weigh(state, network, count)), count))
    age = state[_AGES + state[_SHAPE]]
    mean = _USUAL_EDGES + network + _EDGES * state[_SHAPE]
    state[mean] += (found - state[mean]) // (age + 1 if age < 2 else 3)
    return state[mean]


@micropython.viper
def measure(state: ptr32, history: ptr32, beat: ptr32) -> int:
    """Mark the QRS, and set its height and balance, with R turned upright. The sums have 29 bits.

    Q and S are the lowest points before R and from R on, if they are 1/64 of the QRS and `least_q`
    below its edge. balance = sum(height) / (sum(|height|) + 512).
    """
    first = beat[_BEAT_QRS_ON] = (state[_ONSET] * state[_FS] + _HALF_SECOND) // _SECOND
    last = beat[_BEAT_QRS_OFF] = (state[_END] * state[_FS] + _HALF_SECOND) // _SECOND
    r = state[_R]
    mask = state[_MASK]
    level = state[_LEVEL]
    sign = state[_POLARITY] = 1 if history[r & mask] >= level else -1
    top = bottom = total = area = height = first_height = 0
    lowest = q_height = _UNSET
    lowest_at = q = first
    for t in range(first, last + 1):
        height = sign * (history[(r + t) & mask] - level)
        if height > 0:
            if height > _LARGEST_SWING:
                height = _LARGEST_SWING
            if height > top:
                top = height
            area += height
        else:
            if height < -_LARGEST_SWING:
                height = -_LARGEST_SWING
            if height < bottom:
                bottom = height
            area -= height
        total += height
        if t == first:
            first_height = height
        elif t == 0:
            q = lowest_at
            q_height = lowest
            lowest = _UNSET
        if height < lowest:
            lowest = height
            lowest_at = t

    size = state[_HEIGHT] = top - bottom + _LEAST_SIZE
    state[_BALANCE] = sign * int(share(total, area + 512))
    least = size >> 6
    if least < state[_LEAST_Q]:
        least = state[_LEAST_Q]
    if first_height - q_height > least:
        beat[_BEAT_Q] = q
    if height - lowest > least:
        beat[_BEAT_S] = lowest_at
    return size
