# mypy: disable-error-code="index"
"""Takes a frame's R peaks through presence to the assembler, as far as the queues have room."""

from embecg._viper import const, micropython, ptr32
from embecg.core.assembler import complete
from embecg.core.losses import is_sure
from embecg.core.news import announce
from embecg.core.presence import admit, expire
from embecg.core.settling import trust
from embecg.core.spans import follows_on, tend
from embecg.queue import add_row

# Written by tools/generate.py from layout.py: CORE, WIRING.
_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_MOST_FOUND = const(16)
_LONGEST_RR_S = const(8)
_NEWS_FRAME = const(1)
_FS = const(0)
_DELAY = const(3)
_WATCHERS_END = const(6)
_CLOCK = const(7)
_FRESH = const(13)
_ALLOWED = const(14)
_PATIENCE = const(16)
_SILENCE = const(22)
_FRAMES = const(28)
_START = const(31)
_YOUNG = const(32)
_ENDED = const(33)
_END = const(34)
_PAUSED = const(42)
_FOUND = const(43)
_NEXT_FOUND = const(44)
_PASSED = const(45)
_NEXT_PASSED = const(46)
_WAITING = const(47)
_R = const(48)
_QUALITY = const(49)
_BEFORE = const(50)
_HELD_AT = const(86)
_HELD_QUALITY = const(102)
_WIRE_HISTORY = const(4)
_WIRE_FOUND = const(5)
_WIRE_PEAKS = const(8)
_WIRE_SPANS = const(9)


@micropython.viper
def _pass_on(state: ptr32, wiring: object, held: int) -> int:
    """Report the R peak at a place among the held, and finish the beat before it."""
    r = state[_HELD_AT + held]
    linked = int(follows_on(state, wiring[_WIRE_SPANS], r))
    rr = (r - state[_R]) & _WRAP
    if rr > _LONGEST_RR_S * state[_FS]:
        rr = _LONGEST_RR_S * state[_FS]
    linked &= int(is_sure(state, r, rr if linked else 0))
    if state[_WAITING]:
        complete(state, wiring, rr)
    state[_WAITING] = 1
    state[_R] = r
    state[_QUALITY] = int(trust(state, wiring[_WIRE_HISTORY], r, state[_HELD_QUALITY + held]))
    state[_BEFORE] = rr if linked else 0
    peaks = ptr32(wiring[_WIRE_PEAKS])
    row = int(add_row(peaks))
    peaks[row] = r
    return linked


@micropython.viper
def _judge_next(state: ptr32, wiring: object, now: int) -> int:
    """Put the next detection to presence, if it lies inside the segment."""
    found = ptr32(wiring[_WIRE_FOUND])
    r = found[state[_NEXT_FOUND]]
    quality = found[_MOST_FOUND + state[_NEXT_FOUND]]
    state[_NEXT_FOUND] += 1
    if state[_YOUNG] != 0 and (r - state[_START]) & _WRAP > _HALF_WRAP:
        return 0
    if state[_ENDED] != 0 and (r - state[_END]) & _WRAP < _HALF_WRAP:
        return 0
    return int(admit(state, wiring[_WIRE_HISTORY], r, now, quality))


@micropython.viper
def _keep_house(state: ptr32, wiring: object, now: int) -> int:
    """Every 0.8 s. It keeps differences of times from wrapping. Returns the spans reported."""
    age = (now - state[_START]) & _WRAP
    if age > state[_SILENCE] and age < _HALF_WRAP:
        state[_YOUNG] = 0
    expire(state, now)
    return int(tend(state, wiring[_WIRE_HISTORY], wiring[_WIRE_SPANS], now))


@micropython.viper
def settle(state: ptr32, wiring: object) -> int:
    """Report what the last frame has brought. Returns 0, `paused`, if the rest needs more room."""
    now = (state[_CLOCK] - state[_DELAY]) & _WRAP
    state[_PAUSED] = 1
    while state[_NEXT_PASSED] < state[_PASSED] or state[_NEXT_FOUND] < state[_FOUND]:
        if state[_NEXT_PASSED] < state[_PASSED]:
            if state[_FRESH] >= state[_ALLOWED]:
                return 0
            held = state[_NEXT_PASSED]
            state[_FRESH] += 1
            state[_NEXT_PASSED] += 1
            _pass_on(state, wiring, held)
        else:
            _judge_next(state, wiring, now)
    if state[_WAITING] != 0 and (now - state[_R]) & _WRAP >= state[_PATIENCE]:
        complete(state, wiring, 0)
    if state[_ENDED] == 0:
        if state[_FRESH] > state[_ALLOWED]:
            return 0
        if state[_FRAMES] == 0:
            state[_FRESH] += int(_keep_house(state, wiring, now))
        if state[_WATCHERS_END]:
            announce(state, wiring, _NEWS_FRAME, now)
    state[_PAUSED] = 0
    return 1
