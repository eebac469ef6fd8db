"""Subtracts an oscillator from each sample, and measures what is left at the end of each block."""

from embecg._viper import const, fill, micropython, ptr32
from embecg.filters.tracking_notch.tracker import aim, compare, correct, predict, weigh

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.filters.tracking_notch.layout import Oscillation

# Written by tools/generate.py from layout.py: NOTCH.
_LIMIT = const(0x7FFFFF)
_USUAL_BITS = const(19)
_LARGEST_SWING = const(1048576)
_LARGEST_HUM = const(8388608)
_LARGEST_LEVEL = const(7864319)
_LEAST_NOISE = const(16)
_LENGTH = const(0)
_WIDTH = const(1)
_LAST_NOISE = const(4)
_ODD_AT = const(5)
_BLOCK_AT = const(6)
_FILLED = const(7)
_LEVEL = const(8)
_TWICE_COSINE = const(9)
_TAKEN_RE = const(12)
_TAKEN_IM = const(13)
_BEFORE = const(14)
_PRESENT = const(15)
_TURN_SPREAD = const(20)
_HUM_SPREAD = const(21)
_SEEN_RE = const(23)
_SEEN_IM = const(25)
_TURN_NOISE = const(30)
_HUM_NOISE = const(31)
_STRIDE = const(53)
_INNER = const(54)
_STEP = const(55)
_TERMS = const(56)
_SHIFT = const(57)
_EVEN = const(58)
_KEPT = const(7)
_KEPT_END = const(22)

_UNKNOWN_HUM = const(_LARGEST_SWING << 4)
_UNKNOWN_TURN = const(1 << 20)


@micropython.viper
def _measure(state: ptr32) -> int:
    """What the window holds of hum, and of all else. Both results are clamped.

    seen = taken + the sum of window * (even + j * odd)
    hum_noise = the mean size of a third difference, whose zeros are at 0 Hz and at the mains
    """
    at = window = state[_BLOCK_AT] + state[_LENGTH] - state[_WIDTH]

    # The weights mirror about the middle, so a pair of samples takes two products. A 21-bit
    # sample times a 12-bit weight fits 32 bits, and so do 60 of those over 64.
    middle = window + (state[_WIDTH] >> 1)
    mirror = window + window + state[_WIDTH] - 1
    to_even = _EVEN - window
    to_odd = state[_ODD_AT] - window
    re = im = 0
    while at < middle:
        early = state[at]
        late = state[mirror - at]
        re = (((early + late) >> 1) * state[at + to_even] >> 6) + re
        im = (((early - late) >> 1) * state[at + to_odd] >> 6) + im
        at += 1
    if state[_WIDTH] & 1:
        re += state[middle] * state[middle + to_even] >> 7
    re = (re >> state[_SHIFT]) + state[_TAKEN_RE]
    if re > _LARGEST_HUM:
        re = _LARGEST_HUM
    elif re < -_LARGEST_HUM:
        re = -_LARGEST_HUM
    state[_SEEN_RE] = re
    im = (im >> state[_SHIFT]) + state[_TAKEN_IM]
    if im > _LARGEST_HUM:
        im = _LARGEST_HUM
    elif im < -_LARGEST_HUM:
        im = -_LARGEST_HUM
    state[_SEEN_IM] = im

    # The difference's taps are -1, inner, -inner and 1, a stride apart.
    at = window
    one = state[_STRIDE]
    two = one + one
    three = two + one
    inner = state[_INNER]
    step = state[_STEP]
    stop = window + state[_WIDTH] - three
    total = 0
    while at < stop:
        rough = ((state[at + one] - state[at + two]) * inner >> 8) + state[at + three] - state[at]
        total += (rough >> 31) ^ rough
        at += step
    terms = state[_TERMS]
    if total > terms * _LARGEST_SWING:
        total = terms * _LARGEST_SWING
    state[_HUM_NOISE] = (total << 4) // terms + (_LEAST_NOISE << 4)
    return 0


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
        if y > _LARGEST_LEVEL:
            state[_LEVEL] = _LARGEST_LEVEL
        else:
            state[_LEVEL] = y if y > -_LARGEST_LEVEL else -_LARGEST_LEVEL
        _measure(state)
        compare(state)
        weigh(state)
        correct(state)
        aim(state)
        predict(state)
    return saturated


def prime(state: ptr32, level: int) -> int:
    fill(state, _KEPT, _KEPT_END, 0)
    state[_LEVEL] = max(-_LARGEST_LEVEL, min(_LARGEST_LEVEL, level))
    state[_HUM_SPREAD] = state[_HUM_NOISE] = state[_LAST_NOISE] = _UNKNOWN_HUM
    state[_TURN_SPREAD] = state[_TURN_NOISE] = _UNKNOWN_TURN
    return level
