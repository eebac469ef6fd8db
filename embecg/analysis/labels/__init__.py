"""Labels each beat N, S, V or Q from its shape and timing."""

from embecg._viper import const, ptr32
from embecg.analysis.labels.description import describe_shape, describe_timing
from embecg.analysis.labels.features import (
    compare_measures,
    compare_shapes,
    follow_noise,
    follow_rhythm,
)
from embecg.analysis.labels.templates import learn
from embecg.analysis.labels.weights import HIDDEN, OUTPUT
from embecg.analysis.module import Module, grid_state
from embecg.analysis.network import neuron
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: LABELS, MEASURE, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_NORMAL = const(78)
_UNCLASSIFIED = const(81)
_SUPRAVENTRICULAR = const(83)
_VENTRICULAR = const(86)
_ONE = const(4096)
_OWN = const(6)
_P_FIELD = const(8)
_USUAL = const(9)
_SLOPE_SCATTER = const(14)
_LEVEL_SCATTER = const(15)
_WERE_VENTRICULAR = const(23)
_MEASURES = const(259)
_SLOPE_DISTANCE = const(341)
_DOUBT = const(386)
_CHANGE = const(393)
_NEURONS = const(395)
_NEURONS_LENGTH = const(24)
_POINTS = const(419)
_INPUTS = const(341)
_INPUTS_LENGTH = const(54)
_WORDS = const(459)
_MEASURE_DURATION = const(4)
_MEASURE_P_MATCH = const(7)
_MEASURE_P_WAVE = const(8)
_MEASURE_WORDS = const(10)
_BEAT_P_PEAK = const(2)
_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)
_BEAT_QRS_MS = const(15)
_BEAT_QUALITY = const(17)

_MINE = const(_MEASURES + _OWN * _MEASURE_WORDS)
_USUAL_QRS_MS = const(100)  # where the delineator gives none
_RUN_MS = const(667)


def _decide(state: ptr32, rr_ms: int) -> int:
    """The outputs are the log odds of S, V and Q against N.

    A fast run of V tends to go on, with a clear beat that is more like the last than the usual one.
    After three, it may do so across one captured beat.
    """
    for i in range(_NEURONS_LENGTH):
        state[_NEURONS + i] = max(neuron(state, HIDDEN, i, _INPUTS, _INPUTS_LENGTH // 3), 0)
    label = _NORMAL
    best = 0
    were = state[_WERE_VENTRICULAR]
    in_run = were & 1 != 0 or were == 0b1110
    for i in range(3):
        odds = neuron(state, OUTPUT, i, _NEURONS, _NEURONS_LENGTH // 3)
        if i == 1 and in_run and rr_ms > 0 and rr_ms < _RUN_MS:
            odds += 4 * _ONE + 5 * (state[_SLOPE_DISTANCE] - state[_CHANGE]) - 8 * state[_DOUBT]
        if odds > best:
            best = odds
            label = _SUPRAVENTRICULAR if i == 0 else _VENTRICULAR if i == 1 else _UNCLASSIFIED
    state[_WERE_VENTRICULAR] = ((were & 7) << 1) + (1 if label == _VENTRICULAR else 0)
    return label


def _label(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    describe_shape(state, history, r)
    describe_timing(state, beat[_BEAT_RR_MS], after)
    percent = beat[state[_P_FIELD]]
    state[_MINE + _MEASURE_P_MATCH] = 0 if percent == _ABSENT else (percent << 12) // 100
    state[_MINE + _MEASURE_P_WAVE] = 0 if beat[_BEAT_P_PEAK] == _ABSENT else _ONE
    duration = beat[_BEAT_QRS_MS]
    state[_MINE + _MEASURE_DURATION] = 16 * (_USUAL_QRS_MS if duration < 0 else min(duration, 256))
    follow_noise(state, beat[_BEAT_QUALITY])
    template = learn(state)
    usual = state[_USUAL]
    compare_shapes(state, template, usual)
    follow_rhythm(state, 1 if template == usual else 0)
    compare_measures(state, template, usual)
    beat[_BEAT_LABEL] = _decide(state, beat[_BEAT_RR_MS])
    return 0


class Labels(Module):
    """A small network decides. Q looks like an artefact."""

    NEEDS = ("atrial",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _label
        state = self.state = grid_state(setup, _POINTS, _WORDS)
        state[_P_FIELD] = fields.index("p_match")
        state[_SLOPE_SCATTER] = state[_LEVEL_SCATTER] = _ONE

    def formats(self) -> dict[str, object]:
        state = "17-bit templates, Q12 features, Q5 weights"
        return {"state": state, "rounding": "nearest", "saturates": True}
