"""Reports the stretches between beats that are not ECG: railed, noise or flat."""

from embecg._viper import const, micropython, ptr32
from embecg.queue import add_row

# Written by tools/generate.py from layout.py: CORE, SPAN.
_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_RAILED = const(1)
_FLAT = const(2)
_NOISE = const(3)
_FRAME = const(1)
_CLOCK = const(7)
_HOLD = const(19)
_SILENCE = const(21)
_BEAT_HEAD = const(23)
_BEAT_TAIL = const(24)
_TOUCHED_RAIL = const(27)
_RUNNING = const(28)
_END = const(32)
_HAS_BEAT = const(55)
_SINCE = const(56)
_DROPPED = const(57)
_ON_RAIL = const(58)
_RAIL_FIRST = const(59)
_RAIL_LAST = const(60)
_SPAN_START = const(0)
_SPAN_STOP = const(1)
_SPAN_KIND = const(2)


@micropython.viper
def mark(spans: ptr32, start: int, stop: int, kind: int) -> int:
    row = int(add_row(spans))
    spans[row + _SPAN_START] = start
    spans[row + _SPAN_STOP] = stop
    spans[row + _SPAN_KIND] = kind
    return row


@micropython.viper
def _close(state: ptr32, spans: ptr32, length: int, railed: int) -> int:
    """Report the `length` samples from `since`, less what belongs to a beat there."""
    skipped = state[_BEAT_TAIL] if state[_HAS_BEAT] else 0
    if length > skipped:
        kind = _RAILED if railed else _NOISE if state[_DROPPED] else _FLAT
        mark(spans, (state[_SINCE] + skipped) & _WRAP, (state[_SINCE] + length) & _WRAP, kind)
    return skipped


@micropython.viper
def note_rail(state: ptr32) -> int:
    """The input touched full scale in the frame that has just ended."""
    state[_TOUCHED_RAIL] = 0
    if state[_ON_RAIL] == 0:
        state[_ON_RAIL] = 1
        state[_RAIL_FIRST] = (state[_CLOCK] - state[_FRAME]) & _WRAP
    state[_RAIL_LAST] = state[_CLOCK]
    return 0


@micropython.viper
def follows_on(state: ptr32, spans: ptr32, r: int) -> int:
    """Move on to a passed beat. Returns 1 if only ECG lies between it and a beat before."""
    silence = (r - state[_SINCE]) & _WRAP
    # Between beats a silence may be a pause of the heart, which must not be hidden.
    longest = state[_SILENCE] if state[_HAS_BEAT] else state[_HOLD]
    # A held beat may be passed on after a rail that came later than it.
    railed = state[_ON_RAIL] if (state[_RAIL_FIRST] - r) & _WRAP > state[_SILENCE] else 0
    linked = state[_HAS_BEAT]
    if state[_DROPPED] != 0 or railed != 0 or silence > longest:
        _close(state, spans, silence - state[_BEAT_HEAD], railed)
        linked = state[_DROPPED] = 0
        if railed:
            state[_ON_RAIL] = 0
    state[_HAS_BEAT] = 1
    state[_SINCE] = r
    return linked


@micropython.viper
def tend(state: ptr32, spans: ptr32, now: int) -> int:
    """Report a long span piece by piece, so that its length never wraps. Returns 1 for a piece."""
    length = ((now - state[_SINCE]) & _WRAP) - state[_SILENCE]
    if length <= state[_SILENCE] or length >= _HALF_WRAP:
        return 0
    _close(state, spans, length, state[_ON_RAIL])
    state[_SINCE] = (now - state[_SILENCE]) & _WRAP
    state[_RAIL_FIRST] = state[_SINCE]
    state[_HAS_BEAT] = 0
    if (now - state[_RAIL_LAST]) & _WRAP > state[_SILENCE]:
        state[_ON_RAIL] = 0
    return 1


@micropython.viper
def close_last(state: ptr32, spans: ptr32) -> int:
    """Report what lies between the last beat and the segment's end, unless it is ECG."""
    silence = (state[_END] - state[_SINCE]) & _WRAP
    spoilt = state[_DROPPED] | state[_ON_RAIL]
    if spoilt != 0 or state[_HAS_BEAT] == 0 or silence > state[_SILENCE]:
        _close(state, spans, silence, state[_ON_RAIL])
    return silence


@micropython.viper
def is_present(state: ptr32) -> int:
    """Whether the input is ECG now: not railed, and with a recent beat."""
    if state[_RUNNING] == 0 or state[_HAS_BEAT] == 0 or state[_ON_RAIL] != 0:
        return 0
    return 1 if (state[_CLOCK] - state[_SINCE]) & _WRAP <= state[_HOLD] else 0
