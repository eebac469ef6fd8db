"""The small networks that score places on a contour.

    score = offset + sum over units of gain * max(0, bias + weights . (taps, inputs, context))

Weights are Q8 and inputs Q9, so a unit's sum is Q17. It is rounded to Q8, and a score, the base-2
logarithm of a place's odds, is Q16. Nothing saturates: the fit refuses weights that could overflow.
"""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour.weights import (
    CONTEXT_COUNTS,
    CONTEXT_STARTS,
    OFFSETS,
    UNIT_STARTS,
    UNITS,
)

# Written by tools/generate.py from layout.py: CONTOUR, UNIT.
_ONE = const(512)
_PLACE_INPUTS = const(8)
_OFFSET = const(33)
_TAPS = const(130)
_FIRST_TAPS = const(162)
_TIMES = const(183)
_SCORES = const(204)
_BIASES = const(225)
_INPUTS = const(404)
_CONTEXT = const(41)
_UNIT_GAIN = const(0)
_UNIT_BIAS = const(1)
_UNIT_TAPS = const(2)
_UNIT_INPUTS = const(10)
_UNIT_WORDS = const(18)

_NEGLIGIBLE = const(12 << 8)  # below the best score, Q8: the odds round to nothing


@micropython.viper
def _score(w: ptr32, unit: int, state: ptr32, last_unit: int, stride: int, count: int) -> int:
    """Score `count` places with the units of `w` from `unit` on, and return the best.

    This is the delineator's hottest loop: it is unrolled, and `w` and `unit` get the registers.
    """
    first_unit = unit
    best = 0
    for place in range(count):
        taps = _TAPS + state[_FIRST_TAPS + place]
        tap0 = state[taps]
        tap1 = state[taps + 1]
        tap2 = state[taps + 2]
        tap3 = state[taps + 3]
        tap4 = state[taps + 4]
        tap5 = state[taps + 5]
        tap6 = state[taps + 6]
        tap7 = state[taps + 7]
        inputs = _INPUTS + _PLACE_INPUTS * place
        input0 = state[inputs]
        input1 = state[inputs + 1]
        input2 = state[inputs + 2]
        input3 = state[inputs + 3]
        input4 = state[inputs + 4]
        input5 = state[inputs + 5]
        input6 = state[inputs + 6]
        input7 = state[inputs + 7]
        score = state[_OFFSET]
        bias = _BIASES
        unit = first_unit
        while unit <= last_unit:
            total = (
                state[bias]
                + w[_UNIT_TAPS + unit] * tap0
                + w[_UNIT_TAPS + 1 + unit] * tap1
                + w[_UNIT_TAPS + 2 + unit] * tap2
                + w[_UNIT_TAPS + 3 + unit] * tap3
                + w[_UNIT_TAPS + 4 + unit] * tap4
                + w[_UNIT_TAPS + 5 + unit] * tap5
                + w[_UNIT_TAPS + 6 + unit] * tap6
                + w[_UNIT_TAPS + 7 + unit] * tap7
                + w[_UNIT_INPUTS + unit] * input0
                + w[_UNIT_INPUTS + 1 + unit] * input1
                + w[_UNIT_INPUTS + 2 + unit] * input2
                + w[_UNIT_INPUTS + 3 + unit] * input3
                + w[_UNIT_INPUTS + 4 + unit] * input4
                + w[_UNIT_INPUTS + 5 + unit] * input5
                + w[_UNIT_INPUTS + 6 + unit] * input6
                + w[_UNIT_INPUTS + 7 + unit] * input7
            )
            if total > 0:
                score += w[_UNIT_GAIN + unit] * (total >> 9)
            unit += stride
            bias += 1
        state[_SCORES + place] = score
        if score > state[_SCORES + best]:
            best = place
    return best


@micropython.viper
def weigh(state: ptr32, network: int, count: int) -> int:
    """Score `count` places, and return the first of the best. The context joins the biases."""
    w = ptr32(UNITS)
    context = _CONTEXT + ptr32(CONTEXT_STARTS)[network]
    context_count = ptr32(CONTEXT_COUNTS)[network]
    stride = _UNIT_WORDS + context_count
    starts = ptr32(UNIT_STARTS)
    unit = starts[network]
    last_unit = starts[network + 1] - stride
    bias = _BIASES
    while unit <= last_unit:
        total = (w[_UNIT_BIAS + unit] << 9) + _ONE // 2  # the half that rounds
        for i in range(context_count):
            total += w[_UNIT_WORDS + unit + i] * state[context + i]
        state[bias] = total
        unit += stride
        bias += 1
    state[_OFFSET] = ptr32(OFFSETS)[network] << 8
    return int(_score(UNITS, starts[network], state, last_unit, stride, count))


@micropython.viper
def mean_time(state: ptr32, best: int, count: int) -> int:
    """The mean of the scored places' times by their odds, which are Q12 of the best one's.

    Within an octave, 2 ** -x = 1 - x (43 - 11 x) / 64 to 0.4 %.
    """
    top = state[_SCORES + best]
    total = moment = 0
    for place in range(count):
        behind = (top - state[_SCORES + place]) >> 8
        if behind < _NEGLIGIBLE:
            x = behind & 255
            odds = (4096 - ((x * (2752 - ((11 * x) >> 2))) >> 8)) >> (behind >> 8)
            total += odds
            moment += odds * state[_TIMES + place]
    return (moment + (total >> 1)) // total
