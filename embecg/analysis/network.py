"""A layer of the small networks that tools/fit_modules fits."""

from embecg._viper import const, micropython, ptr32

# Written by tools/generate.py from layout.py: GRID.
_LARGEST_SUM = const(65536)

_BITS = const(10)
_MASK = const(0x3FF)
_ZERO = const(0x200)


@micropython.viper
def neuron(state: ptr32, weights: ptr32, index: int, inputs: int, triples: int) -> int:
    """The Q12 sum of a layer's neuron over state[inputs:], saturating at 16.

    A neuron is its bias and then its weights, all Q5. To save heap three weights share a word: the
    first is in the upper part, and the others in 10 bits each, offset by half their range.
    """
    row = index * (triples + 1)
    total = (weights[row] << 12) + 16
    for i in range(triples):
        three = weights[row + 1 + i]
        at = inputs + 3 * i
        total += (three >> 2 * _BITS) * state[at]
        total += (((three >> _BITS) & _MASK) - _ZERO) * state[at + 1]
        total += ((three & _MASK) - _ZERO) * state[at + 2]
    total >>= 5
    return (
        _LARGEST_SUM if total > _LARGEST_SUM else -_LARGEST_SUM if total < -_LARGEST_SUM else total
    )
