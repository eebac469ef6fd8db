"""Turns the features into the log-odds of a beat and its quality, by one layer of rectifiers.

Weights are Q6 and have ten bits. Three share a word: (first << 20) + (second + 512 << 10) + third
+ 512. A hidden unit is a word of its bias and its two output weights, and then its inputs' weights.
"""

from embecg._viper import const, micropython, ptr32, words

# Written by tools/generate.py from layout.py: EVIDENCE, NETWORK.
_GOOD_QUALITY = const(50)
_ONE = const(256)
_CERTAIN = const(2048)
_WIDEST = const(1024)
_ALL_INPUTS = const(54)
_QUALITY = const(73)
_INPUTS = const(356)
_FEATURES = const(0)
_NETWORK_END = const(0)
_NETWORK_BEAT_BIAS = const(1)
_NETWORK_SOUND_BIAS = const(2)
_NETWORK_WORDS = const(3)

_UNIT_WORDS = const(1 + _ALL_INPUTS // 3)
_GOOD_ODDS = const(3 * _ONE // 2)  # at which the quality is just good
_QUALITY_STEP = const(10)  # for each unit of log-odds


def packed(biases: tuple[int, int], units: list[list[int]]) -> ptr32:
    network = words(_NETWORK_WORDS + len(units) * _UNIT_WORDS)
    network[_NETWORK_END] = len(network)
    network[_NETWORK_BEAT_BIAS], network[_NETWORK_SOUND_BIAS] = biases
    for number, unit in enumerate(units):
        for k in range(_UNIT_WORDS):
            first, second, third = unit[3 * k : 3 * k + 3]
            word = (first << 20) + ((second + 512) << 10) + third + 512
            network[_NETWORK_WORDS + number * _UNIT_WORDS + k] = word
    return network


@micropython.viper
def log_odds(state: ptr32, network: ptr32, inputs: int) -> int:
    """Of a beat, in Q8 and at most CERTAIN either way, from the first `inputs` features.

    Each output is its bias + the sum of output weight * max(0, bias + weights . inputs), in Q14.
    The second, the log-odds that all beats around this one are right, sets `quality`.
    """
    for i in range(inputs):
        x = state[_FEATURES + i]
        state[_INPUTS + i] = -_WIDEST if x < -_WIDEST else _WIDEST if x > _WIDEST else x

    beat = network[_NETWORK_BEAT_BIAS] << 8
    sound = network[_NETWORK_SOUND_BIAS] << 8
    unit = _NETWORK_WORDS
    end = _INPUTS + inputs
    while unit < network[_NETWORK_END]:
        head = network[unit]
        hidden = (head >> 20) << 8
        at = unit
        k = _INPUTS
        while k < end:
            at += 1
            three = network[at]
            hidden += (
                state[k] * (three >> 20)
                + state[k + 1] * (((three >> 10) & 1023) - 512)
                + state[k + 2] * ((three & 1023) - 512)
            )
            k += 3
        if hidden > 0:
            hidden = (hidden + 32) >> 6
            beat += hidden * (((head >> 10) & 1023) - 512)
            sound += hidden * ((head & 1023) - 512)
        unit += _UNIT_WORDS

    quality = _GOOD_QUALITY + ((((sound >> 6) - _GOOD_ODDS) * _QUALITY_STEP) >> 8)
    state[_QUALITY] = 0 if quality < 0 else 100 if quality > 100 else quality
    beat >>= 6
    return -_CERTAIN if beat < -_CERTAIN else _CERTAIN if beat > _CERTAIN else beat
