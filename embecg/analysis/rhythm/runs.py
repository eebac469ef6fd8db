"""The events that are read from the beats' labels and intervals."""

from embecg._viper import const, ptr32
from embecg.analysis.rhythm.tracks import close, extend, length, rate, recognise, report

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
_STRAYED = const(15)
_LEAD = const(28)
_BEST_LEAD = const(30)
_BEHIND = const(32)
_FIRST = const(41)
_BEATS = const(61)
_OPEN = const(71)
_LIMITS = const(81)

_RUN = const(3)  # beats, and V beats of a bigeminy or trigeminy
_SETTLED_RUN = const(5)
_FAST_RUN = const(100)  # a minute
_SUSTAINED_S = const(10)
_SUSTAINED_BEATS = const(5)


def _ventricular_run(state: ptr32, events: ptr32, r: int, ventricular: int) -> int:
    """Three tracks take the same beats. A run's mean rate may change its kind as it goes on."""
    if ventricular == 0:
        if state[_BEATS + _COUPLET] == 2:
            state[_OPEN + _COUPLET] = 1
        close(state, events, _COUPLET)
        close(state, events, _V_RUN)
        return close(state, events, _V_TACHYCARDIA)
    extend(state, _COUPLET, r, 1)
    extend(state, _V_RUN, r, 1)
    if extend(state, _V_TACHYCARDIA, r, 1) < _RUN:
        return 0
    kind = _V_TACHYCARDIA if rate(state, _V_RUN) > _FAST_RUN else _V_RUN
    other = _V_RUN + _V_TACHYCARDIA - kind
    if state[_OPEN + other]:
        report(state, events, other, state[_FIRST + other])
    return recognise(state, events, kind)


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
    _ventricular_run(state, events, r, ventricular)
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


def changes_pace(state: ptr32, rr: int) -> int:
    """Whether this is the second interval in a row over 120 a minute in a slow ventricular run, or
    under 80 in a fast one. The run then ends, lest its mean hide a tachycardia."""
    faster = state[_OPEN + _V_RUN] != 0 and 2 * rr < state[_FS]
    slower = state[_OPEN + _V_TACHYCARDIA] != 0 and 4 * rr > 3 * state[_FS]
    strayed = state[_STRAYED]
    state[_STRAYED] = 1 if (faster or slower) and state[_BEATS + _V_RUN] >= _SETTLED_RUN else 0
    return strayed & state[_STRAYED]
