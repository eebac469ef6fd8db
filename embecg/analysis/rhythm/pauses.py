"""A pause is time without a beat in which the signal is calm: alive, and quieter than a beat.

Each block's stir is noted at once, but read only when its beats have had time to come.
"""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.rhythm.tracks import length, recognise, report
from embecg.clock import later

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.analysis.rhythm.layout import Area, Stir

# Written by tools/generate.py from layout.py: RHYTHM.
_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_PAUSE = const(0)
_LATE_BLOCKS = const(6)
_MOST_TRUST = const(20)
_SPOILT = const(32769)
_FIBRILLATING = const(32770)
_FS = const(0)
_MASK = const(1)
_BLOCK = const(2)
_STRIDE = const(3)
_LAG = const(4)
_LOUDEST = const(5)
_LIFELESS = const(6)
_RESTLESS = const(7)
_TICK_AT = const(18)
_IS_SPOILT = const(19)
_SIZE = const(20)
_TRUST = const(21)
_CALM = const(22)
_GOOD_R = const(23)
_HAS_GOOD = const(24)
_UNREAD = const(25)
_STIRS = const(38)
_FIRST = const(45)
_LAST = const(55)
_OPEN = const(75)

_PAUSE_S = const(3)
_CALM_EIGHTHS = const(5)  # of a beat's stir; spikes that fail to capture reach half of it
_TRUSTED = const(6)  # three beats: the artefact of a lead coming off is often taken for one or two


@micropython.viper
def _stir(state: ptr32, history: ptr32, end: int) -> int:
    """The mean curvature of the block before `end`, in counts.

    No probe counts for more than `loudest`, so that pacing spikes and P waves stay calm.
    """
    mask = state[_MASK]
    lag = state[_LAG]
    total: Area = 0
    back = 0
    while back < state[_BLOCK]:
        t = end - back - 1
        bend = history[t & mask] - 2 * history[(t - lag) & mask] + history[(t - lag - lag) & mask]
        bend ^= bend >> 31
        total += bend if bend < state[_LOUDEST] else state[_LOUDEST]
        back += state[_STRIDE]
    mean: Stir = total * state[_STRIDE] // back
    return mean


def _calm_until(state: ptr32, events: ptr32, time: int, over: int) -> int:
    """The calm has lasted up to `time`, and may be `over` there."""
    state[_LAST + _PAUSE] = time
    samples = length(state, _PAUSE)
    heard = state[_CALM] != 0 and state[_TRUST] >= _TRUSTED
    long = heard and samples >= _PAUSE_S * state[_FS] and samples < _HALF_WRAP
    if over == 0:
        return recognise(state, events, _PAUSE) if long else 0
    if long or state[_OPEN + _PAUSE] != 0:  # a beat that came very late may withdraw it
        report(state, events, _PAUSE, time if long else state[_FIRST + _PAUSE])
    state[_CALM] = 0
    return 0


def _read_block(state: ptr32, events: ptr32) -> int:
    """Judge the oldest block. The last beat's own waves do not count against it."""
    block = state[_BLOCK]
    start = later(state[_TICK_AT], 0 - state[_UNREAD] * block)
    state[_UNREAD] -= 1
    stir = state[_STIRS + state[_UNREAD]]
    from_beat = later(start, 0 - state[_GOOD_R])
    if from_beat >= block and from_beat <= _HALF_WRAP:
        state[_HAS_GOOD] = 0
    if state[_HAS_GOOD] != 0 and stir < _SPOILT:
        return 0
    if stir < state[_LIFELESS]:
        return _calm_until(state, events, start, 1)
    if stir > min(_CALM_EIGHTHS * state[_SIZE] >> 3, state[_RESTLESS]):
        _calm_until(state, events, start, 1)
        state[_TRUST] = _MOST_TRUST if stir == _FIBRILLATING else max(state[_TRUST] - 1, 0)
        return 0
    if state[_CALM] == 0:
        state[_CALM] = 1
        state[_FIRST + _PAUSE] = start
    return _calm_until(state, events, later(start, block), 0)


def note_block(state: ptr32, history: ptr32, events: ptr32, now: int) -> int:
    for i in range(_LATE_BLOCKS, 0, -1):
        state[_STIRS + i] = state[_STIRS + i - 1]
    state[_STIRS] = _SPOILT if state[_IS_SPOILT] else _stir(state, history, now)
    state[_IS_SPOILT] = 0
    state[_TICK_AT] = now
    state[_UNREAD] += 1
    return _read_block(state, events) if state[_UNREAD] > _LATE_BLOCKS else 0


def end_calm(state: ptr32, events: ptr32, time: int, margin: int) -> int:
    """Read the blocks that end `margin` samples or more before `time`, and end a pause there."""
    while state[_UNREAD]:
        end = later(state[_TICK_AT], margin - (state[_UNREAD] - 1) * state[_BLOCK])
        if (time - end) & _WRAP > _HALF_WRAP:
            break
        _read_block(state, events)
    return _calm_until(state, events, time, 1)


def note_beat(state: ptr32, history: ptr32, events: ptr32, r: int) -> int:
    """A beat ends a pause, may begin the next, and tells how much a beat stirs."""
    end_calm(state, events, r, state[_BLOCK] >> 1)
    state[_CALM] = state[_HAS_GOOD] = 1
    state[_FIRST + _PAUSE] = state[_GOOD_R] = r
    state[_TRUST] = min(state[_TRUST] + 2, _MOST_TRUST)
    stir = _stir(state, history, later(r, 5 * state[_LAG]))
    state[_SIZE] += (stir - state[_SIZE]) >> 2 if state[_SIZE] else stir
    return 0
