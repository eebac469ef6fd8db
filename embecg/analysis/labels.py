"""Labels each beat N, S, V or Q from its shape and timing."""

from array import array

from embecg._viper import const, micropython, ptr32
from embecg.analysis.beat_features import feature_state, features
from embecg.analysis.label_weights import NEURONS
from embecg.analysis.module import Module
from embecg.setup import Setup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BEAT_ABSENT = const(-0x3FFFFFFF)
_BEAT_LABEL = const(11)
_NORMAL = const(78)
_UNKNOWN = const(81)
_SUPRAVENTRICULAR = const(83)
_VENTRICULAR = const(86)

# The network's array begins with the features, of which the rules read these:
_APART = const(0)
_NOVELTY = const(6)
_IRREGULARITY = const(9)
_STEP = const(10)
_EARLY = const(18)
_INPUTS = const(25)
_P_FIELD = const(25)
_LAST_LABEL = const(26)
_END = const(27)
_THRESHOLD = const(28)
_NEURONS = const(29)  # each has a weight for every input, a bias, and its own weight, in Q8


@micropython.viper
def _evidence(net: ptr32) -> int:
    evidence = 0
    neuron = _NEURONS
    while neuron < net[_END]:
        total = net[neuron + _INPUTS] << 12
        for i in range(_INPUTS):
            total += net[neuron + i] * net[i]
        if total > 0:
            evidence += (total >> 12) * net[neuron + _INPUTS + 1]
        neuron += _INPUTS + 2
    return evidence >> 8


def _label(parts: "Any", history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    memory, net = parts
    p_match = beat[net[_P_FIELD]]
    p_match = 0 if p_match == _BEAT_ABSENT else (p_match << 12) // 100
    features(memory, history, net, r, before, after, p_match)
    # The less regular the rhythm, the earlier a beat must be; in fibrillation none is early.
    limit = -192 - (net[_IRREGULARITY] >> 1)
    label = _NORMAL
    if net[_APART] > 512 and _evidence(net) >= net[_THRESHOLD]:
        label = _VENTRICULAR
    elif net[_APART] > 2048 and net[_NOVELTY] > 1638:
        label = _UNKNOWN
    elif net[_EARLY] < limit and net[_IRREGULARITY] < 922:
        if net[_LAST_LABEL] == _SUPRAVENTRICULAR or (
            net[_STEP] < limit and net[_LAST_LABEL] == _NORMAL
        ):
            label = _SUPRAVENTRICULAR
    beat[_BEAT_LABEL] = net[_LAST_LABEL] = label
    return 0


class Labels(Module):
    """A small network finds V. Of the rest, a strange shape is Q and an early beat is S."""

    NEEDS = ("atrial",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        network = array("i", (0,) * _THRESHOLD + NEURONS)
        network[_P_FIELD] = fields.index("p_match")
        network[_END] = len(network)
        parts: Any = (feature_state(setup), network)
        self.kernel = _label
        self.state = parts

    def formats(self) -> dict[str, object]:
        state = "17-bit templates, Q12 features, Q8 weights"
        return {"state": state, "rounding": "nearest", "saturates": True}
