"""Turns the features into the log-odds of a beat, by one hidden layer of rectifiers.

Weights are Q6, two to a word: (first << 12) + second + 0x800. A hidden unit is a word of its bias
and its output weight, and then its inputs' weights.
"""

from embecg._viper import const, micropython, ptr32, words

# Written by tools/generate.py from layout.py: EVIDENCE, NETWORK.
_ONE = const(256)
_TALL = const(128)
_SURE = const(768)
_STEEPNESS = const(0)
_LENGTH = const(1)
_SHIFT = const(2)
_BULK = const(3)
_STEP = const(4)
_FROM_USUAL = const(5)
_FROM_OTHER = const(6)
_SIZE = const(7)
_OVER_LEVEL = const(8)
_OVER_LAST = const(9)
_OVER_NOISE = const(10)
_OVER_TALLEST = const(11)
_EARLINESS = const(12)
_SCATTER = const(13)
_STEEPER = const(14)
_NOVICE = const(15)
_WAIT = const(16)
_OVER_TROUGH = const(17)
_RIVAL_GAP = const(18)
_RIVAL_SPAN = const(19)
_RIVAL_IS_SURE = const(20)
_OVER_RIVAL = const(21)
_INPUTS = const(185)
_FEATURES = const(0)
_FEATURES_LENGTH = const(22)
_NETWORK_END = const(0)
_NETWORK_BIAS = const(1)
_NETWORK_WORDS = const(2)

_HUM = const(11 * _ONE // 4)  # so much signal under so small an envelope is hum
_SPIKE = const(-3 * _ONE // 2)  # and so little is a spike that the shape has passed over
_ALIKE = const(-3 * _ONE // 2)  # the image of the usual beat, at its size, is most likely a beat


def _limits(by_feature: dict[int, tuple[int, int]]) -> tuple[ptr32, ptr32]:
    lowest, highest = words(_FEATURES_LENGTH), words(_FEATURES_LENGTH)
    for k in range(_FEATURES_LENGTH):
        low, high = by_feature[_FEATURES + k]
        lowest[k], highest[k] = low * _ONE, high * _ONE
    return lowest, highest


# Beyond these, a feature counts no further.
_LOWEST, _HIGHEST = _limits(
    {
        _STEEPNESS: (-3, 3),
        _LENGTH: (-3, 3),
        _SHIFT: (-2, 3),
        _BULK: (-4, 3),
        _STEP: (0, 4),
        _FROM_USUAL: (-2, 2),
        _FROM_OTHER: (-2, 2),
        _SIZE: (-3, 1),
        _OVER_LEVEL: (-5, 3),
        _OVER_LAST: (-5, 3),
        _OVER_NOISE: (-4, 3),
        _OVER_TALLEST: (-5, 3),
        _EARLINESS: (-3, 1),
        _SCATTER: (0, 4),
        _STEEPER: (-3, 3),
        _NOVICE: (0, 2),
        _WAIT: (-2, 3),
        _OVER_TROUGH: (-3, 3),
        _RIVAL_GAP: (-2, 3),
        _RIVAL_SPAN: (-3, 3),
        _RIVAL_IS_SURE: (0, 2),
        _OVER_RIVAL: (-5, 3),
    }
)


def packed(bias: int, units: list[list[int]]) -> ptr32:
    """Each unit is its bias, its inputs' weights and its output weight."""
    pairs = (len(units[0]) + 1) // 2
    network = words(_NETWORK_WORDS + len(units) * pairs)
    network[_NETWORK_END], network[_NETWORK_BIAS] = len(network), bias
    for number, unit in enumerate(units):
        weights = [unit[0], unit[-1]] + unit[1:-1] + [0]  # an odd input is paired with nothing
        for k in range(pairs):
            word = (weights[2 * k] << 12) + weights[2 * k + 1] + 0x800
            network[_NETWORK_WORDS + number * pairs + k] = word
    return network


@micropython.viper
def log_odds(state: ptr32, network: ptr32, inputs: int) -> int:
    """bias + the sum of output weight * max(0, bias + weights . inputs). Sums are Q14; it is Q8.

    It reads the first `inputs` features. Two rules cover what the fit has seen too little of.
    """
    if state[_BULK] > _HUM or state[_STEEPNESS] > _HUM or state[_STEEPNESS] < _SPIKE:
        return -_SURE
    total = network[_NETWORK_BIAS] << 8
    if state[_FROM_USUAL] < _ALIKE:
        if state[_OVER_TALLEST] > -_TALL and state[_OVER_LEVEL] > -_TALL:
            total += _SURE << 6

    lowest = ptr32(_LOWEST)
    highest = ptr32(_HIGHEST)
    for i in range(inputs):
        x = state[_FEATURES + i]
        state[_INPUTS + i] = lowest[i] if x < lowest[i] else highest[i] if x > highest[i] else x

    at = _NETWORK_WORDS
    end = _INPUTS + inputs
    while at < network[_NETWORK_END]:
        unit = network[at]
        hidden = (unit >> 12) << 8
        at += 1
        k = _INPUTS
        while k < end:
            pair = network[at]
            hidden += state[k] * (pair >> 12) + state[k + 1] * ((pair & 0xFFF) - 0x800)
            at += 1
            k += 2
        if hidden > 0:
            total += (hidden >> 6) * ((unit & 0xFFF) - 0x800)
    return total >> 6
