"""A layer of the small networks that tools/fit_modules fits."""

from embecg._viper import const, micropython, ptr32

# Written by tools/generate.py from layout.py: GRID.
_LARGEST_SUM = const(65536)

_HALF_BITS = const(15)
_HALF_MASK = const(0x7FFF)
_HALF_ZERO = const(0x4000)


@micropython.viper
def neuron(state: ptr32, weights: ptr32, index: int, inputs: int, pairs: int) -> int:
    """The Q12 sum of a layer's neuron over state[inputs:], saturating at 16.

    A neuron is its bias and then its weights, all Q8. To save heap two weights share a word: the
    first is in the upper part, and the second in the lower 15 bits, offset by half their range.
    """
    row = index * (pairs + 1)
    total = (weights[row] << 12) + 128
    for i in range(pairs):
        both = weights[row + 1 + i]
        total += (both >> _HALF_BITS) * state[inputs + 2 * i]
        total += ((both & _HALF_MASK) - _HALF_ZERO) * state[inputs + 2 * i + 1]
    total >>= 8
    return (
        _LARGEST_SUM if total > _LARGEST_SUM else -_LARGEST_SUM if total < -_LARGEST_SUM else total
    )
