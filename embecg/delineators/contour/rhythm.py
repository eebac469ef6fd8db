"""The rhythm: how long a beat usually is, and how much that changes."""

from embecg._viper import const, micropython, ptr32

# Written by tools/generate.py from layout.py: CONTOUR.
_MS = const(16)
_SECOND = const(16000)
_USUAL_QT = const(16)
_RR_CHANGES = const(32)
_RR = const(34)
_LAST_RR = const(35)
_RR_CHANGE = const(36)
_RR_SWAY = const(37)
_PERIOD = const(45)
_IRREGULARITY = const(51)
_SWAY = const(52)
_PREMATURITY = const(54)

_MOST_CHANGES = const(8)


@micropython.viper
def follow_rhythm(state: ptr32, before: int, after: int) -> int:
    """Take the intervals, 0 where unknown, and return their mean += (before - mean) / 4.

    They are in ticks and at most 2 s, which is 15 bits.
    """
    usual = state[_RR]
    if usual == 0:
        usual = before if before else after if after else _SECOND
    other = after if after else state[_LAST_RR]
    if before != 0 and other != 0:
        if state[_RR_CHANGES] < _MOST_CHANGES:
            state[_RR_CHANGES] += 1
        change = 6 * (before - other if before > other else other - before)
        relative = (change << 14) // usual if change < usual else 1 << 14
        state[_RR_CHANGE] += (relative - state[_RR_CHANGE]) // state[_RR_CHANGES]
        relative = 4 * relative if relative < 1 << 12 else 1 << 14
        state[_RR_SWAY] += (relative - state[_RR_SWAY]) // state[_RR_CHANGES]
    state[_LAST_RR] = before
    rr = before if before else usual
    mean = (3 * usual + rr + 2) >> 2
    if before | after:
        state[_RR] = mean
    state[_IRREGULARITY] = (state[_RR_CHANGE] + 16) >> 5
    state[_SWAY] = (state[_RR_SWAY] + 16) >> 5
    state[_PREMATURITY] = (rr << 9) // (rr + usual)
    state[_PERIOD] = ((mean << 10) // (mean + _SECOND) + 1) >> 1
    state[_USUAL_QT] = 100 * _MS + 600 * _MS * mean // (mean + _SECOND)
    return mean
