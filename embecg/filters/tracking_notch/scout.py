"""Listens for hum at the mains that the notch is not tuned to."""

from embecg._viper import const, fill, micropython, ptr32
from embecg.filters.tracking_notch.window import measure

# Written by tools/generate.py from layout.py: NOTCH.
_LARGEST_SWING = const(1048576)
_FIRST_HZ = const(50)
_HZ_APART = const(10)
_FAINTEST_HUM = const(1024)
_VOTE = const(256)
_DECISIVE_LEAD = const(1536)
_LAST_NOISE = const(4)
_TUNED = const(5)
_HEARD = const(6)
_FREE = const(7)
_LEAST_RIVAL = const(8)
_TAKEN_RE = const(16)
_TAKEN_IM = const(17)
_LEAD = const(18)
_TURN_SPREAD = const(26)
_HUM_SPREAD = const(27)
_TURN_NOISE = const(36)
_HUM_NOISE = const(37)
_KEPT = const(11)
_KEPT_END = const(28)

_WORST_VOTE = const(-_VOTE // 4)
_UNKNOWN_HUM = const(_LARGEST_SWING << 4)
_UNKNOWN_TURN = const(1 << 20)


@micropython.viper
def forget(state: ptr32) -> int:
    """All but the choice of mains."""
    fill(state, _KEPT, _KEPT_END, 0)
    state[_HUM_SPREAD] = state[_HUM_NOISE] = state[_LAST_NOISE] = _UNKNOWN_HUM
    state[_TURN_SPREAD] = state[_TURN_NOISE] = _UNKNOWN_TURN
    return 0


@micropython.viper
def scout(state: ptr32) -> int:
    """Measure the window at both mains, and leave the measurement of the one to go on with.

    vote = rival / (its noise + least_rival + seen / 2 + min(taken, seen)) - 1, all as sizes
    lead = max(0, lead + max(vote, -1/4))

    A QRS, a spike or noise is rougher than it is like hum, and votes against. Hum that is being
    taken out gives way only to half as much again. Where aliasing brings the two mains close, both
    see the same hum, and its votes of about 1 stop if the tracker can follow it.
    """
    other = 1 - state[_TUNED]
    rival = int(measure(state, other))
    against = state[_HUM_NOISE] + state[_LEAST_RIVAL]
    re = state[_TAKEN_RE]
    im = state[_TAKEN_IM]
    taken = ((re >> 31) ^ re) + ((im >> 31) ^ im)
    seen = int(measure(state, 1 - other))
    against += (seen >> 1) + (taken if taken < seen else seen)
    vote = (rival << 6) // (against >> 2) - _VOTE
    lead = state[_LEAD] + (vote if vote > _WORST_VOTE else _WORST_VOTE)
    if lead < _DECISIVE_LEAD:
        state[_LEAD] = lead if lead > 0 else 0
        if state[_HEARD] == 0 and lead <= 0 and taken > _FAINTEST_HUM:
            state[_HEARD] = _FIRST_HZ + _HZ_APART * (1 - other)
        return 0
    state[_HEARD] = _FIRST_HZ + _HZ_APART * other
    state[_LEAD] = 0
    if state[_FREE]:
        state[_TUNED] = other
        forget(state)
        measure(state, other)
    return 1
