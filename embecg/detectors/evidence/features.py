"""What is known of a candidate, and what is remembered of those before it.

layout.py says what each feature means. To add one, declare it there, write it here and in the twin,
and fit the weights again. `place` is a candidate's, in the rings.
"""

from embecg._viper import const, copy, micropython, ptr32
from embecg.detectors.evidence.shape import learn_shape, locate, sharpest_bend, take_profile, trace
from embecg.detectors.evidence.tempo import backing, support
from embecg.logarithm import log2

# Written by tools/generate.py from layout.py: EVIDENCE.
_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_MOST_FOUND = const(16)
_ONE = const(256)
_LEAST_SIZE = const(-1536)
_SMALL = const(512)
_CERTAIN = const(2048)
_SHORTEST = const(-512)
_LONGEST = const(768)
_CANDIDATES = const(16)
_SEASONED = const(4)
_POINTS = const(14)
_SAME_SHAPE = const(3072)
_STEEPNESS = const(0)
_SHARPNESS = const(1)
_LENGTH = const(2)
_SHIFT = const(3)
_BULK = const(4)
_STEP = const(5)
_FROM_USUAL = const(6)
_FROM_OTHER = const(7)
_FROM_DECOY = const(8)
_STEEPER = const(9)
_SHARPER = const(10)
_BULKIER = const(11)
_SIZE = const(12)
_OVER_LEVEL = const(13)
_OVER_LAST = const(14)
_OVER_NOISE = const(15)
_OVER_TALLEST = const(16)
_OVER_PREVIOUS = const(17)
_OVER_TROUGH = const(18)
_OVER_FLOOR = const(19)
_PREVIOUS_GAP = const(20)
_WAIT = const(21)
_EARLINESS = const(22)
_SCATTER = const(23)
_NOVICE = const(24)
_ASSURANCE = const(25)
_REPUTE = const(26)
_VARIETY = const(27)
_USUAL_EARLINESS = const(28)
_OVER_SETTLED = const(29)
_OVER_CROWD = const(30)
_KINSHIP = const(31)
_BACKING = const(32)
_WAIT_SUPPORT = const(33)
_OVER_BULKIEST = const(34)
_OVER_PREVIOUS_BODY = const(35)
_WAITED = const(45)
_RIVAL_GAP = const(46)
_RIVAL_SPAN = const(47)
_RIVAL_ODDS = const(48)
_OVER_RIVAL = const(49)
_OVER_RIVAL_BODY = const(50)
_LATER_BACKING = const(51)
_GAP_SUPPORT = const(52)
_SPAN_SUPPORT = const(53)
_MASK = const(54)
_SPAN = const(58)
_MILLIVOLT = const(59)
_FINE_UNIT = const(61)
_R = const(64)
_USUAL_WAIT = const(66)
_BODY = const(67)
_OWN_BODY = const(68)
_STEEPEST = const(69)
_TRAVEL = const(70)
_USUAL_DISTANCE = const(71)
_OTHER_DISTANCE = const(72)
_DECOY_DISTANCE = const(73)
_OWN_STEEPNESS = const(74)
_OWN_SHARPNESS = const(75)
_OWN_BULK = const(76)
_QUALITY = const(77)
_REFRACTORY = const(82)
_NEARBY = const(85)
_FOUND = const(87)
_TIME_UNIT = const(88)
_NEWEST = const(96)
_CROWD = const(98)
_FLOOR = const(99)
_BEATS = const(101)
_LAST_R = const(102)
_LAST_SIZE = const(103)
_LEVEL = const(104)
_SETTLED = const(105)
_SMALL_SIZE = const(106)
_NOISE_LEVEL = const(107)
_USUAL_STEEPNESS = const(108)
_USUAL_SHARPNESS = const(109)
_USUAL_BULK = const(110)
_TRUST = const(111)
_QUALITY_LEVEL = const(112)
_DISTANCE_LEVEL = const(113)
_USUAL_R = const(114)
_USUAL_RR = const(115)
_RR = const(116)
_IRREGULARITY = const(117)
_USUAL_VOTES = const(118)
_CENTRES = const(120)
_SIZES = const(136)
_TROUGHS = const(152)
_ODDS = const(168)
_BODIES = const(184)
_DECOY = const(293)
_SHAPE = const(331)

_OUTLIER = const(2 * _ONE)  # a size further from its running mean counts as this far
_STRAY = const(_ONE // 2)  # and so an interval between beats of the usual shape
_LARGE = const(-3 * _ONE // 2)  # over the tallest nearby, from which a rejected shape is a decoy


@micropython.viper
def towards(mean: int, size: int, shift: int) -> int:
    """A running mean of sizes, moved by 2 ** -shift of the way to one more."""
    over = size - mean
    step = _OUTLIER if over > _OUTLIER else -_OUTLIER if over < -_OUTLIER else over
    return mean + ((step + (1 << (shift - 1))) >> shift)


@micropython.viper
def _octaves(state: ptr32, samples: int) -> int:
    octaves = int(log2(samples)) - state[_TIME_UNIT]
    return _LONGEST if octaves > _LONGEST else _SHORTEST if octaves < _SHORTEST else octaves


@micropython.viper
def _describe_shape(state: ptr32, history: ptr32, place: int) -> int:
    state[_STEP] = int(trace(state, history)) >> 2
    hump = state[_SIZES + place] + state[_MILLIVOLT]
    travel = int(log2(state[_TRAVEL]))
    state[_STEEPNESS] = int(log2(state[_STEEPEST] + 1)) - hump + _ONE
    bend = int(log2(int(sharpest_bend(state, history)) + 1))
    state[_SHARPNESS] = bend - state[_FINE_UNIT] - hump + 2 * _ONE
    state[_LENGTH] = travel - hump - _ONE
    state[_OWN_BODY] = int(log2(state[_BODY] + 1)) - state[_MILLIVOLT]
    state[_BULK] = state[_OWN_BODY] - state[_SIZES + place]
    centre = state[_CENTRES + place]
    mask = state[_MASK]
    change = history[(centre + state[_SPAN]) & mask] - history[(centre - state[_SPAN]) & mask]
    state[_SHIFT] = int(log2((change if change > 0 else 0 - change) + 1)) - travel + 2 * _ONE
    state[_FROM_USUAL] = (state[_USUAL_DISTANCE] >> 3) - 2 * _ONE
    state[_FROM_OTHER] = (state[_OTHER_DISTANCE] >> 3) - 2 * _ONE
    state[_FROM_DECOY] = (state[_DECOY_DISTANCE] >> 3) - 2 * _ONE
    state[_OWN_STEEPNESS] = state[_STEEPNESS]
    state[_OWN_SHARPNESS] = state[_SHARPNESS]
    state[_OWN_BULK] = state[_BULK]
    if state[_BEATS] == 0:
        state[_USUAL_STEEPNESS] = state[_STEEPNESS]
        state[_USUAL_SHARPNESS] = state[_SHARPNESS]
        state[_USUAL_BULK] = state[_BULK]
    state[_STEEPER] = state[_STEEPNESS] - state[_USUAL_STEEPNESS]
    state[_SHARPER] = state[_SHARPNESS] - state[_USUAL_SHARPNESS]
    state[_BULKIER] = state[_BULK] - state[_USUAL_BULK]
    return int(take_profile(state, history))


@micropython.viper
def _describe_size(state: ptr32, place: int) -> int:
    tallest = bulkiest = _LEAST_SIZE
    since = state[_CENTRES + place] - state[_NEARBY] + 1
    for age in range(_CANDIDATES):
        other = (state[_NEWEST] - age) & (_CANDIDATES - 1)
        if (state[_CENTRES + other] - since) & _WRAP >= _HALF_WRAP:
            break
        if other != place:
            if state[_SIZES + other] > tallest:
                tallest = state[_SIZES + other]
            if state[_BODIES + other] > bulkiest:
                bulkiest = state[_BODIES + other]
    size = state[_SIZES + place]
    state[_SIZE] = size + _ONE
    if state[_BEATS]:
        state[_OVER_LEVEL] = size - state[_LEVEL]
        state[_OVER_LAST] = size - state[_LAST_SIZE]
        state[_OVER_SETTLED] = size - state[_SETTLED]
    else:
        state[_OVER_LEVEL] = state[_OVER_LAST] = state[_OVER_SETTLED] = 0
    state[_OVER_CROWD] = size - state[_CROWD] - _ONE
    state[_OVER_NOISE] = size - state[_NOISE_LEVEL] - 2 * _ONE
    state[_OVER_TALLEST] = size - tallest
    state[_OVER_TROUGH] = size - state[_TROUGHS + place] - 3 * _ONE
    state[_OVER_FLOOR] = size - state[_FLOOR] - 3 * _ONE
    previous = (place - 1) & (_CANDIDATES - 1)
    state[_OVER_PREVIOUS] = size - state[_SIZES + previous] - _ONE
    state[_OVER_BULKIEST] = state[_OWN_BODY] - bulkiest
    state[_OVER_PREVIOUS_BODY] = state[_OWN_BODY] - state[_BODIES + previous]
    gap = (state[_CENTRES + place] - state[_CENTRES + previous]) & _WRAP
    state[_PREVIOUS_GAP] = int(_octaves(state, gap))
    return 0


@micropython.viper
def examine(state: ptr32, history: ptr32, place: int) -> int:
    """Set `r` and the features known at sight. Returns 0 instead if it is too soon for a beat."""
    r = int(locate(state, history, state[_CENTRES + place]))
    if state[_BEATS]:
        # Negative where R lies before the last beat's.
        waited = ((r - state[_LAST_R] + state[_NEARBY]) & _WRAP) - state[_NEARBY]
        if waited < state[_REFRACTORY]:
            return 0
        state[_WAIT] = int(_octaves(state, waited))
        state[_WAIT_SUPPORT] = int(support(state, waited))
    else:
        state[_WAIT] = _ONE
        state[_WAIT_SUPPORT] = 0
    older = _CANDIDATES - 1 - ((state[_NEWEST] - place) & (_CANDIDATES - 1))
    state[_BACKING] = int(backing(state, place, -1, older))
    state[_KINSHIP] = state[_USUAL_VOTES] * (_ONE >> 2) - _ONE
    state[_EARLINESS] = state[_WAIT] - state[_RR]
    state[_ASSURANCE] = (state[_TRUST] >> 1) - 2 * _ONE
    state[_REPUTE] = state[_QUALITY_LEVEL] - 2 * _ONE
    state[_VARIETY] = state[_DISTANCE_LEVEL]
    state[_USUAL_WAIT] = int(_octaves(state, (r - state[_USUAL_R]) & _WRAP))
    state[_USUAL_EARLINESS] = 2 * (state[_USUAL_WAIT] - state[_USUAL_RR])
    state[_SCATTER] = 4 * state[_IRREGULARITY]
    state[_NOVICE] = (_SEASONED - state[_BEATS]) * (_ONE >> 1)
    _describe_shape(state, history, place)
    _describe_size(state, place)
    return 1


@micropython.viper
def hindsight(state: ptr32, place: int, rival: int) -> int:
    """Set the features of what has followed. Without a rival, `rival` is `place`."""
    state[_WAITED] = state[_RIVAL_SPAN] = _ONE
    newer = (state[_NEWEST] - place) & (_CANDIDATES - 1)
    state[_LATER_BACKING] = int(backing(state, place, 1, newer))
    state[_SPAN_SUPPORT] = 0
    if rival == place:
        state[_GAP_SUPPORT] = 0
        state[_RIVAL_GAP] = 2 * _ONE
        state[_RIVAL_ODDS] = -_CERTAIN >> 1
        state[_OVER_RIVAL] = state[_OVER_RIVAL_BODY] = 3 * _ONE
        return 0
    state[_RIVAL_ODDS] = state[_ODDS + rival] >> 1
    state[_OVER_RIVAL_BODY] = state[_OWN_BODY] - state[_BODIES + rival]
    centre = state[_CENTRES + rival]
    gap = (centre - state[_CENTRES + place]) & _WRAP
    state[_RIVAL_GAP] = int(_octaves(state, gap))
    state[_GAP_SUPPORT] = int(support(state, gap))
    state[_OVER_RIVAL] = state[_SIZES + place] - state[_SIZES + rival]
    if state[_BEATS]:
        span = (centre - state[_LAST_R]) & _WRAP
        state[_RIVAL_SPAN] = 2 * (int(_octaves(state, span)) - state[_RR]) - _ONE
        state[_SPAN_SUPPORT] = int(support(state, span))
    return 0


@micropython.viper
def _time_usual(state: ptr32) -> int:
    """Beats of the usual shape keep a rhythm of their own, which false ones do not upset."""
    over = state[_USUAL_WAIT] - state[_USUAL_RR]
    step = _STRAY if over > _STRAY else -_STRAY if over < -_STRAY else over
    state[_USUAL_RR] += (step + 2) >> 2
    state[_USUAL_R] = state[_R]
    return step


@micropython.viper
def accept(state: ptr32, place: int, odds: int, found: ptr32) -> int:
    """Report the candidate last examined, and move the running means towards it."""
    size = state[_SIZES + place]
    if state[_BEATS] == 0:
        state[_LEVEL] = state[_SETTLED] = size
    else:
        early = state[_EARLINESS]
        surprise = _ONE if early > _ONE else -_ONE if early < -_ONE else early
        state[_RR] += early if state[_BEATS] == 1 else (surprise + 2) >> 2
        amount = surprise if surprise > 0 else 0 - surprise
        state[_IRREGULARITY] = (3 * state[_IRREGULARITY] + amount + 2) >> 2
        state[_LEVEL] = int(towards(state[_LEVEL], size, 2))
        state[_SETTLED] = int(
            towards(state[_SETTLED], size, 5 if state[_BEATS] == _SEASONED else 1)
        )
        state[_USUAL_STEEPNESS] = (7 * state[_USUAL_STEEPNESS] + state[_OWN_STEEPNESS] + 4) >> 3
        state[_USUAL_SHARPNESS] = (7 * state[_USUAL_SHARPNESS] + state[_OWN_SHARPNESS] + 4) >> 3
        state[_USUAL_BULK] = (7 * state[_USUAL_BULK] + state[_OWN_BULK] + 4) >> 3
    state[_TRUST] = (3 * state[_TRUST] + odds + 2) >> 2
    state[_QUALITY_LEVEL] = (3 * state[_QUALITY_LEVEL] + 12 * state[_QUALITY] + 2) >> 2
    state[_DISTANCE_LEVEL] = (3 * state[_DISTANCE_LEVEL] + state[_FROM_USUAL] + 2) >> 2
    if state[_USUAL_DISTANCE] < _SAME_SHAPE:
        _time_usual(state)
    if state[_BEATS] < _SEASONED:
        state[_BEATS] += 1
    state[_LAST_R] = found[state[_FOUND]] = state[_R]
    found[_MOST_FOUND + state[_FOUND]] = state[_QUALITY]
    state[_FOUND] += 1
    state[_LAST_SIZE] = size
    level = state[_LEVEL]
    state[_SMALL_SIZE] = (level if level < size else size) - _SMALL
    return int(learn_shape(state))


@micropython.viper
def beware(state: ptr32) -> int:
    """The candidate last examined is no beat. If it is large, its shape becomes the decoy."""
    if state[_OVER_TALLEST] > _LARGE:
        copy(state, _SHAPE, state, _DECOY, _POINTS)
    return 0


@micropython.viper
def reject(state: ptr32, place: int) -> int:
    """Move the noise level towards a candidate's size."""
    state[_NOISE_LEVEL] = int(towards(state[_NOISE_LEVEL], state[_SIZES + place], 3))
    return 0
