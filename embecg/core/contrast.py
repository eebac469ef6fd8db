"""The quality of a beat whose detector gives none: how it looks against its surroundings.

The curvature at t is |x[t - lag] - 2 x[t] + x[t + lag]|, which has at most 25 bits. No sum here has
more than 44 terms of that size, so all fit 31 bits.
"""

from embecg._viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.core.layout import Curvature

# Written by tools/generate.py from layout.py: CORE.
_WRAP = const(0x3FFFFFFF)
_GOOD_QUALITY = const(50)
_STRETCHES = const(16)
_RUN = const(3)
_MASK = const(2)
_STRIDE = const(18)
_LAG = const(19)
_HOLD = const(20)
_LEAST_SIZE = const(21)
_START = const(31)
_YOUNG = const(32)
_ENDED = const(33)
_END = const(34)
_LEVEL = const(51)
_LEVEL_AT = const(52)
_ALIKE = const(53)
_CANDIDATES = const(54)
_CANDIDATE_AT = const(84)
_ACTIVITY = const(118)

_PROBES = const(4)  # a lag apart, in each stretch
_RECENT = const(4)  # stretches
_CONTRAST = const(8)
_FIRST_CONTRAST = const(13)  # which noise does not reach by chance


@micropython.viper
def _survey(t: int, history: ptr32, state: ptr32, stretches: int) -> int:
    """Fill `activity` backwards from `t`, which comes first to get a register. Returns its sum."""
    mask = state[_MASK]
    lag = state[_LAG]
    t -= 1 + lag
    x = history[t & mask]
    slope = history[(t + lag) & mask] - x
    total = 0
    for stretch in range(stretches):
        activity = 0
        for _ in range(_PROBES >> 1):  # two a turn, so that no value has to be moved
            between = history[(t - lag) & mask]
            middle_slope = x - between
            curve = slope - middle_slope
            activity += curve ^ (curve >> 31)  # the magnitude, to within one unit
            t -= lag << 1
            x = history[t & mask]
            slope = between - x
            curve = middle_slope - slope
            activity += curve ^ (curve >> 31)
        state[_ACTIVITY + stretch] = activity >> 2
        total += activity >> 2
    return total


@micropython.viper
def _background(state: ptr32, history: ptr32, now: int) -> int:
    """Mean curvature before `now`: of the quieter stretches, or the quietest of the last four."""
    padded = (now - state[_END]) & _WRAP
    until = state[_END] if state[_ENDED] != 0 and padded < state[_MASK] else now
    stretches = _STRETCHES
    if state[_YOUNG]:
        known = (((until - state[_START]) & _WRAP) - state[_LAG] - 1) // (_PROBES * state[_LAG])
        if known <= 0:
            return 0
        if known < _STRETCHES:
            stretches = known
    total = int(_survey(until, history, state, stretches))
    quiet = count = 0
    recent = state[_ACTIVITY]
    for stretch in range(stretches):
        activity = state[_ACTIVITY + stretch]
        if activity * stretches <= total:
            quiet += activity
            count += 1
        if stretch < _RECENT and activity < recent:  # so that the onset of noise counts at once
            recent = activity
    usual: Curvature = quiet // count if count else 0
    return usual if usual > recent else recent


@micropython.viper
def _curvature(state: ptr32, history: ptr32, r: int) -> int:
    """The largest within 50 ms of `r`."""
    mask = state[_MASK]
    lag = state[_LAG]
    largest = 0
    t = r - 5 * state[_STRIDE]
    for _ in range(11):
        curve = (history[t & mask] << 1) - history[(t - lag) & mask] - history[(t + lag) & mask]
        if curve < 0:
            curve = 0 - curve
        if curve > largest:
            largest = curve
        t += state[_STRIDE]
    return largest


@micropython.viper
def _same_shape(state: ptr32, history: ptr32, r: int, other: int) -> int:
    """Whether the slopes around two beats differ by less than a third of their sum."""
    mask = state[_MASK]
    lag = state[_LAG]
    apart = size = 0
    t = -12 * state[_STRIDE]
    for _ in range(22):
        ours = history[(r + t + lag) & mask] - history[(r + t) & mask]
        theirs = history[(other + t + lag) & mask] - history[(other + t) & mask]
        apart += ours - theirs if ours > theirs else theirs - ours
        size += (ours if ours > 0 else 0 - ours) + (theirs if theirs > 0 else 0 - theirs)
        t += state[_STRIDE]
    return 1 if apart < size // 3 else 0


@micropython.viper
def _standing(state: ptr32, history: ptr32, r: int, now: int, size: int) -> int:
    """100 c / (c + what stands out), of this beat's curvature `size` or a recent larger one."""
    recent = state[_LEVEL] != 0 and (r - state[_LEVEL_AT]) & _WRAP <= state[_HOLD]
    needed = (_CONTRAST if recent else _FIRST_CONTRAST) * int(_background(state, history, now))
    if size >= needed:
        state[_LEVEL] = size
        state[_LEVEL_AT] = r
    elif recent and state[_LEVEL] > size:
        size = state[_LEVEL]
    total = size + needed
    if total >> 24:
        return 100 * (size >> 6) // ((total >> 6) + 1)
    return 100 * size // (total + 1)


@micropython.viper
def _has_twin(state: ptr32, history: ptr32, r: int, now: int) -> int:
    """Whether one of the last two detections has this one's shape."""
    for i in range(state[_CANDIDATES]):
        other = state[_CANDIDATE_AT + i]
        if (now - other) & _WRAP <= state[_HOLD] and int(
            _same_shape(state, history, r, other)
        ) != 0:
            return 1
    return 0


@micropython.viper
def grade(state: ptr32, history: ptr32, r: int, now: int) -> int:
    """Good if the beat stands out, if a recent one still would, or if it ends a like run."""
    size = int(_curvature(state, history, r))
    visible = size >= state[_LEAST_SIZE]
    quality = int(_standing(state, history, r, now, size)) if visible else 0
    if quality >= _GOOD_QUALITY or not visible or int(_has_twin(state, history, r, now)) == 0:
        state[_ALIKE] = 0
    elif state[_ALIKE] < _RUN:
        state[_ALIKE] += 1
    state[_CANDIDATE_AT + 1] = state[_CANDIDATE_AT]
    state[_CANDIDATE_AT] = r
    if state[_CANDIDATES] < 2:
        state[_CANDIDATES] += 1
    return _GOOD_QUALITY if state[_ALIKE] == _RUN else quality
