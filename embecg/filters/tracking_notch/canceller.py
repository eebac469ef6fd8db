"""Subtracts an oscillator from each sample, and has it corrected at the end of each block."""

from embecg._viper import const, micropython, ptr32
from embecg.filters.tracking_notch.scout import forget, scout
from embecg.filters.tracking_notch.tracker import aim, compare, correct, predict, weigh
from embecg.filters.tracking_notch.window import measure

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.filters.tracking_notch.layout import Oscillation

# Written by tools/generate.py from layout.py: NOTCH.
_LIMIT = const(0x7FFFFF)
_USUAL_BITS = const(19)
_LARGEST_SWING = const(1048576)
_LARGEST_LEVEL = const(7864319)
_RESTING = const(7)
_RESTED = const(9)
_LENGTH = const(0)
_TUNED = const(5)
_BLOCK_AT = const(10)
_FILLED = const(11)
_LEVEL = const(12)
_TWICE_COSINE = const(13)
_LEAD = const(18)
_BLOCKS = const(19)
_BEFORE = const(20)
_PRESENT = const(21)


@micropython.viper
def cancel(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """y = x - hum, rounded and saturated, where hum[n + 1] = twice_cosine * hum[n] - hum[n - 1].

    That product needs 45 bits, so the hum is split at bit 12.
    """
    saturated = y = 0
    while start < stop:
        before = state[_BEFORE]
        hum = state[_PRESENT]
        twice_cosine = state[_TWICE_COSINE]
        level = state[_LEVEL]
        block_start = start - state[_FILLED]
        to_block = state[_BLOCK_AT] - block_start
        pause = block_start + state[_LENGTH]
        if pause > stop:
            pause = stop
        while start < pause:
            y = source[start] - ((hum + 8) >> 4)
            swing = y - level
            # The level is kept off the rails, so this one test stands before both clamps.
            if ((swing >> _USUAL_BITS) + 1) >> 1:
                if swing > _LARGEST_SWING:
                    swing = _LARGEST_SWING
                elif swing < -_LARGEST_SWING:
                    swing = -_LARGEST_SWING
                if y > _LIMIT or y < -_LIMIT - 1:
                    y = _LIMIT if y > 0 else -_LIMIT - 1
                    if saturated < stop:  # always, but it lets the audit bound the count
                        saturated += 1
            target[start] = y
            state[start + to_block] = swing
            ahead: Oscillation = (
                ((hum >> 12) * twice_cosine + ((hum & 0xFFF) * twice_cosine >> 12)) >> 6
            ) - before
            before = hum
            hum = ahead
            start += 1
        filled = start - block_start
        if filled < state[_LENGTH]:
            state[_FILLED] = filled
            state[_BEFORE] = before
            state[_PRESENT] = hum
            break
        state[_FILLED] = 0
        blocks = state[_BLOCKS]
        state[_BLOCKS] = blocks + 1 if blocks < _RESTED else _RESTING - 1
        if blocks < _RESTING or state[_LEAD] != 0:
            scout(state)
        else:
            measure(state, state[_TUNED])
        if y > _LARGEST_LEVEL:
            state[_LEVEL] = _LARGEST_LEVEL
        else:
            state[_LEVEL] = y if y > -_LARGEST_LEVEL else -_LARGEST_LEVEL
        compare(state)
        weigh(state)
        correct(state)
        aim(state)
        predict(state)
    return saturated


def prime(state: ptr32, level: int) -> int:
    forget(state)
    state[_LEVEL] = max(-_LARGEST_LEVEL, min(_LARGEST_LEVEL, level))
    return level
