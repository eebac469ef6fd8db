"""The ECG-presence detector: decides which detections are ECG.

A beat convinces if its quality is good, or if its detector grades both it and the one before as
plausible. Any other is held until one convinces, and is dropped if none does in time.
The beats to pass on are left in held_at[next_passed:passed].
"""

from embecg._viper import const, micropython, ptr32
from embecg.core.contrast import grade

# Written by tools/generate.py from layout.py: CORE.
_WRAP = const(0x3FFFFFFF)
_GOOD_QUALITY = const(50)
_MOST_HELD = const(16)
_PLAUSIBLE_QUALITY = const(15)
_GRADED = const(17)
_HOLD = const(20)
_RAIL_MARGIN = const(23)
_PASSED = const(45)
_NEXT_PASSED = const(46)
_ALIKE = const(53)
_HELD = const(55)
_HAS_BEAT = const(56)
_SINCE = const(57)
_DROPPED = const(58)
_ON_RAIL = const(61)
_RAIL_FIRST = const(62)
_RAIL_LAST = const(63)
_HELD_AT = const(86)
_HELD_QUALITY = const(102)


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
def admit(state: ptr32, history: ptr32, r: int, now: int, quality: int) -> int:
    """Returns how many beats a detection passes. Its `quality` counts if the detector grades."""
    if state[_ON_RAIL]:
        rail = (state[_RAIL_LAST] - state[_RAIL_FIRST]) & _WRAP
        margin = state[_RAIL_MARGIN]
        if (r - state[_RAIL_FIRST] + margin) & _WRAP <= rail + 2 * margin:
            return 0
    held = int(expire(state, now)) if state[_HELD] else 0
    needed = _GOOD_QUALITY
    if state[_GRADED] == 0:
        quality = int(grade(state, history, r, now))
    elif held:
        state[_ALIKE] = 1 if state[_HELD_QUALITY + held - 1] >= _PLAUSIBLE_QUALITY else 0
        if state[_ALIKE]:
            needed = _PLAUSIBLE_QUALITY
    else:
        state[_ALIKE] = 0
        if state[_HAS_BEAT] != 0 and (r - state[_SINCE]) & _WRAP <= state[_HOLD]:
            needed = _PLAUSIBLE_QUALITY
    state[_HELD_AT + held] = r
    state[_HELD_QUALITY + held] = quality
    held += 1
    if quality < needed:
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
