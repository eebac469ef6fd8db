"""Reports the stretches between beats that are not ECG: railed, noise or flat.

While no beat comes, it looks at 0.8 s of the signal every 0.8 s. What moves is noise, not flat.
"""

from embecg._viper import const, micropython, ptr32
from embecg.queue import add_row

# Written by tools/generate.py from layout.py: CORE, SPAN.
_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_RAILED = const(1)
_FLAT = const(2)
_NOISE = const(3)
_CALM = const(4)
_FRAME = const(1)
_MASK = const(2)
_CLOCK = const(7)
_LAG = const(19)
_HOLD = const(20)
_SILENCE = const(22)
_BEAT_HEAD = const(24)
_BEAT_TAIL = const(25)
_FLAT_TRAVEL = const(26)
_TOUCHED_RAIL = const(29)
_RUNNING = const(30)
_END = const(34)
_HAS_BEAT = const(56)
_SINCE = const(57)
_DROPPED = const(58)
_NOISY = const(59)
_CALM_LOOKS = const(60)
_ON_RAIL = const(61)
_RAIL_FIRST = const(62)
_RAIL_LAST = const(63)
_SPAN_START = const(0)
_SPAN_STOP = const(1)
_SPAN_KIND = const(2)


_LOOK_LAGS = const(32)
_LOUD = const(3)  # times a flat line's travel, at which beats may have been drowned
_LOOK_BACK_FRAMES = const(14)  # so that no beat is in view that the detector has yet to report
_SILENT_FRAMES = const(28)  # so that the last one's T wave is not
_OPEN_FRAMES = const(33)  # in which a held beat may still be passed on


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
        kind = _RAILED if railed else _NOISE if state[_NOISY] else _FLAT
        mark(spans, (state[_SINCE] + skipped) & _WRAP, (state[_SINCE] + length) & _WRAP, kind)
    return skipped


@micropython.viper
def _moves(state: ptr32, history: ptr32, t: int) -> int:
    """Whether the signal up to `t` is more than a flat line, by the sum of its steps over `lag`."""
    mask = state[_MASK]
    travel = 0
    later = history[t & mask]
    for _ in range(_LOOK_LAGS):
        t -= state[_LAG]
        x = history[t & mask]
        travel += x - later if x > later else later - x
        later = x
    if travel > _LOUD * state[_FLAT_TRAVEL]:
        state[_DROPPED] = 1
    return 1 if travel > state[_FLAT_TRAVEL] else 0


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
    state[_NOISY] = state[_CALM_LOOKS] = 0
    state[_SINCE] = r
    return linked


@micropython.viper
def tend(state: ptr32, history: ptr32, spans: ptr32, now: int) -> int:
    """Look at a silence. Returns 1 if it reports a piece: a long one, or where the kind changes."""
    frame = state[_FRAME]
    silence = (now - state[_SINCE]) & _WRAP
    if silence < _SILENT_FRAMES * frame or silence >= _HALF_WRAP:
        return 0
    moves = int(_moves(state, history, now - _LOOK_BACK_FRAMES * frame))
    if moves:
        state[_CALM_LOOKS] = 0
    elif state[_CALM_LOOKS] < _CALM:
        state[_CALM_LOOKS] += 1
    changed = state[_CALM_LOOKS] == _CALM if state[_NOISY] else moves != 0
    left = 0  # samples that stay in the open span, if a piece is due
    if changed and silence > state[_SILENCE] and state[_ON_RAIL] == 0:
        left = _OPEN_FRAMES * frame
    elif silence > 2 * state[_SILENCE]:
        left = state[_SILENCE]
    if left:
        _close(state, spans, silence - left, state[_ON_RAIL])
        state[_SINCE] = state[_RAIL_FIRST] = (now - left) & _WRAP
        state[_HAS_BEAT] = 0
        if changed:
            state[_NOISY] = 0
        if (now - state[_RAIL_LAST]) & _WRAP > state[_SILENCE]:
            state[_ON_RAIL] = 0
    if moves:
        state[_NOISY] = 1
    return 1 if left else 0


@micropython.viper
def close_last(state: ptr32, history: ptr32, spans: ptr32) -> int:
    """Report what lies between the last beat and the segment's end, unless it is ECG."""
    silence = (state[_END] - state[_SINCE]) & _WRAP
    spoilt = state[_DROPPED] | state[_ON_RAIL]
    if spoilt != 0 or state[_HAS_BEAT] == 0 or silence > state[_SILENCE]:
        if state[_NOISY] | state[_CALM_LOOKS] == 0:  # too short to have been looked at
            state[_NOISY] = int(_moves(state, history, state[_END] - 1))
        _close(state, spans, silence, state[_ON_RAIL])
    return silence


@micropython.viper
def is_present(state: ptr32) -> int:
    """Whether the input is ECG now: not railed, and with a recent beat."""
    if state[_RUNNING] == 0 or state[_HAS_BEAT] == 0 or state[_ON_RAIL] != 0:
        return 0
    return 1 if (state[_CLOCK] - state[_SINCE]) & _WRAP <= state[_HOLD] else 0
