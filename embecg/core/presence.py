"""The ECG-presence detector: decides which detections are ECG.

A beat is of good quality if its curvature stands out from the background, if a recent beat's still
would, or if it ends a run of beats of one shape. Any other is held until a good one comes, and is
dropped if none does in time. The beats to pass on are left in held_at[next_passed:passed].
"""

from embecg._viper import const, micropython, ptr32
from embecg.core.contrast import background, curvature, same_shape

# Written by tools/generate.py from layout.py: CORE.
_WRAP = const(0x3FFFFFFF)
_GOOD_QUALITY = const(50)
_MOST_HELD = const(16)
_RUN = const(3)
_HOLD = const(19)
_LEAST_SIZE = const(20)
_RAIL_MARGIN = const(22)
_PASSED = const(43)
_NEXT_PASSED = const(44)
_LEVEL = const(50)
_LEVEL_AT = const(51)
_ALIKE = const(52)
_CANDIDATES = const(53)
_HELD = const(54)
_HAS_BEAT = const(55)
_DROPPED = const(57)
_ON_RAIL = const(58)
_RAIL_FIRST = const(59)
_RAIL_LAST = const(60)
_CANDIDATE_AT = const(81)
_HELD_AT = const(83)
_HELD_QUALITY = const(99)

_CONTRAST = const(8)
_FIRST_CONTRAST = const(13)  # which noise does not reach by chance


@micropython.viper
def expire(state: ptr32, now: int) -> int:
    """Drop the held beats that are too old, and leave room for one more."""
    held = state[_HELD]
    kept = 0
    for i in range(held):
        r = state[_HELD_AT + i]
        if (now - r) & _WRAP > state[_HOLD] or held - i == _MOST_HELD:
            state[_DROPPED] = 1
        else:
            state[_HELD_AT + kept] = r
            state[_HELD_QUALITY + kept] = state[_HELD_QUALITY + i]
            kept += 1
    state[_HELD] = kept
    return kept


@micropython.viper
def _standing(state: ptr32, history: ptr32, r: int, now: int, size: int) -> int:
    """100 c / (c + what stands out), of this beat's curvature `size` or a recent larger one."""
    recent = state[_LEVEL] != 0 and (r - state[_LEVEL_AT]) & _WRAP <= state[_HOLD]
    needed = (_CONTRAST if recent else _FIRST_CONTRAST) * int(background(state, history, now))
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
        if (now - other) & _WRAP <= state[_HOLD] and int(same_shape(state, history, r, other)) != 0:
            return 1
    return 0


@micropython.viper
def admit(state: ptr32, history: ptr32, r: int, now: int) -> int:
    """Judge a detection. Returns how many beats that passes."""
    if state[_ON_RAIL]:
        rail = (state[_RAIL_LAST] - state[_RAIL_FIRST]) & _WRAP
        margin = state[_RAIL_MARGIN]
        if (r - state[_RAIL_FIRST] + margin) & _WRAP <= rail + 2 * margin:
            return 0
    held = int(expire(state, now)) if state[_HELD] else 0
    state[_HELD_AT + held] = r
    held += 1

    size = int(curvature(state, history, r))
    visible = size >= state[_LEAST_SIZE]
    quality = int(_standing(state, history, r, now, size)) if visible else 0
    convincing = quality >= _GOOD_QUALITY
    if convincing or not visible or int(_has_twin(state, history, r, now)) == 0:
        state[_ALIKE] = 0
    elif state[_ALIKE] < _RUN:
        state[_ALIKE] += 1
    state[_CANDIDATE_AT + 1] = state[_CANDIDATE_AT]
    state[_CANDIDATE_AT] = r
    if state[_CANDIDATES] < 2:
        state[_CANDIDATES] += 1
    state[_HELD_QUALITY + held - 1] = _GOOD_QUALITY if state[_ALIKE] == _RUN else quality
    if not convincing and state[_ALIKE] < _RUN:
        state[_HELD] = held
        return 0

    before_run = held - state[_ALIKE] - 1  # these were noise too, if any was dropped
    state[_NEXT_PASSED] = before_run if state[_DROPPED] != 0 and before_run > 0 else 0
    state[_PASSED] = held
    state[_HELD] = 0
    return held - state[_NEXT_PASSED]


@micropython.viper
def release(state: ptr32, now: int) -> int:
    """At the end, the beats still held pass if ECG led up to them."""
    held = int(expire(state, now))
    if held != 0 and (state[_DROPPED] != 0 or state[_HAS_BEAT] == 0):
        state[_DROPPED] = 1
        held = 0
    state[_HELD] = state[_NEXT_PASSED] = 0
    state[_PASSED] = held
    return held
