# mypy: disable-error-code="index"
"""Cuts the input into frames: stages run on samples as they come, decisions once a frame."""

from embecg._viper import const, copy, fill, micropython, ptr32
from embecg.core.events import settle
from embecg.core.spans import note_rail

# Written by tools/generate.py from layout.py: CORE, WIRING, STAGE.
_LIMIT = const(0x7FFFFF)
_WRAP = const(0x3FFFFFFF)
_TENDING_FRAMES = const(64)
_FRAME = const(1)
_MASK = const(2)
_DELAY = const(3)
_STAGES_END = const(4)
_CLOCK = const(6)
_LAST_SAMPLE = const(7)
_FILLED = const(22)
_FRAMES = const(23)
_TOUCHED_RAIL = const(24)
_TO_HOLD = const(30)
_PAUSED = const(36)
_FOUND = const(37)
_NEXT_FOUND = const(38)
_WAITING = const(41)
_R = const(42)
_PATIENCE = const(44)
_WIRE_RAW = const(0)
_WIRE_CLEAN = const(1)
_WIRE_SHOWN = const(2)
_WIRE_FEATURE = const(3)
_WIRE_HISTORY = const(4)
_WIRE_FOUND = const(5)
_WIRE_DETECTOR = const(10)
_WIRE_DECIDE = const(11)
_WIRE_WORDS = const(17)
_STAGE_KERNEL = const(0)
_STAGE_STATE = const(2)
_STAGE_SOURCE = const(3)
_STAGE_TARGET = const(4)
_STAGE_WORDS = const(5)


@micropython.viper
def _decide(i: int, state: ptr32, wiring: object) -> int:
    """End a frame of `i` samples. That comes first to get one of viper's two registers."""
    clean = ptr32(wiring[_WIRE_CLEAN])
    history = ptr32(wiring[_WIRE_HISTORY])
    mask = state[_MASK]
    now = (state[_CLOCK] - state[_DELAY]) & _WRAP
    first = now - i
    while i > 0:
        i -= 1
        history[(first + i) & mask] = clean[i]
    found = int(
        wiring[_WIRE_DECIDE](
            wiring[_WIRE_DETECTOR],
            wiring[_WIRE_FEATURE],
            wiring[_WIRE_HISTORY],
            now,
            wiring[_WIRE_FOUND],
        )
    )
    if state[_TOUCHED_RAIL]:
        note_rail(state)
    state[_FRAMES] = (state[_FRAMES] + 1) & (_TENDING_FRAMES - 1)
    overdue = state[_WAITING] != 0 and (now - state[_R]) & _WRAP >= state[_PATIENCE]
    if found != 0 or overdue or state[_FRAMES] == 0:  # most frames bring nothing
        state[_FOUND] = found
        state[_NEXT_FOUND] = 0
        settle(state, wiring)
    return found


@micropython.viper
def _advance(state: ptr32, wiring: object, stop: int) -> int:
    """Run the open frame's new samples, up to `stop`, through every stage."""
    start = state[_FILLED]
    stage = _WIRE_WORDS
    while stage < state[_STAGES_END]:
        wiring[stage + _STAGE_KERNEL](
            wiring[stage + _STAGE_STATE],
            wiring[stage + _STAGE_SOURCE],
            wiring[stage + _STAGE_TARGET],
            start,
            stop,
        )
        stage += _STAGE_WORDS
    state[_CLOCK] = (state[_CLOCK] + stop - start) & _WRAP
    if stop < state[_FRAME]:
        state[_FILLED] = stop
        return 0
    state[_FILLED] = 0
    return int(_decide(stop, state, wiring))


@micropython.viper
def feed(
    i: int, block: ptr32, count: int, state: ptr32, wiring: object, display: ptr32, showing: int
) -> int:
    """Run block[i:count], and fill `display` if `showing`. Returns how far it came.

    That is `count`, unless results have to wait for room. `i` comes first to get a register.
    """
    raw = ptr32(wiring[_WIRE_RAW])
    while i < count and state[_PAUSED] == 0:
        start = state[_FILLED]
        shift = i - start
        stop = count - shift
        if stop > state[_FRAME]:
            stop = state[_FRAME]
        end = stop + shift
        while i < end:
            x = block[i]
            if x >= _LIMIT:
                x = _LIMIT
                state[_TOUCHED_RAIL] = 1
            elif x <= -_LIMIT:
                x = x if x == -_LIMIT else -_LIMIT - 1
                state[_TOUCHED_RAIL] = 1
            raw[i - shift] = x
            i += 1
        state[_LAST_SAMPLE] = raw[stop - 1]
        _advance(state, wiring, stop)
        if showing:
            copy(wiring[_WIRE_SHOWN], start, display, start + shift, stop - start)
    return i


@micropython.viper
def hold(state: ptr32, wiring: object) -> int:
    """Feed the last sample again, `to_hold` times or until results have to wait."""
    level = state[_LAST_SAMPLE]
    while state[_TO_HOLD] > 0 and state[_PAUSED] == 0:
        start = state[_FILLED]
        stop = start + state[_TO_HOLD]
        if stop > state[_FRAME]:
            stop = state[_FRAME]
        state[_TO_HOLD] -= stop - start
        fill(wiring[_WIRE_RAW], start, stop, level)
        if level >= _LIMIT or level <= -_LIMIT:
            state[_TOUCHED_RAIL] = 1
        _advance(state, wiring, stop)
    return state[_TO_HOLD]
