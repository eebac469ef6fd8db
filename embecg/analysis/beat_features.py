"""Describes each beat against the wearer's own usual beat, which is learnt as the record runs.

Shares, contrasts and distances are in Q12.
"""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.arithmetic import fraction
from embecg.analysis.points import grid_state, resample
from embecg.setup import Setup

_ONE = const(4096)
_TEMPLATES = const(6)
_SAME_SHAPE = const(1024)
_MEMORY = const(8)
_LONGEST_MS = const(2500)

# A description: slopes of the QRS, levels of the whole beat, then single measures.
_LEVELS = const(22)
_SIZE = const(32)
_BULK = const(33)
_SPREAD = const(34)
_SHARPNESS = const(35)
_EARLY = const(36)
_PAUSE = const(37)
_P_MATCH = const(38)
_MEASURES = const(39)
# A template is a mean description, and:
_WEIGHT = const(39)  # recent beats of this shape, early ones counting less
_MEMBERS = const(40)
_STRIDE = const(41)

_FS = const(1)
_MEAN_RR = const(3)  # Q4 ms
_LAST_RR = const(4)
_INTERVALS = const(5)
_USUAL_RUN = const(6)
_SCATTER = const(7)  # Q16, as are the next three: the mean novelty
_SLOPE_SCATTER = const(8)  # of usual beats about their template
_LEVEL_SCATTER = const(9)
_IRREGULARITY = const(10)  # the mean step between usual beats
_STEP = const(11)  # this interval against the one before
_NOVELTY = const(12)  # the distance to the nearest known shape
_POINTS = const(13)
_OWN = const(53)  # this beat's description
_FIRST = const(_OWN + _MEASURES)
_END = const(_FIRST + _TEMPLATES * _STRIDE)


def _contrast(a: int, b: int) -> int:
    return fraction(a - b, a + b)


@micropython.viper
def _distance(state: ptr32, one: int, other: int, count: int) -> int:
    apart = 0
    size = 1
    stop = one + count
    while one < stop:
        a = state[one]
        b = state[other]
        apart += a - b if a > b else b - a
        size += (a if a > 0 else 0 - a) + (b if b > 0 else 0 - b)
        one += 1
        other += 1
    return int(fraction(apart, size))


@micropython.viper
def _centre(state: ptr32, history: ptr32, r: int, guess: int, reach: int) -> int:
    """Of the slopes, in Q4 ms: a detector may take R on one beat and S on the next."""
    resample(state, history, r, guess - 160 * reach, 10, 2 * reach + 1)
    steepest = moment = 0
    for i in range(_POINTS, _POINTS + 2 * reach - 1):
        x = state[i + 2] - state[i]
        state[i] = x = x if x > 0 else 0 - x
        if x > steepest:
            steepest = x
    total = 1
    for i in range(2 * reach - 1):
        x = state[_POINTS + i] - (steepest >> 2)
        if x > 0:
            total += x
            moment += x * (i + 1 - reach)
    return guess + (160 * moment + (total >> 1)) // total


@micropython.viper
def _describe(state: ptr32, history: ptr32, r: int) -> int:
    centre = int(_centre(state, history, r, int(_centre(state, history, r, 0, 15)), 11))
    resample(state, history, r, centre - 120 * 16, 10, 40)
    size = 1
    spread = bends = total = tilt = bulk = 0
    for i in range(_LEVELS):
        state[_OWN + i] = x = state[_POINTS + i + 2] - state[_POINTS + i]
        if i:
            bend = x - state[_OWN + i - 1]
            bends += bend if bend > 0 else 0 - bend
        if x < 0:
            x = 0 - x
        size += x
        spread += x * (i - 11 if i > 11 else 11 - i)
    for i in range(10):
        k = _POINTS + 4 * i
        state[_OWN + _LEVELS + i] = x = state[k] + state[k + 1] + state[k + 2] + state[k + 3]
        total += x
        tilt += x * (2 * i - 9)
    for i in range(10):  # less the line that fits best, which is mostly the baseline's drift
        x = (330 * state[_OWN + _LEVELS + i] - 33 * total - tilt * (2 * i - 9) + 660) // 1320
        state[_OWN + _LEVELS + i] = x
        bulk += 4 * x if x > 0 else -4 * x
    state[_OWN + _SIZE] = size
    state[_OWN + _BULK] = int(fraction(bulk, bulk + size))
    state[_OWN + _SPREAD] = int(fraction(spread, 8 * size))
    state[_OWN + _SHARPNESS] = int(fraction(bends, 2 * size))
    return 0


def _time(state: ptr32, before: int, after: int) -> int:
    fs = state[_FS]
    rr = 16000 * before // fs if 2 * before < 5 * fs else 16 * _LONGEST_MS
    following = 16000 * after // fs if 4 * after <= 3 * fs else 0
    state[_OWN + _EARLY] = state[_OWN + _PAUSE] = state[_STEP] = 0
    if rr:
        if state[_MEAN_RR]:
            state[_OWN + _EARLY] = _contrast(rr, state[_MEAN_RR])
        if state[_LAST_RR]:
            state[_STEP] = _contrast(rr, state[_LAST_RR])
        if following == 0:  # past 750 ms, the next beat may not be known yet
            following = rr if rr > state[_MEAN_RR] else state[_MEAN_RR]
            if following < 16 * 750:
                following = 16 * 750
        state[_OWN + _PAUSE] = _contrast(following, rr)
        if state[_INTERVALS] < _MEMORY:
            state[_INTERVALS] += 1
        state[_MEAN_RR] += (rr - state[_MEAN_RR] + (state[_INTERVALS] >> 1)) // state[_INTERVALS]
    state[_LAST_RR] = rr
    return 0


@micropython.viper
def _learn(state: ptr32) -> int:
    """Adds the beat to the nearest template, or starts one in place of the least used."""
    nearest = _ONE
    own = rarest = _FIRST
    for template in range(_FIRST, _END, _STRIDE):
        if state[template + _MEMBERS]:
            apart = int(_distance(state, _OWN, template, _LEVELS))
            if apart < nearest:
                nearest = apart
                own = template
        state[template + _WEIGHT] -= (state[template + _WEIGHT] + 32) >> 6
        if state[template + _WEIGHT] < state[rarest + _WEIGHT]:
            rarest = template
    state[_NOVELTY] = nearest if state[_FIRST + _MEMBERS] else 0
    if nearest > _SAME_SHAPE:
        own = rarest
        state[own + _WEIGHT] = state[own + _MEMBERS] = 0
    if state[own + _MEMBERS] < _MEMORY:
        state[own + _MEMBERS] += 1
    members = state[own + _MEMBERS]
    for i in range(_MEASURES):
        state[own + i] += (state[_OWN + i] - state[own + i] + (members >> 1)) // members
    state[own + _WEIGHT] += _ONE >> 2 if state[_OWN + _EARLY] < -256 else _ONE
    return own


def _usual(state: ptr32) -> int:
    """The template that is common, on time and narrow."""
    usual = _FIRST
    best = 0
    for template in range(_FIRST, _END, _STRIDE):
        bulk = state[template + _BULK] + 512
        score = (state[template + _WEIGHT] << 11) // (bulk * bulk >> 8)
        if score > best:
            best = score
            usual = template
    return usual


def features(
    state: ptr32, history: ptr32, out: ptr32, r: int, before: int, after: int, p_match: int
) -> int:
    """Writes the 25 inputs of the network to `out`."""
    _describe(state, history, r)
    _time(state, before, after)
    state[_OWN + _P_MATCH] = p_match
    own = _learn(state)
    usual = _usual(state)
    out[0] = _distance(state, _OWN, usual, _LEVELS)
    out[1] = _distance(state, _OWN + _LEVELS, usual + _LEVELS, 10)
    if own == usual:
        state[_SLOPE_SCATTER] += out[0] - (state[_SLOPE_SCATTER] >> 4)
        state[_LEVEL_SCATTER] += out[1] - (state[_LEVEL_SCATTER] >> 4)
        out[4] = out[5] = 0
        if state[_USUAL_RUN] < 2:
            state[_USUAL_RUN] += 1
        else:
            step = state[_STEP] if state[_STEP] > 0 else 0 - state[_STEP]
            state[_IRREGULARITY] += (step if step < 512 else 512) - (state[_IRREGULARITY] >> 4)
    else:
        state[_USUAL_RUN] = 0
        out[4] = _distance(state, own, usual, _LEVELS)
        out[5] = _distance(state, own + _LEVELS, usual + _LEVELS, 10)
    state[_SCATTER] += 2 * state[_NOVELTY] - (state[_SCATTER] >> 3)
    out[2] = _contrast(out[0], (state[_SLOPE_SCATTER] >> 4) + 128)
    out[3] = _contrast(out[1], (state[_LEVEL_SCATTER] >> 4) + 128)
    out[6] = state[_NOVELTY]
    out[7] = state[_SCATTER] >> 4
    out[8] = _contrast(state[own + _WEIGHT], state[usual + _WEIGHT])
    out[9] = state[_IRREGULARITY] >> 2
    out[10] = state[_STEP]
    for i in range(4):
        out[11 + i] = _contrast(state[_OWN + _SIZE + i], state[usual + _SIZE + i])
    for i in range(6):
        out[15 + i] = state[_OWN + _BULK + i]
    for i in range(3):
        out[21 + i] = state[own + _EARLY + i]
    out[24] = state[usual + _P_MATCH]
    return 0


def feature_state(setup: Setup) -> ptr32:
    state = grid_state(setup, _POINTS, _END)
    state[_SLOPE_SCATTER] = state[_LEVEL_SCATTER] = _ONE
    return state
