# mypy: disable-error-code="index"
"""Cuts the input into frames: stages run on samples as they come, decisions once a frame."""

from embecg._viper import const, copy, fill, micropython, ptr32
from embecg.core.events import settle
from embecg.core.news import announce
from embecg.core.spans import note_rail

# Written by tools/generate.py from layout.py: CORE, WIRING, STAGE.
_LIMIT = const(0x7FFFFF)
_WRAP = const(0x3FFFFFFF)
_NEWS_SPOILT = const(2)
_TENDING_FRAMES = const(8)
_USUALLY_ALLOWED = const(11)
_FRAME = const(1)
_MASK = const(2)
_DELAY = const(3)
_STAGES_END = const(4)
_WATCHERS_END = const(6)
_CLOCK = const(7)
_LAST_SAMPLE = const(8)
_FRESH = const(13)
_ALLOWED = const(14)
_PATIENCE = const(16)
_FILLED = const(27)
_FRAMES = const(28)
_TOUCHED_RAIL = const(29)
_RUNNING = const(30)
_START = const(31)
_YOUNG = const(32)
_TO_HOLD = const(35)
_BRIDGED = const(36)
_PAUSED = const(42)
_FOUND = const(43)
_NEXT_FOUND = const(44)
_WAITING = const(47)
_R = const(48)
_SINCE = const(57)
_KEPT = const(27)
_KEPT_END = const(118)
_WIRE_RAW = const(0)
_WIRE_CLEAN = const(1)
_WIRE_SHOWN = const(2)
_WIRE_FEATURE = const(3)
_WIRE_HISTORY = const(4)
_WIRE_FOUND = const(5)
_WIRE_DETECTOR = const(11)
_WIRE_DECIDE = const(12)
_WIRE_RESTART_DETECTOR = const(13)
_WIRE_DELINEATOR = const(15)
_WIRE_RESTART_DELINEATOR = const(17)
_WIRE_WORDS = const(18)
_STAGE_KERNEL = const(0)
_STAGE_PRIME = const(1)
_STAGE_STATE = const(2)
_STAGE_SOURCE = const(3)
_STAGE_TARGET = const(4)
_STAGE_WORDS = const(5)


@micropython.viper
def _restart(state: ptr32, wiring: object, first: int) -> int:
    """Start as if the `first` sample had always been there, so its offset leaves no transient."""
    fill(state, _KEPT, _KEPT_END, 0)
    state[_RUNNING] = state[_YOUNG] = 1
    state[_START] = state[_SINCE] = state[_CLOCK]
    raw = ptr32(wiring[_WIRE_RAW])
    raw[0] = _LIMIT if first > _LIMIT else first if first >= -_LIMIT else -_LIMIT - 1
    stage = _WIRE_WORDS
    while stage < state[_STAGES_END]:
        source = ptr32(wiring[stage + _STAGE_SOURCE])
        target = ptr32(wiring[stage + _STAGE_TARGET])
        target[0] = int(wiring[stage + _STAGE_PRIME](wiring[stage + _STAGE_STATE], source[0]))
        stage += _STAGE_WORDS
    clean = ptr32(wiring[_WIRE_CLEAN])
    fill(wiring[_WIRE_HISTORY], 0, state[_MASK] + 1, clean[0])
    now = (state[_CLOCK] - state[_DELAY]) & _WRAP
    wiring[_WIRE_RESTART_DETECTOR](wiring[_WIRE_DETECTOR], now)
    wiring[_WIRE_RESTART_DELINEATOR](wiring[_WIRE_DELINEATOR])
    return 0


@micropython.viper
def _decide(i: int, state: ptr32, wiring: object) -> int:
    """End a frame of `i` samples. That comes first to get one of viper's two registers."""
    clean = ptr32(wiring[_WIRE_CLEAN])
    ring = wiring[_WIRE_HISTORY]
    history = ptr32(ring)
    mask = state[_MASK]
    now = (state[_CLOCK] - state[_DELAY]) & _WRAP
    first = now - i
    while i:
        i -= 1
        history[(first + i) & mask] = clean[i]
    decide = wiring[_WIRE_DECIDE]
    found = int(
        decide(wiring[_WIRE_DETECTOR], wiring[_WIRE_FEATURE], ring, now, wiring[_WIRE_FOUND])
    )
    if state[_TOUCHED_RAIL]:
        note_rail(state)
        announce(state, wiring, _NEWS_SPOILT, now)
    state[_FRAMES] = (state[_FRAMES] + 1) & (_TENDING_FRAMES - 1)
    overdue = state[_WAITING] != 0 and (now - state[_R]) & _WRAP >= state[_PATIENCE]
    if found | state[_WATCHERS_END] != 0 or overdue or state[_FRAMES] == 0:  # seldom, unwatched
        state[_FOUND] = found
        state[_NEXT_FOUND] = 0
        settle(state, wiring)
    return found


@micropython.viper
def process(
    i: int, block: ptr32, count: int, state: ptr32, wiring: object, display: ptr32, showing: int
) -> int:
    """Run block[i:count], and fill `display` if `showing`. Returns how far it came.

    That is `count`, unless results have to wait for room. Samples beyond 24 bits are taken as full
    scale. `i` comes first to get a register.
    """
    if i == 0 and state[_TO_HOLD] == 0:  # a new block of input
        if state[_RUNNING] == 0:
            _restart(state, wiring, block[0])
        state[_BRIDGED] = state[_FRESH] = 0
        state[_ALLOWED] = _USUALLY_ALLOWED
    raw = ptr32(wiring[_WIRE_RAW])
    while i < count and state[_PAUSED] == 0:
        start = state[_FILLED]
        shift = i - start
        stop = count - shift if count - shift < state[_FRAME] else state[_FRAME]
        end = stop + shift
        while i < end:
            x = block[i]
            if ((x >> 22) + 1) >> 1:  # one quick test lets all under half of full scale pass
                if x >= _LIMIT or x <= -_LIMIT:
                    state[_TOUCHED_RAIL] = 1
                    x = _LIMIT if x > 0 else -_LIMIT if x == -_LIMIT else -_LIMIT - 1
            raw[i - shift] = x
            i += 1
        state[_LAST_SAMPLE] = raw[stop - 1]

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
        if showing:
            copy(wiring[_WIRE_SHOWN], start, display, start + shift, stop - start)

        state[_CLOCK] = (state[_CLOCK] + stop - start) & _WRAP
        if stop < state[_FRAME]:
            state[_FILLED] = stop
        else:
            state[_FILLED] = 0
            _decide(stop, state, wiring)
    return i
