"""The events that are under way, one of each kind, and their way into the queue."""

from embecg._viper import const, ptr32
from embecg.clock import later
from embecg.queue import add_row

# Written by tools/generate.py from layout.py: RHYTHM, EVENT.
_WRAP = const(0x3FFFFFFF)
_ABSENT = const(-0x3FFFFFFF)
_MOST_BEATS = const(268435456)
_FS = const(0)
_REPORTED = const(10)
_FIRST = const(45)
_LAST = const(55)
_BEATS = const(65)
_OPEN = const(75)
_EVENT_START = const(0)
_EVENT_STOP = const(1)
_EVENT_KIND = const(2)
_EVENT_BEATS = const(3)
_EVENT_HEART_RATE = const(4)

_MOST_EXACT = const(8191)  # intervals whose count, times a minute's samples, fits
_HIGHEST_RATE = const(60000)


def length(state: ptr32, kind: int) -> int:
    return (state[_LAST + kind] - state[_FIRST + kind]) & _WRAP


def rate(state: ptr32, kind: int) -> int:
    """From the first beat to the last, a minute and to the nearest; 0 without an interval."""
    intervals = state[_BEATS + kind] - 1
    samples = length(state, kind)
    while intervals > _MOST_EXACT:
        intervals >>= 1
        samples >>= 1
    if intervals <= 0 or samples == 0:
        return 0
    return min((60 * state[_FS] * intervals + (samples >> 1)) // samples, _HIGHEST_RATE)


def report(state: ptr32, events: ptr32, kind: int, stop: int) -> int:
    """Report a track: as open if `stop` is ABSENT, and else as over."""
    state[_OPEN + kind] = 1 if stop == _ABSENT else 0
    heart_rate = rate(state, kind)
    row = add_row(events)
    events[row + _EVENT_START] = state[_FIRST + kind]
    events[row + _EVENT_STOP] = stop
    events[row + _EVENT_KIND] = kind
    events[row + _EVENT_BEATS] = state[_BEATS + kind]
    events[row + _EVENT_HEART_RATE] = heart_rate
    state[_REPORTED] += 1
    return 0


def recognise(state: ptr32, events: ptr32, kind: int) -> int:
    return 0 if state[_OPEN + kind] else report(state, events, kind, _ABSENT)


def extend(state: ptr32, kind: int, r: int, beats: int) -> int:
    """Take `beats` more, the last at `r`, or begin with that one. Returns how many it has."""
    if state[_BEATS + kind] == 0:
        state[_FIRST + kind] = r
        beats = 1
    state[_LAST + kind] = r
    state[_BEATS + kind] = min(state[_BEATS + kind] + beats, _MOST_BEATS)
    return state[_BEATS + kind]


def close(state: ptr32, events: ptr32, kind: int) -> int:
    """End a track after its last beat."""
    if state[_OPEN + kind]:
        report(state, events, kind, later(state[_LAST + kind], 1))
    state[_BEATS + kind] = 0
    return 0
