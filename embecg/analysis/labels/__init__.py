"""Labels each beat N, S, V or Q from its shape and timing."""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.labels.description import describe_shape, describe_timing
from embecg.analysis.labels.features import compare_measures, compare_shapes, follow_rhythm
from embecg.analysis.labels.templates import learn, usual_template
from embecg.analysis.labels.weights import NEURONS
from embecg.analysis.module import Module
from embecg.analysis.points import grid_state
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: LABELS, MEASURE, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_NORMAL = const(78)
_UNCLASSIFIED = const(81)
_SUPRAVENTRICULAR = const(83)
_VENTRICULAR = const(86)
_ONE = const(4096)
_OWN = const(6)
_P_FIELD = const(3)
_NETWORK_END = const(4)
_LAST_LABEL = const(5)
_SLOPE_SCATTER = const(11)
_LEVEL_SCATTER = const(12)
_MEASURES = const(245)
_SLOPE_DISTANCE = const(299)
_NOVELTY = const(305)
_IRREGULARITY = const(308)
_STEP = const(309)
_OWN_MEASURES = const(314)
_POINTS = const(324)
_INPUTS = const(299)
_INPUTS_LENGTH = const(25)
_WORDS = const(364)
_MEASURE_EARLY = const(3)
_MEASURE_P_MATCH = const(5)
_MEASURE_WORDS = const(6)
_BEAT_LABEL = const(11)

# A neuron is a weight for each input, and then:
_BIAS = const(_INPUTS_LENGTH)
_OUTPUT = const(_BIAS + 1)
_NEURON_WORDS = const(_OUTPUT + 1)

_UNLIKE = const(_ONE // 8)  # nearer than this to the usual beat, none is V
_STRANGE = const(_ONE // 2)
_NEW = const(2 * _ONE // 5)
_EARLY = const(-3 * _ONE // 64)
_FIBRILLATING = const(922)


@micropython.viper
def _is_ventricular(state: ptr32, weights: ptr32, end: int) -> int:
    """One layer of rectified neurons over Q12 inputs and Q8 weights. The threshold comes first."""
    evidence = 0
    neuron = 1
    while neuron < end:
        total = weights[neuron + _BIAS] << 12
        for i in range(_INPUTS_LENGTH):
            total += weights[neuron + i] * state[_INPUTS + i]
        if total > 0:
            evidence += (total >> 12) * weights[neuron + _OUTPUT]
        neuron += _NEURON_WORDS
    return 1 if evidence >> 8 >= weights[0] else 0


def _decide(state: ptr32) -> int:
    if state[_SLOPE_DISTANCE] > _UNLIKE and _is_ventricular(state, NEURONS, state[_NETWORK_END]):
        return _VENTRICULAR
    if state[_SLOPE_DISTANCE] > _STRANGE and state[_NOVELTY] > _NEW:
        return _UNCLASSIFIED
    # The less regular the rhythm, the earlier a beat must be; in fibrillation none is early.
    limit = _EARLY - (state[_IRREGULARITY] >> 1)
    if state[_OWN_MEASURES + _MEASURE_EARLY] < limit and state[_IRREGULARITY] < _FIBRILLATING:
        last = state[_LAST_LABEL]
        if last == _SUPRAVENTRICULAR or (last == _NORMAL and state[_STEP] < limit):
            return _SUPRAVENTRICULAR
    return _NORMAL


def _label(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    describe_shape(state, history, r)
    describe_timing(state, before, after)
    percent = beat[state[_P_FIELD]]
    p_match = 0 if percent == _ABSENT else (percent << 12) // 100
    state[_MEASURES + _OWN * _MEASURE_WORDS + _MEASURE_P_MATCH] = p_match
    template = learn(state)
    usual = usual_template(state)
    compare_shapes(state, template, usual)
    follow_rhythm(state, 1 if template == usual else 0)
    compare_measures(state, template, usual)
    beat[_BEAT_LABEL] = state[_LAST_LABEL] = _decide(state)
    return 0


class Labels(Module):
    """A small network finds V. Of the rest, a strange shape is Q and an early beat is S."""

    NEEDS = ("atrial",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _label
        state = self.state = grid_state(setup, _POINTS, _WORDS)
        state[_P_FIELD] = fields.index("p_match")
        state[_NETWORK_END] = len(NEURONS)
        state[_SLOPE_SCATTER] = state[_LEVEL_SCATTER] = _ONE

    def formats(self) -> dict[str, object]:
        state = "17-bit templates, Q12 features, Q8 weights"
        return {"state": state, "rounding": "nearest", "saturates": True}
