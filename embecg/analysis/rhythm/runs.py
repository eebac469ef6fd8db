"""The events that are read from the beats' labels and intervals."""

from embecg._viper import const, ptr32
from embecg.analysis.rhythm.tracks import close, extend, length, rate, recognise, report
from embecg.clock import later

# Written by tools/generate.py from layout.py: RHYTHM.
_SUPRAVENTRICULAR = const(83)
_VENTRICULAR = const(86)
_BRADYCARDIA = const(1)
_TACHYCARDIA = const(2)
_COUPLET = const(3)
_BIGEMINY = const(4)
_TRIGEMINY = const(5)
_S_RUN = const(6)
_V_RUN = const(7)
_V_TACHYCARDIA = const(8)
_MOST_BEATS = const(268435456)
_FS = const(0)
_LAST_R = const(12)
_SINCE_V = const(14)
_WAITING = const(15)
_RECENT = const(28)
_LEAD = const(32)
_BEST_LEAD = const(34)
_BEHIND = const(36)
_FIRST = const(45)
_LAST = const(55)
_BEATS = const(65)
_OPEN = const(75)
_LIMITS = const(85)

_RUN = const(3)  # beats, and V beats of a bigeminy or trigeminy
_SETTLED_RUN = const(5)
_FAST_RUN = const(100)  # a minute
_SLOW_RUN = const(90)
_SUSTAINED_S = const(10)
_SUSTAINED_BEATS = const(5)


def _fast_span(state: ptr32, intervals: int) -> int:
    """The length of the last `intervals`; 0 unless they are over 100 a minute, when rounded."""
    span = 0
    for i in range(intervals):
        span += state[_RECENT + i]
    return span if 120 * intervals * state[_FS] >= (2 * _FAST_RUN + 1) * span else 0


def end_run(state: ptr32, events: ptr32) -> int:
    state[_WAITING] = 0
    close(state, events, _V_RUN)
    return close(state, events, _V_TACHYCARDIA)


def _withdraw(state: ptr32, events: ptr32, kind: int) -> int:
    if state[_OPEN + kind]:
        report(state, events, kind, state[_FIRST + kind])
    state[_BEATS + kind] = 0
    return 0


def _prolong_tachycardia(state: ptr32, events: ptr32, r: int, beats: int) -> int:
    """From five beats on, it takes none that would sink its mean to 100 a minute. The third such
    ends the run, as do two intervals in a row under 80, and a captured beat that brings a pause."""
    end = state[_LAST + _V_TACHYCARDIA]
    waiting = state[_WAITING] + beats
    state[_WAITING] = 0
    if extend(state, _V_TACHYCARDIA, r, waiting) <= _SETTLED_RUN:
        return 0
    over = 4 * min(state[_RECENT], state[_RECENT + 1]) > 3 * state[_FS]
    over = over or (beats == 2 and _fast_span(state, 2) == 0)
    if over or rate(state, _V_TACHYCARDIA) <= _FAST_RUN:
        state[_LAST + _V_TACHYCARDIA] = end
        state[_BEATS + _V_TACHYCARDIA] -= waiting
        if over or waiting >= _RUN:
            return end_run(state, events)
        state[_WAITING] = waiting
    return 0


def _ventricular_run(state: ptr32, events: ptr32, r: int, beats: int) -> int:
    """Take a V beat, which after a captured one makes two `beats`.

    The slow kind's track has the whole run, whose mean rate may change its kind as it goes on.
    Five fast beats in a slow run are a tachycardia too, and under 90 a minute they end it.
    """
    if state[_OPEN + _V_TACHYCARDIA]:
        _prolong_tachycardia(state, events, r, beats)
    beats = extend(state, _V_RUN, r, beats)
    if beats < _RUN:
        return 0
    first = state[_FIRST + _V_RUN]
    pace = rate(state, _V_RUN)
    if pace <= _FAST_RUN:
        if state[_BEATS + _V_TACHYCARDIA] + state[_WAITING] > _SETTLED_RUN:
            return 0
        _withdraw(state, events, _V_TACHYCARDIA)
        recognise(state, events, _V_RUN)
        span = _fast_span(state, _SETTLED_RUN - 1)
        if beats <= _SETTLED_RUN or span == 0:
            return 0
        first = later(r, 0 - span)
        beats = _SETTLED_RUN
        if pace < _SLOW_RUN:
            close(state, events, _V_RUN)
            state[_FIRST + _V_RUN] = first
            state[_BEATS + _V_RUN] = beats
    elif state[_OPEN + _V_RUN]:
        _withdraw(state, events, _V_TACHYCARDIA)
        report(state, events, _V_RUN, first)
    state[_FIRST + _V_TACHYCARDIA] = first
    state[_LAST + _V_TACHYCARDIA] = r
    state[_BEATS + _V_TACHYCARDIA] = beats
    state[_WAITING] = 0
    return recognise(state, events, _V_TACHYCARDIA)


def _pattern(state: ptr32, events: ptr32, kind: int, period: int, r: int, ventricular: int) -> int:
    """A V in every `period` beats, from the first V to the last."""
    due = 1 if state[_SINCE_V] == period else 0
    if due != ventricular:
        close(state, events, kind)
    if ventricular != 0 and extend(state, kind, r, period) > (_RUN - 1) * period:
        recognise(state, events, kind)
    return 0


def _pace(state: ptr32, events: ptr32, kind: int, r: int, excess: int, good: int) -> int:
    """Sum by how much each interval is beyond the limit, as a lead of at most a second.

    The track runs from where the lead left 0 to where it was last at its best, so its mean rate
    is beyond the limit too. It is over when the lead is lost. Unless it is `good`, an interval
    can only lose.
    """
    excess = excess if good else min(excess, -1)
    side = kind - _BRADYCARDIA
    lead = min(state[_LEAD + side] + excess, state[_FS] << 4)
    if state[_BEATS + kind] == 0:
        extend(state, kind, state[_LAST_R], 1)
        state[_BEST_LEAD + side] = state[_BEHIND + side] = 0
        lead = min(excess, state[_FS] << 4)
    if lead <= 0:
        return close(state, events, kind)
    state[_LEAD + side] = lead
    state[_BEHIND + side] = min(state[_BEHIND + side] + 1, _MOST_BEATS)
    if lead >= state[_BEST_LEAD + side]:
        beats = extend(state, kind, r, state[_BEHIND + side])
        state[_BEST_LEAD + side] = lead
        state[_BEHIND + side] = 0
        if beats >= _SUSTAINED_BEATS and length(state, kind) >= _SUSTAINED_S * state[_FS]:
            recognise(state, events, kind)
    return 0


def follow_rate(state: ptr32, events: ptr32, r: int, rr: int, good: int) -> int:
    """Take the interval of `rr` samples that ends at `r`, or with 0 end both tracks."""
    if rr == 0:
        close(state, events, _BRADYCARDIA)
        return close(state, events, _TACHYCARDIA)
    _pace(state, events, _BRADYCARDIA, r, (rr << 4) - state[_LIMITS], good)
    return _pace(state, events, _TACHYCARDIA, r, state[_LIMITS + 1] - (rr << 4), good)


def follow_labels(state: ptr32, events: ptr32, r: int, label: int) -> int:
    """Take a beat, or with a `label` of 0 end every run and pattern."""
    ventricular = 1 if label == _VENTRICULAR else 0
    in_row = state[_BEATS + _COUPLET]
    if ventricular:
        extend(state, _COUPLET, r, 1)
        _ventricular_run(state, events, r, 1 if in_row else 2)
    else:
        state[_OPEN + _COUPLET] = 1 if in_row == 2 else 0
        close(state, events, _COUPLET)
        # The sinus node may capture one beat of a tachycardia that is more than a triplet.
        if label == 0 or min(in_row, state[_BEATS + _V_TACHYCARDIA]) <= _RUN:
            end_run(state, events)
    if label != _SUPRAVENTRICULAR:
        close(state, events, _S_RUN)
    elif extend(state, _S_RUN, r, 1) >= _RUN:
        recognise(state, events, _S_RUN)
    if label == 0:
        state[_SINCE_V] = 0
        close(state, events, _BIGEMINY)
        return close(state, events, _TRIGEMINY)
    _pattern(state, events, _BIGEMINY, 2, r, ventricular)
    _pattern(state, events, _TRIGEMINY, 3, r, ventricular)
    if ventricular != 0 or state[_SINCE_V] != 0:
        state[_SINCE_V] = 1 if ventricular else (state[_SINCE_V] + 1) & 3
    return 0
