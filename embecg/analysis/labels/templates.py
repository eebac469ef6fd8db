"""The wearer's own beat shapes, which are learnt as the record runs."""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.arithmetic import fraction

# Written by tools/generate.py from layout.py: LABELS, MEASURE.
_ONE = const(4096)
_TEMPLATES = const(6)
_OWN = const(6)
_MEMORY = const(8)
_SLOPE_COUNT = const(22)
_LEVEL_COUNT = const(10)
_SLOPES = const(14)
_LEVELS = const(168)
_SIZES = const(238)
_MEASURES = const(245)
_WEIGHTS = const(287)
_MEMBERS = const(293)
_NOVELTY = const(305)
_MEASURE_BULK = const(0)
_MEASURE_EARLY = const(3)
_MEASURE_WORDS = const(6)

_SAME_SHAPE = const(_ONE // 4)
_EARLY = const(-_ONE // 16)


@micropython.viper
def distance(state: ptr32, slot: int, count: int, one: int, other: int) -> int:
    """Between two rows of a slot: the sum of their differences over the sum of their sizes."""
    apart = 0
    size = 1
    ours = slot + one * count
    theirs = slot + other * count
    for i in range(count):
        a = state[ours + i]
        b = state[theirs + i]
        apart += a - b if a > b else b - a
        size += (a if a > 0 else 0 - a) + (b if b > 0 else 0 - b)
    return int(fraction(apart, size))


@micropython.viper
def _blend(state: ptr32, slot: int, count: int, template: int, members: int) -> int:
    """Move a template's row of a slot towards this beat's, by one part in `members`."""
    mean = slot + template * count
    own = slot + _OWN * count
    for i in range(count):
        state[mean + i] += (state[own + i] - state[mean + i] + (members >> 1)) // members
    return count


def _choose(state: ptr32) -> int:
    """The nearest template, or the least used emptied for a new shape. All weights fade."""
    least = _ONE
    nearest = rarest = 0
    for template in range(_TEMPLATES):
        if state[_MEMBERS + template]:
            apart = distance(state, _SLOPES, _SLOPE_COUNT, _OWN, template)
            if apart < least:
                least = apart
                nearest = template
        state[_WEIGHTS + template] -= (state[_WEIGHTS + template] + 32) >> 6
        if state[_WEIGHTS + template] < state[_WEIGHTS + rarest]:
            rarest = template
    state[_NOVELTY] = least if state[_MEMBERS] else 0
    if least <= _SAME_SHAPE:
        return nearest
    state[_WEIGHTS + rarest] = state[_MEMBERS + rarest] = 0
    return rarest


def learn(state: ptr32) -> int:
    """Add this beat to its template, and return which that is."""
    template = _choose(state)
    members = state[_MEMBERS + template] = min(state[_MEMBERS + template] + 1, _MEMORY)
    _blend(state, _SLOPES, _SLOPE_COUNT, template, members)
    _blend(state, _LEVELS, _LEVEL_COUNT, template, members)
    _blend(state, _SIZES, 1, template, members)
    _blend(state, _MEASURES, _MEASURE_WORDS, template, members)
    is_early = state[_MEASURES + _OWN * _MEASURE_WORDS + _MEASURE_EARLY] < _EARLY
    state[_WEIGHTS + template] += _ONE >> 2 if is_early else _ONE
    return template


def usual_template(state: ptr32) -> int:
    """The one that is common, on time and narrow: the most weight over its bulk squared."""
    usual = best = 0
    for template in range(_TEMPLATES):
        bulk = state[_MEASURES + template * _MEASURE_WORDS + _MEASURE_BULK] + _ONE // 8
        score = (state[_WEIGHTS + template] << 11) // (bulk * bulk >> 8)
        if score > best:
            best = score
            usual = template
    return usual
