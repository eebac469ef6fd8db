"""Remembers the bridged losses, and decides which RR intervals they may have made wrong."""

from embecg._viper import const, micropython, ptr32

# Written by tools/generate.py from layout.py: CORE.
_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_MOST_LOSSES = const(10)
_LONGEST_LOSS = const(40)
_FS = const(0)
_CLOCK = const(7)
_LONGEST_BRIDGE = const(10)
_BRIDGED = const(36)
_LOSSES = const(38)
_MOVED = const(39)
_LAST_RR = const(40)
_EARLIER_RR = const(41)
_LOSS_STOP = const(64)
_LOSS_LENGTH = const(74)

_SLIGHT_PER_S = const(125)  # 8 ms: a loss that hides no beat, and moves none by more than that


@micropython.viper
def note_loss(state: ptr32, count: int) -> int:
    """`count` more samples are about to be bridged. A loss may come in pieces."""
    length = state[_BRIDGED] + count
    if length * _SLIGHT_PER_S <= state[_FS]:
        return 0
    if state[_BRIDGED] * _SLIGHT_PER_S <= state[_FS]:
        i = state[_LOSSES] if state[_LOSSES] < _MOST_LOSSES else _MOST_LOSSES - 1
        state[_LOSSES] = i + 1
        while i > 0:
            state[_LOSS_STOP + i] = state[_LOSS_STOP + i - 1]
            state[_LOSS_LENGTH + i] = state[_LOSS_LENGTH + i - 1]
            i -= 1
    state[_LOSS_STOP] = (state[_CLOCK] + count) & _WRAP
    state[_LOSS_LENGTH] = length if length < _LONGEST_LOSS else _LONGEST_LOSS
    return 1


@micropython.viper
def is_sure(state: ptr32, r: int, rr: int) -> int:
    """Whether no loss can have changed `rr`, the interval that ends at `r`, or 0 if there is none.

    A loss may have moved an R that lies in it, just before it, or within its length after it. It
    may have hidden a beat in an interval of over 4/3 of the longer of the two before.
    """
    moved = within = 0
    i = state[_LOSSES]
    while i > 0:  # from the oldest
        i -= 1
        length = state[_LOSS_LENGTH + i]
        since = ((r - state[_LOSS_STOP + i] + _HALF_WRAP) & _WRAP) - _HALF_WRAP
        if since < length:
            early = state[_FS] // _SLIGHT_PER_S
            if since >= 0 - length - early or i == _MOST_LOSSES - 1:  # or one was forgotten
                moved = 1
        elif since < rr:
            within = 1
        if since >= state[_LONGEST_BRIDGE]:
            state[_LOSSES] = i

    usual = state[_LAST_RR] if state[_LAST_RR] > state[_EARLIER_RR] else state[_EARLIER_RR]
    longest = 4 * usual // 3
    hidden = within != 0 and rr > longest
    state[_EARLIER_RR] = state[_LAST_RR]
    state[_LAST_RR] = longest if hidden and usual != 0 else rr
    sure = 0 if hidden or moved != 0 or state[_MOVED] != 0 else 1
    state[_MOVED] = moved
    return sure
