# mypy: disable-error-code="index"
"""Turns the waiting R peak into a finished beat: delineation, intervals, analysis, the queue."""

from embecg._viper import const, fill, micropython, ptr32
from embecg.core.news import announce
from embecg.queue import add_row

# Written by tools/generate.py from layout.py: CORE, WIRING, MODULE, BEAT.
_WRAP = const(0x3FFFFFFF)
_ABSENT = const(-0x3FFFFFFF)
_UNCLASSIFIED = const(81)
_NEWS_BEAT = const(0)
_FS = const(0)
_STAGES_END = const(4)
_MODULES_END = const(5)
_WATCHERS_END = const(6)
_WIDTH = const(15)
_START = const(31)
_YOUNG = const(32)
_ENDED = const(33)
_END = const(34)
_WAITING = const(47)
_R = const(48)
_QUALITY = const(49)
_BEFORE = const(50)
_WIRE_HISTORY = const(4)
_WIRE_BEAT = const(6)
_WIRE_BEATS = const(7)
_WIRE_DELINEATOR = const(15)
_WIRE_DELINEATE = const(16)
_MODULE_KERNEL = const(0)
_MODULE_STATE = const(1)
_MODULE_WORDS = const(2)
_BEAT_P_ON = const(1)
_BEAT_P_OFF = const(3)
_BEAT_QRS_ON = const(4)
_BEAT_Q = const(5)
_BEAT_S = const(6)
_BEAT_QRS_OFF = const(7)
_BEAT_T_ON = const(8)
_BEAT_T_OFF = const(10)
_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)
_BEAT_HEART_RATE = const(13)
_BEAT_PR_MS = const(14)
_BEAT_QRS_MS = const(15)
_BEAT_QT_MS = const(16)
_BEAT_QUALITY = const(17)


@micropython.viper
def _order_before(beat: ptr32, mark: int, earliest: int) -> int:
    """From `mark` outwards: drop those before `earliest`, P as a whole, and let none overtake."""
    inner = 0
    while mark >= _BEAT_P_ON:
        at = beat[mark]
        if at > inner:
            beat[mark] = inner
        elif at >= earliest:
            inner = at
        elif at != _ABSENT:
            beat[mark] = _ABSENT
            if mark <= _BEAT_P_OFF:
                fill(beat, _BEAT_P_ON, _BEAT_P_OFF + 1, _ABSENT)
        mark -= 1
    return inner


@micropython.viper
def _order_after(beat: ptr32, mark: int, latest: int) -> int:
    """From `mark` outwards: drop those after `latest`, T as a whole, and let none overtake."""
    inner = 0
    while mark <= _BEAT_T_OFF:
        at = beat[mark]
        if at > latest:
            beat[mark] = _ABSENT
            if mark >= _BEAT_T_ON:
                fill(beat, _BEAT_T_ON, _BEAT_T_OFF + 1, _ABSENT)
        elif at >= inner:
            inner = at
        elif at != _ABSENT:
            beat[mark] = inner
        mark += 1
    return inner


@micropython.viper
def _keep_in_order(state: ptr32, beat: ptr32, after: int) -> int:
    """Marks stay between the neighbouring R peaks, or within a second, and inside the segment."""
    fs = state[_FS]
    earliest = 1 - (state[_BEFORE] if state[_BEFORE] else fs)
    latest = (after if after else fs) - 1
    since_start = (state[_R] - state[_START]) & _WRAP
    if state[_YOUNG] != 0 and since_start <= fs and earliest < 0 - since_start:
        earliest = 0 - since_start
    until_end = (state[_END] - state[_R]) & _WRAP
    if state[_ENDED] != 0 and until_end <= latest:
        latest = until_end - 1
    _order_before(beat, _BEAT_Q, earliest)
    return int(_order_after(beat, _BEAT_S, latest))


@micropython.viper
def _measure(beat: ptr32, fs: int, before: int) -> int:
    """Intervals in ms and the heart rate, each to the nearest."""
    half = fs >> 1
    if before:
        beat[_BEAT_RR_MS] = (1000 * before + half) // fs
        beat[_BEAT_HEART_RATE] = (60 * fs + (before >> 1)) // before
    onset = beat[_BEAT_QRS_ON]
    if onset != _ABSENT:
        if beat[_BEAT_P_ON] != _ABSENT:
            beat[_BEAT_PR_MS] = (1000 * (onset - beat[_BEAT_P_ON]) + half) // fs
        if beat[_BEAT_QRS_OFF] != _ABSENT:
            beat[_BEAT_QRS_MS] = (1000 * (beat[_BEAT_QRS_OFF] - onset) + half) // fs
        if beat[_BEAT_T_OFF] != _ABSENT:
            beat[_BEAT_QT_MS] = (1000 * (beat[_BEAT_T_OFF] - onset) + half) // fs
    return 0


@micropython.viper
def _publish(beat: ptr32, field: int, beats: ptr32, r: int) -> int:
    """Queue the `field` fields of a beat, its marks as times. That index gets a register."""
    row = int(add_row(beats))
    while field > _BEAT_LABEL:
        field -= 1
        beats[row + field] = beat[field]
    while field > 0:
        field -= 1
        beats[row + field] = _ABSENT if beat[field] == _ABSENT else (r + beat[field]) & _WRAP
    return row


@micropython.viper
def complete(state: ptr32, wiring: object, after: int) -> int:
    """Finish the waiting beat. `after` is the distance to the next R, or 0."""
    state[_WAITING] = 0
    r = state[_R]
    before = state[_BEFORE]
    history = wiring[_WIRE_HISTORY]
    row = wiring[_WIRE_BEAT]  # as it is wired, since a method may be bytecode
    beat = ptr32(row)
    fill(beat, _BEAT_P_ON, _BEAT_LABEL, _ABSENT)
    fill(beat, _BEAT_RR_MS, state[_WIDTH], _ABSENT)
    beat[_BEAT_LABEL] = _UNCLASSIFIED
    beat[_BEAT_QUALITY] = state[_QUALITY]
    wiring[_WIRE_DELINEATE](wiring[_WIRE_DELINEATOR], history, row, r, before, after)
    _keep_in_order(state, beat, after)
    _measure(beat, state[_FS], before)
    module = state[_STAGES_END]
    while module < state[_MODULES_END]:
        analyse = wiring[module + _MODULE_KERNEL]
        analyse(wiring[module + _MODULE_STATE], history, row, r, before, after)
        module += _MODULE_WORDS
    if state[_WATCHERS_END]:
        announce(state, wiring, _NEWS_BEAT, r)
    return int(_publish(beat, state[_WIDTH], wiring[_WIRE_BEATS], r))
