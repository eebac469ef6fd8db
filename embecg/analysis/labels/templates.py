"""The wearer's own beat shapes, which are learnt as the record runs."""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.arithmetic import contrast, fraction

# Written by tools/generate.py from layout.py: LABELS, MEASURE.
_ONE = const(4096)
_TEMPLATES = const(6)
_OWN = const(6)
_MEMORY = const(8)
_SLOPE_COUNT = const(22)
_LEVEL_COUNT = const(10)
_RUN = const(7)
_USUAL = const(9)
_LAST_TEMPLATE = const(17)
_WAS_SUSPECT = const(22)
_SLOPES = const(28)
_LEVELS = const(182)
_SIZES = const(252)
_MEASURES = const(259)
_WEIGHTS = const(329)
_MEMBERS = const(335)
_NOVELTY = const(347)
_INTERVAL = const(377)
_SUSPECT = const(383)
_CHANGE = const(393)
_MEASURE_BULK = const(0)
_MEASURE_SHARPNESS = const(2)
_MEASURE_EARLY = const(5)
_MEASURE_P_MATCH = const(7)
_MEASURE_P_WAVE = const(8)
_MEASURE_WORDS = const(10)

_SAME_SHAPE = const(_ONE // 4)
_EARLY = const(-_ONE // 16)
_ESTABLISHED = const(4 * _ONE)
_BROADER = const(_ONE // 8)
_CLEAR_OF_T = const(2 * 600)  # in a shorter interval the last T wave may pass for a P wave


@micropython.viper
def distance(state: ptr32, slot: int, count: int, one: int, other: int, margin: int) -> int:
    """Of two rows of a slot, less a `margin` at each end: their differences over their sizes."""
    apart = 0
    size = 1
    ours = slot + one * count
    theirs = slot + other * count
    for i in range(margin, count - margin):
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
    """The nearest template, or for a new shape the least used, emptied; never the usual one."""
    least = _ONE
    nearest = 0
    usual = state[_USUAL]
    rarest = 0 if usual != 0 or state[_MEMBERS] == 0 else 1
    for template in range(_TEMPLATES):
        if state[_MEMBERS + template]:
            apart = distance(state, _SLOPES, _SLOPE_COUNT, _OWN, template, 0)
            if apart < least:
                least = apart
                nearest = template
        if template != usual and state[_WEIGHTS + template] < state[_WEIGHTS + rarest]:
            rarest = template
    state[_NOVELTY] = least if state[_MEMBERS] else 0
    if least <= _SAME_SHAPE:
        return nearest
    state[_WEIGHTS + rarest] = state[_MEMBERS + rarest] = 0
    return rarest


def _is_suspect(state: ptr32, template: int) -> int:
    """Whether another shape may be ventricular: it came in a run, or is broader and has no P."""
    usual = state[_USUAL]
    if template == usual or state[_WEIGHTS + usual] < _ESTABLISHED:
        return 0
    if state[_RUN]:
        return 1
    ours = _MEASURES + template * _MEASURE_WORDS
    theirs = _MEASURES + usual * _MEASURE_WORDS
    has_p = min(state[ours + _MEASURE_P_MATCH], state[ours + _MEASURE_P_WAVE]) > _ONE >> 1
    if has_p and state[_INTERVAL] >= _CLEAR_OF_T:
        return 0
    broader = contrast(state[ours + _MEASURE_BULK], state[theirs + _MEASURE_BULK])
    broader += contrast(state[theirs + _MEASURE_SHARPNESS], state[ours + _MEASURE_SHARPNESS])
    return 1 if broader > _BROADER else 0


def _standing(state: ptr32, template: int) -> int:
    """High for one that is common, on time and narrow: its weight over its bulk squared."""
    bulk = max(state[_MEASURES + template * _MEASURE_WORDS + _MEASURE_BULK], 0) + _ONE // 8
    return (state[_WEIGHTS + template] << 11) // (bulk * bulk >> 8)


def learn(state: ptr32) -> int:
    """Add this beat to its template, and return which that is.

    All weights fade, and the template becomes the usual one if it then stands higher. A suspect
    does neither to the usual one, however long it lasts.
    """
    state[_CHANGE] = distance(state, _SLOPES, _SLOPE_COUNT, _OWN, state[_LAST_TEMPLATE], 0)
    template = state[_LAST_TEMPLATE] = _choose(state)
    members = state[_MEMBERS + template] = min(state[_MEMBERS + template] + 1, _MEMORY)
    _blend(state, _SLOPES, _SLOPE_COUNT, template, members)
    _blend(state, _LEVELS, _LEVEL_COUNT, template, members)
    _blend(state, _SIZES, 1, template, members)
    _blend(state, _MEASURES, _MEASURE_WORDS, template, members)
    suspect = state[_WAS_SUSPECT] = _is_suspect(state, template)
    state[_SUSPECT] = suspect << 12
    for other in range(_TEMPLATES):
        if suspect == 0 or other != state[_USUAL]:
            state[_WEIGHTS + other] -= (state[_WEIGHTS + other] + 32) >> 6
    is_early = state[_MEASURES + _OWN * _MEASURE_WORDS + _MEASURE_EARLY] < _EARLY
    state[_WEIGHTS + template] += _ONE >> 2 if is_early else _ONE
    if suspect == 0 and _standing(state, template) > _standing(state, state[_USUAL]):
        state[_USUAL] = template
    return template
