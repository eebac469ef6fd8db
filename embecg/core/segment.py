# mypy: disable-error-code="index"
"""Opens, bridges and ends a segment: the signal from one fresh start to a long gap or a flush.

Any of these kernels may leave the state `paused`. Nothing else may then be called until the caller
has made room in the queues, raised `allowed`, and `resume` has returned 1.
"""

from embecg._viper import const, fill, micropython, ptr32
from embecg.core.assembler import complete
from embecg.core.events import settle
from embecg.core.frames import feed, hold
from embecg.core.presence import release
from embecg.core.spans import close_last, mark

# Written by tools/generate.py from layout.py: CORE, WIRING, STAGE.
_LIMIT = const(0x7FFFFF)
_WRAP = const(0x3FFFFFFF)
_GAP = const(0)
_USUALLY_ALLOWED = const(11)
_MASK = const(2)
_DELAY = const(3)
_STAGES_END = const(4)
_CLOCK = const(6)
_LAST_SAMPLE = const(7)
_PADDING = const(8)
_LONGEST_BRIDGE = const(9)
_FRESH = const(10)
_ALLOWED = const(11)
_RUNNING = const(25)
_START = const(26)
_YOUNG = const(27)
_ENDED = const(28)
_END = const(29)
_TO_HOLD = const(30)
_BRIDGED = const(31)
_GAP_LENGTH = const(32)
_LOST = const(33)
_LOST_FIRST = const(34)
_LOST_LAST = const(35)
_PAUSED = const(36)
_WAITING = const(41)
_SINCE = const(51)
_KEPT = const(22)
_KEPT_END = const(74)
_WIRE_RAW = const(0)
_WIRE_CLEAN = const(1)
_WIRE_HISTORY = const(4)
_WIRE_SPANS = const(9)
_WIRE_DETECTOR = const(10)
_WIRE_RESTART_DETECTOR = const(12)
_WIRE_FINISH_DETECTOR = const(13)
_WIRE_DELINEATOR = const(14)
_WIRE_RESTART_DELINEATOR = const(16)
_WIRE_WORDS = const(17)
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
def process(
    state: ptr32, wiring: object, block: ptr32, count: int, display: ptr32, showing: int
) -> int:
    """Take a new block of one sample or more. Returns as `feed` does, which takes the rest."""
    if state[_RUNNING] == 0:
        _restart(state, wiring, block[0])
    state[_BRIDGED] = state[_FRESH] = 0
    state[_ALLOWED] = _USUALLY_ALLOWED
    return int(feed(0, block, count, state, wiring, display, showing))


@micropython.viper
def _begin_padding(state: ptr32, wiring: object) -> int:
    """What is fed from now on only brings the last beats out."""
    state[_ENDED] = 1
    state[_END] = state[_CLOCK]
    wiring[_WIRE_FINISH_DETECTOR](wiring[_WIRE_DETECTOR])
    # One count short of full scale, so that the padding does not count as a rail.
    if state[_LAST_SAMPLE] >= _LIMIT:
        state[_LAST_SAMPLE] = _LIMIT - 1
    elif state[_LAST_SAMPLE] <= -_LIMIT:
        state[_LAST_SAMPLE] = 1 - _LIMIT
    state[_TO_HOLD] = state[_PADDING]
    return 0


@micropython.viper
def _close(state: ptr32, wiring: object) -> int:
    """After the padding: report the last beats and span, and put the clock back to the end."""
    release(state, (state[_CLOCK] - state[_DELAY]) & _WRAP)
    if int(settle(state, wiring)) == 0:
        return 0
    if state[_WAITING]:
        complete(state, wiring, 0)
    close_last(state, wiring[_WIRE_SPANS])
    state[_CLOCK] = state[_END]
    state[_RUNNING] = 0
    return 1


@micropython.viper
def resume(state: ptr32, wiring: object) -> int:
    """Do all that is outstanding, but for the rest of a block. Returns 0 if it paused again."""
    if state[_PAUSED]:
        settle(state, wiring)
    hold(state, wiring)
    if state[_PAUSED] == 0 and state[_RUNNING] & state[_ENDED] != 0:
        _close(state, wiring)
    if state[_PAUSED]:
        return 0
    if state[_GAP_LENGTH]:
        if state[_RUNNING] == 0:
            state[_CLOCK] = (state[_CLOCK] + state[_GAP_LENGTH]) & _WRAP
        start = (state[_CLOCK] - state[_GAP_LENGTH]) & _WRAP
        mark(wiring[_WIRE_SPANS], start, state[_CLOCK], _GAP)
        state[_GAP_LENGTH] = 0
    return 1


@micropython.viper
def gap(state: ptr32, wiring: object, count: int) -> int:
    """`count` samples were lost: hold the last one through a few, and end the segment at more."""
    state[_GAP_LENGTH] = count
    if state[_RUNNING] != 0 and state[_BRIDGED] + count <= state[_LONGEST_BRIDGE]:
        state[_BRIDGED] += count
        state[_TO_HOLD] = count
        if state[_LOST] == 0:
            state[_LOST] = 1
            state[_LOST_FIRST] = state[_CLOCK]
        state[_LOST_LAST] = (state[_CLOCK] + count) & _WRAP
    elif state[_RUNNING]:
        _begin_padding(state, wiring)
    return int(resume(state, wiring))


@micropython.viper
def flush(state: ptr32, wiring: object) -> int:
    """End the segment, if one is open."""
    if state[_RUNNING]:
        _begin_padding(state, wiring)
    return int(resume(state, wiring))
