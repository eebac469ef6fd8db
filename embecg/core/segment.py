# mypy: disable-error-code="index"
"""Bridges and ends a segment: the signal from one fresh start to a long gap or a flush.

Like `process`, these kernels may leave the state `paused`. Nothing else may then be called until
the caller has made room in the queues, raised `allowed`, and `resume` has returned 1.
"""

from embecg._viper import const, fill, micropython, ptr32
from embecg.core.assembler import complete
from embecg.core.events import settle
from embecg.core.frames import process
from embecg.core.losses import note_loss
from embecg.core.news import announce
from embecg.core.presence import release
from embecg.core.spans import close_last, mark

# Written by tools/generate.py from layout.py: CORE, WIRING.
_LIMIT = const(0x7FFFFF)
_WRAP = const(0x3FFFFFFF)
_GAP = const(0)
_NEWS_SPOILT = const(2)
_NEWS_END = const(3)
_FRAME = const(1)
_DELAY = const(3)
_CLOCK = const(7)
_LAST_SAMPLE = const(8)
_PADDING = const(9)
_LONGEST_BRIDGE = const(10)
_FILLED = const(27)
_RUNNING = const(30)
_ENDED = const(33)
_END = const(34)
_TO_HOLD = const(35)
_BRIDGED = const(36)
_GAP_LENGTH = const(37)
_PAUSED = const(42)
_WAITING = const(47)
_WIRE_RAW = const(0)
_WIRE_HISTORY = const(4)
_WIRE_SPANS = const(9)
_WIRE_DETECTOR = const(11)
_WIRE_FINISH_DETECTOR = const(14)


@micropython.viper
def _hold(state: ptr32, wiring: object) -> int:
    """Feed the last sample again, `to_hold` times or until results have to wait."""
    raw = wiring[_WIRE_RAW]
    while state[_TO_HOLD] > 0 and state[_PAUSED] == 0:
        start = state[_FILLED]
        stop = start + state[_TO_HOLD]
        if stop > state[_FRAME]:
            stop = state[_FRAME]
        fill(raw, start, stop, state[_LAST_SAMPLE])
        process(start, raw, stop, state, wiring, raw, 0)
        state[_TO_HOLD] -= stop - start
    return state[_TO_HOLD]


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
    close_last(state, wiring[_WIRE_HISTORY], wiring[_WIRE_SPANS])
    announce(state, wiring, _NEWS_END, state[_END])
    state[_CLOCK] = state[_END]
    state[_RUNNING] = 0
    return 1


@micropython.viper
def resume(state: ptr32, wiring: object) -> int:
    """Do all that is outstanding, but for the rest of a block. Returns 0 if it paused again."""
    if state[_PAUSED]:
        settle(state, wiring)
    _hold(state, wiring)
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
        note_loss(state, count)
        state[_BRIDGED] += count
        state[_TO_HOLD] = count
        announce(state, wiring, _NEWS_SPOILT, state[_CLOCK])
    elif state[_RUNNING]:
        _begin_padding(state, wiring)
    return int(resume(state, wiring))


@micropython.viper
def flush(state: ptr32, wiring: object) -> int:
    """End the segment, if one is open."""
    if state[_RUNNING]:
        _begin_padding(state, wiring)
    return int(resume(state, wiring))
