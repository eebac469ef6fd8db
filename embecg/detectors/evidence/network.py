"""Turns the features into the log-odds of a beat and its quality, by two layers of rectifiers.

Weights are Q6 and have ten bits. Three share a word: (first << 20) + (second + 512 << 10) + third
+ 512. A unit starts with a word of its bias and its weights in the two outputs, which is all of a
deep one. One of the first layer goes on with its weights in the deep units, and its inputs'.
"""

from embecg._viper import const, micropython, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.detectors.evidence.layout import DeepSum

# Written by tools/generate.py from layout.py: EVIDENCE, NETWORK.
_GOOD_QUALITY = const(50)
_ONE = const(256)
_CERTAIN = const(2048)
_WIDEST = const(1024)
_DEEP = const(15)
_FULLEST = const(8192)
_ALL_INPUTS = const(54)
_QUALITY = const(77)
_DEEP_SUMS = const(345)
_FEATURES = const(0)
_NETWORK_END = const(0)
_NETWORK_BEAT_BIAS = const(1)
_NETWORK_SOUND_BIAS = const(2)
_NETWORK_WORDS = const(3)

_UNIT_WORDS = const(1 + (_DEEP + _ALL_INPUTS) // 3)
_GOOD_ODDS = const(3 * _ONE // 2)  # at which the quality is just good
_QUALITY_STEP = const(10)  # for each unit of log-odds


def packed(biases: tuple[int, int], units: list[list[int]]) -> ptr32:
    """The DEEP deep units come first."""
    network = words(_NETWORK_WORDS + sum(len(unit) for unit in units) // 3)
    network[_NETWORK_END] = len(network)
    network[_NETWORK_BEAT_BIAS], network[_NETWORK_SOUND_BIAS] = biases
    at = _NETWORK_WORDS
    for unit in units:
        for k in range(0, len(unit), 3):
            network[at] = (unit[k] << 20) + ((unit[k + 1] + 512) << 10) + unit[k + 2] + 512
            at += 1
    return network


@micropython.viper
def log_odds(state: ptr32, k: int, network: ptr32) -> int:
    """Of a beat, in Q8 and at most CERTAIN either way, from the features up to index `k`.

    The features are first limited where they stand. A unit gives its bias + weights . inputs,
    limited to 0 .. FULLEST, and both layers feed the outputs. Sums are Q14. The second output, the
    log-odds that the beat is sound, sets `quality`. `k` comes second to get a register.
    """
    inputs = k
    for i in range(inputs):
        x = state[_FEATURES + i]
        if x < -_WIDEST:
            state[_FEATURES + i] = -_WIDEST
        elif x > _WIDEST:
            state[_FEATURES + i] = _WIDEST
    for i in range(_DEEP):
        state[_DEEP_SUMS + i] = (network[_NETWORK_WORDS + i] >> 20) << 8
    beat = network[_NETWORK_BEAT_BIAS] << 8
    sound = network[_NETWORK_SOUND_BIAS] << 8
    unit = _NETWORK_WORDS + _DEEP
    end = _FEATURES + inputs
    excess = 0  # two weights of each word are 512 too large, which is taken back once for all units
    for i in range(_FEATURES, end, 3):
        excess += (state[i + 1] + state[i + 2]) << 9
    while unit < network[_NETWORK_END]:
        head = network[unit]
        hidden = ((head >> 20) << 8) - excess
        at = unit + 1 + _DEEP // 3
        k = _FEATURES
        while k != end:  # the hottest loop: nine inputs a turn, in the order that compiles best
            three = network[at + 2]
            hidden += (three >> 20) * state[k + 6]
            hidden += ((three >> 10) & 1023) * state[k + 7] + (three & 1023) * state[k + 8]
            three = network[at + 1]
            hidden += (three >> 20) * state[k + 3]
            hidden += ((three >> 10) & 1023) * state[k + 4] + (three & 1023) * state[k + 5]
            three = network[at]
            hidden += (three >> 20) * state[k]
            hidden += ((three >> 10) & 1023) * state[k + 1] + (three & 1023) * state[k + 2]
            at += 3
            k += 9
        if hidden > 0:
            hidden = (hidden + 32) >> 6 if hidden < _FULLEST << 6 else _FULLEST
            beat += hidden * (((head >> 10) & 1023) - 512)
            sound += hidden * ((head & 1023) - 512)
            for i in range(_DEEP // 3):
                three = network[unit + 1 + i]
                k = _DEEP_SUMS + 3 * i
                first: DeepSum = state[k] + hidden * (three >> 20)
                second: DeepSum = state[k + 1] + hidden * (((three >> 10) & 1023) - 512)
                third: DeepSum = state[k + 2] + hidden * ((three & 1023) - 512)
                state[k] = first
                state[k + 1] = second
                state[k + 2] = third
        unit += _UNIT_WORDS
    for i in range(_DEEP):
        hidden = state[_DEEP_SUMS + i]
        if hidden > 0:
            hidden = (hidden + 32) >> 6 if hidden < _FULLEST << 6 else _FULLEST
            head = network[_NETWORK_WORDS + i]
            beat += hidden * (((head >> 10) & 1023) - 512)
            sound += hidden * ((head & 1023) - 512)
    quality = _GOOD_QUALITY + ((((sound >> 6) - _GOOD_ODDS) * _QUALITY_STEP) >> 8)
    state[_QUALITY] = 0 if quality < 0 else 100 if quality > 100 else quality
    beat >>= 6
    return -_CERTAIN if beat < -_CERTAIN else _CERTAIN if beat > _CERTAIN else beat
