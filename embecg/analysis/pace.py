"""The pace of the sinus node, which is remembered through a run of early beats.

A module that uses `follow_pace` builds its layout on PACE.
"""

from embecg._viper import const, ptr32

# Written by tools/generate.py from layout.py: PACE.
_ABSENT = const(-0x3FFFFFFF)
_LONGEST_MS = const(2500)
_PACE_MEMORY = const(8)
_SINUS = const(3)
_PACED = const(4)
_STEADY = const(5)
_LAST_MS = const(6)
_RUN = const(7)

_FAST_MS = const(400)
_BRISK_MS = const(600)
_TRUSTED = const(4)


def _is_double(longer: int, shorter: int) -> int:
    """Such an interval hides a blocked or missed beat."""
    return 1 if 5 * abs(longer - 2 * shorter) < shorter else 0


def _hurry(state: ptr32, rr: int) -> int:
    """A run may be the new pace, and is learnt over 32 beats.

    After a steady pace, one above 100 a minute takes 256, and one above 150 is never learnt.
    """
    sinus = state[_SINUS]
    if rr >= _BRISK_MS or state[_STEADY] < _TRUSTED:
        state[_SINUS] = sinus + (((rr << 8) - sinus) >> 5)
    elif rr >= _FAST_MS:
        state[_SINUS] = sinus + (((rr << 8) - sinus) >> 8)
    return min(state[_RUN] + 1, _PACE_MEMORY)


def _settle(state: ptr32, rr: int, last: int) -> int:
    """Take an interval that is not early into the mean. A pause makes up for the one before."""
    sample = (rr + last) << 7 if state[_RUN] != 0 and last != 0 else rr << 8
    if state[_RUN] >= 2 and state[_PACED] < _PACE_MEMORY and _is_double(rr, last):
        sample = state[_SINUS] = last << 8  # the run began only against a blocked beat
    sinus = state[_SINUS]
    if sinus:
        sample = min(sample, 2 * sinus)
    steady = state[_STEADY] + (1 if 6 * abs(sample - sinus) < sinus else -1)
    state[_STEADY] = max(0, min(steady, _PACE_MEMORY))
    paced = state[_PACED] = min(state[_PACED] + 1, _PACE_MEMORY)
    state[_SINUS] = sinus + (sample - sinus) // paced
    return 0


def follow_pace(state: ptr32, rr_ms: int) -> int:
    """Take an interval, or ABSENT. Returns how many early beats in a row this one ends.

    A run begins with an interval under 85 % of both the last and the sinus one, so that effort
    begins none, and lasts while they stay under 85 % of the latter.
    """
    last = state[_LAST_MS]
    rr = state[_LAST_MS] = 0 if rr_ms == _ABSENT else min(rr_ms, _LONGEST_MS)
    run = state[_RUN]
    if rr == 0:
        return run
    if 20 * (rr << 8) < 17 * state[_SINUS] and (run != 0 or 20 * rr < 17 * last):
        run = _hurry(state, rr)
    elif run != 0 or state[_PACED] < 2 or _is_double(rr << 8, state[_SINUS]) == 0:
        run = _settle(state, rr, last)
    state[_RUN] = run
    return run
