"""Measures the last samples of a block."""

from embecg._viper import const, micropython, ptr32

# Written by tools/generate.py from layout.py: NOTCH.
_LARGEST_SWING = const(1048576)
_LARGEST_HUM = const(8388608)
_LEAST_NOISE = const(16)
_LENGTH = const(0)
_WIDTH = const(1)
_TUNED = const(5)
_ODD_AT = const(9)
_BLOCK_AT = const(10)
_TAKEN_RE = const(16)
_TAKEN_IM = const(17)
_SEEN_RE = const(29)
_SEEN_IM = const(31)
_HUM_NOISE = const(37)
_STRIDE = const(69)
_INNER = const(71)
_STEP = const(73)
_TERMS = const(75)
_SHIFT = const(77)
_EVEN = const(79)


@micropython.viper
def measure(state: ptr32, tuning: int) -> int:
    """What the window holds of one mains, and of all else. Both are clamped. Returns size(seen).

    seen = the sum of window * (even + j * odd), plus what was taken at that mains
    hum_noise = the mean size of a third difference, whose zeros are at 0 Hz and at the mains
    """
    at = window = state[_BLOCK_AT] + state[_LENGTH] - state[_WIDTH]

    # The weights mirror about the middle, so a pair of samples takes two products. A 21-bit
    # sample times a 12-bit weight fits 32 bits, and so do 60 of those over 64.
    middle = window + (state[_WIDTH] >> 1)
    mirror = window + window + state[_WIDTH] - 1
    to_weight = tuning * ((state[_WIDTH] + 1) >> 1) - window
    to_even = _EVEN + to_weight
    to_odd = state[_ODD_AT] + to_weight
    re = im = 0
    while at < middle:
        early = state[at]
        late = state[mirror - at]
        re = (((early + late) >> 1) * state[at + to_even] >> 6) + re
        im = (((early - late) >> 1) * state[at + to_odd] >> 6) + im
        at += 1
    if state[_WIDTH] & 1:
        re += state[middle] * state[middle + to_even] >> 7
    re >>= state[_SHIFT + tuning]
    im >>= state[_SHIFT + tuning]
    if tuning == state[_TUNED]:
        re += state[_TAKEN_RE]
        im += state[_TAKEN_IM]
    if re > _LARGEST_HUM:
        re = _LARGEST_HUM
    elif re < -_LARGEST_HUM:
        re = -_LARGEST_HUM
    state[_SEEN_RE] = re
    if im > _LARGEST_HUM:
        im = _LARGEST_HUM
    elif im < -_LARGEST_HUM:
        im = -_LARGEST_HUM
    state[_SEEN_IM] = im

    # The difference's taps are -1, inner, -inner and 1, a stride apart.
    at = window
    one = state[_STRIDE + tuning]
    two = one + one
    three = two + one
    inner = state[_INNER + tuning]
    step = state[_STEP + tuning]
    stop = window + state[_WIDTH] - three
    total = 0
    while at < stop:
        rough = ((state[at + one] - state[at + two]) * inner >> 8) + state[at + three] - state[at]
        total += (rough >> 31) ^ rough
        at += step
    terms = state[_TERMS + tuning]
    if total > terms * _LARGEST_SWING:
        total = terms * _LARGEST_SWING
    state[_HUM_NOISE] = (total << 4) // terms + (_LEAST_NOISE << 4)
    return ((re >> 31) ^ re) + ((im >> 31) ^ im)
