"""What is known of a candidate, and what is remembered of those before it.

layout.py says what each feature means. To add one, declare it there, write it here and in the twin,
give it limits in network.py, and fit the weights again. `place` is a candidate's, in the rings.
"""

from embecg._viper import const, micropython, ptr32
from embecg.detectors.evidence.shape import learn_shape, locate, trace
from embecg.logarithm import log2

# Written by tools/generate.py from layout.py: EVIDENCE.
_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_ONE = const(256)
_LEAST_SIZE = const(-1536)
_SMALL = const(384)
_SHORTEST = const(-512)
_LONGEST = const(768)
_CANDIDATES = const(16)
_SEASONED = const(4)
_STEEPNESS = const(0)
_LENGTH = const(1)
_SHIFT = const(2)
_BULK = const(3)
_STEP = const(4)
_FROM_USUAL = const(5)
_FROM_OTHER = const(6)
_SIZE = const(7)
_OVER_LEVEL = const(8)
_OVER_LAST = const(9)
_OVER_NOISE = const(10)
_OVER_TALLEST = const(11)
_EARLINESS = const(12)
_SCATTER = const(13)
_STEEPER = const(14)
_NOVICE = const(15)
_WAIT = const(16)
_OVER_TROUGH = const(17)
_RIVAL_GAP = const(18)
_RIVAL_SPAN = const(19)
_RIVAL_IS_SURE = const(20)
_OVER_RIVAL = const(21)
_MASK = const(22)
_SPAN = const(26)
_MILLIVOLT = const(27)
_R = const(30)
_BODY = const(31)
_STEEPEST = const(32)
_TRAVEL = const(33)
_USUAL_DISTANCE = const(34)
_OTHER_DISTANCE = const(35)
_SIZE_UNIT = const(39)
_REFRACTORY = const(40)
_NEARBY = const(43)
_FOUND = const(44)
_TIME_UNIT = const(45)
_NEWEST = const(52)
_BEATS = const(55)
_LAST_R = const(56)
_LAST_SIZE = const(57)
_LEVEL = const(58)
_SMALL_SIZE = const(59)
_NOISE_LEVEL = const(60)
_USUAL_STEEPNESS = const(61)
_RR = const(62)
_IRREGULARITY = const(63)
_CENTRES = const(66)
_SIZES = const(82)
_TROUGHS = const(98)

_OUTLIER = const(2 * _ONE)  # a size further from its running mean counts as this far


@micropython.viper
def _octaves(state: ptr32, samples: int) -> int:
    octaves = int(log2(samples)) - state[_TIME_UNIT]
    return _LONGEST if octaves > _LONGEST else _SHORTEST if octaves < _SHORTEST else octaves


@micropython.viper
def _describe_shape(state: ptr32, history: ptr32, place: int) -> int:
    state[_STEP] = int(trace(state, history)) >> 2
    hump = state[_SIZES + place] + state[_MILLIVOLT]
    travel = int(log2(state[_TRAVEL]))
    steepness = state[_STEEPNESS] = int(log2(state[_STEEPEST] + 1)) - hump + _ONE
    state[_STEEPER] = steepness - state[_USUAL_STEEPNESS] if state[_BEATS] else 0
    state[_LENGTH] = travel - hump - _ONE
    state[_BULK] = int(log2(state[_BODY] + 1)) - hump
    centre = state[_CENTRES + place]
    mask = state[_MASK]
    change = history[(centre + state[_SPAN]) & mask] - history[(centre - state[_SPAN]) & mask]
    state[_SHIFT] = int(log2((change if change > 0 else 0 - change) + 1)) - travel + 2 * _ONE
    state[_FROM_USUAL] = (state[_USUAL_DISTANCE] >> 3) - 2 * _ONE
    state[_FROM_OTHER] = (state[_OTHER_DISTANCE] >> 3) - 2 * _ONE
    return 0


@micropython.viper
def _describe_size(state: ptr32, place: int) -> int:
    tallest = _LEAST_SIZE
    since = state[_CENTRES + place] - state[_NEARBY] + 1
    for age in range(_CANDIDATES):
        other = (state[_NEWEST] - age) & (_CANDIDATES - 1)
        if (state[_CENTRES + other] - since) & _WRAP >= _HALF_WRAP:
            break
        if state[_SIZES + other] > tallest and other != place:
            tallest = state[_SIZES + other]
    size = state[_SIZES + place]
    trough = int(log2(state[_TROUGHS + place] + 1)) - state[_SIZE_UNIT]
    state[_SIZE] = size + 3 * _ONE
    if state[_BEATS]:
        state[_OVER_LEVEL] = size - state[_LEVEL]
        state[_OVER_LAST] = size - state[_LAST_SIZE]
    else:
        state[_OVER_LEVEL] = state[_OVER_LAST] = 0
    state[_OVER_NOISE] = size - state[_NOISE_LEVEL] - 2 * _ONE
    state[_OVER_TALLEST] = size - tallest
    state[_OVER_TROUGH] = size - trough - 3 * _ONE
    return 0


@micropython.viper
def examine(state: ptr32, history: ptr32, place: int) -> int:
    """Set `r` and the first network's features. Returns 0 instead if it is too soon for a beat."""
    r = int(locate(state, history, state[_CENTRES + place]))
    if state[_BEATS]:
        # Negative where R lies before the last beat's.
        waited = ((r - state[_LAST_R] + state[_NEARBY]) & _WRAP) - state[_NEARBY]
        if waited < state[_REFRACTORY]:
            return 0
        state[_WAIT] = int(_octaves(state, waited))
    else:
        state[_WAIT] = _ONE
    state[_EARLINESS] = state[_WAIT] - state[_RR]
    state[_SCATTER] = 4 * state[_IRREGULARITY]
    state[_NOVICE] = (_SEASONED - state[_BEATS]) * (_ONE >> 1)
    _describe_shape(state, history, place)
    _describe_size(state, place)
    return 1


@micropython.viper
def hindsight(state: ptr32, place: int, rival: int, is_sure: int) -> int:
    """Set the features that only the second network has. Without a rival, `rival` is `place`."""
    state[_RIVAL_IS_SURE] = 2 * _ONE if is_sure else 0
    state[_RIVAL_SPAN] = _ONE
    if rival == place:
        state[_RIVAL_GAP] = 2 * _ONE
        state[_OVER_RIVAL] = 3 * _ONE
        return 0
    centre = state[_CENTRES + rival]
    state[_RIVAL_GAP] = int(_octaves(state, (centre - state[_CENTRES + place]) & _WRAP))
    state[_OVER_RIVAL] = state[_SIZES + place] - state[_SIZES + rival]
    if state[_BEATS]:
        interval = int(_octaves(state, (centre - state[_LAST_R]) & _WRAP))
        state[_RIVAL_SPAN] = 2 * (interval - state[_RR]) - _ONE
    return 0


@micropython.viper
def accept(state: ptr32, place: int, found: ptr32) -> int:
    """Report the candidate last examined, and move the means a quarter or an eighth towards it."""
    size = state[_SIZES + place]
    if state[_BEATS] == 0:
        state[_LEVEL] = size
        state[_USUAL_STEEPNESS] = state[_STEEPNESS]
    else:
        early = state[_EARLINESS]
        surprise = _ONE if early > _ONE else -_ONE if early < -_ONE else early
        state[_RR] += early if state[_BEATS] == 1 else (surprise + 2) >> 2
        amount = surprise if surprise > 0 else 0 - surprise
        state[_IRREGULARITY] = (3 * state[_IRREGULARITY] + amount + 2) >> 2
        over = size - state[_LEVEL]
        step = _OUTLIER if over > _OUTLIER else -_OUTLIER if over < -_OUTLIER else over
        state[_LEVEL] += (step + 2) >> 2
        state[_USUAL_STEEPNESS] = (7 * state[_USUAL_STEEPNESS] + state[_STEEPNESS] + 4) >> 3
    if state[_BEATS] < _SEASONED:
        state[_BEATS] += 1
    state[_LAST_R] = found[state[_FOUND]] = state[_R]
    state[_FOUND] += 1
    state[_LAST_SIZE] = size
    level = state[_LEVEL]
    state[_SMALL_SIZE] = (level if level < size else size) - _SMALL
    return int(learn_shape(state))


@micropython.viper
def reject(state: ptr32, place: int) -> int:
    """Move the noise level an eighth of the way to a candidate's size."""
    over = state[_SIZES + place] - state[_NOISE_LEVEL]
    step = _OUTLIER if over > _OUTLIER else -_OUTLIER if over < -_OUTLIER else over
    state[_NOISE_LEVEL] += (step + 4) >> 3
    return 0
