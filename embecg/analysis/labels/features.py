"""The network's inputs: this beat and its template against the wearer's usual one."""

from embecg._viper import const, ptr32
from embecg.analysis.arithmetic import contrast
from embecg.analysis.labels.templates import distance

# Written by tools/generate.py from layout.py: LABELS, MEASURE.
_ONE = const(4096)
_OWN = const(6)
_SLOPE_COUNT = const(22)
_LEVEL_COUNT = const(10)
_USUAL_RUN = const(9)
_NOVELTY_SUM = const(10)
_SLOPE_SCATTER = const(11)
_LEVEL_SCATTER = const(12)
_STEP_SUM = const(13)
_SLOPES = const(14)
_LEVELS = const(168)
_SIZES = const(238)
_MEASURES = const(245)
_WEIGHTS = const(287)
_SLOPE_DISTANCE = const(299)
_LEVEL_DISTANCE = const(300)
_SLOPE_SURPRISE = const(301)
_LEVEL_SURPRISE = const(302)
_TEMPLATE_SLOPE_DISTANCE = const(303)
_TEMPLATE_LEVEL_DISTANCE = const(304)
_NOVELTY = const(305)
_MEAN_NOVELTY = const(306)
_COMMONNESS = const(307)
_IRREGULARITY = const(308)
_STEP = const(309)
_SIZE_CONTRAST = const(310)
_SHAPE_CONTRASTS = const(311)
_SHAPE_CONTRASTS_LENGTH = const(3)
_OWN_MEASURES = const(314)
_TEMPLATE_TIMING = const(320)
_TEMPLATE_TIMING_LENGTH = const(3)
_USUAL_P_MATCH = const(323)
_MEASURE_EARLY = const(3)
_MEASURE_P_MATCH = const(5)
_MEASURE_WORDS = const(6)

_LEAST_SCATTER = const(_ONE // 32)
_LARGEST_STEP = const(_ONE // 8)


def compare_shapes(state: ptr32, template: int, usual: int) -> int:
    """The distances, and the running means of what is usual for them."""
    slopes = state[_SLOPE_DISTANCE] = distance(state, _SLOPES, _SLOPE_COUNT, _OWN, usual)
    levels = state[_LEVEL_DISTANCE] = distance(state, _LEVELS, _LEVEL_COUNT, _OWN, usual)
    if template == usual:
        state[_SLOPE_SCATTER] += slopes - (state[_SLOPE_SCATTER] >> 4)
        state[_LEVEL_SCATTER] += levels - (state[_LEVEL_SCATTER] >> 4)
        state[_TEMPLATE_SLOPE_DISTANCE] = state[_TEMPLATE_LEVEL_DISTANCE] = 0
    else:
        state[_TEMPLATE_SLOPE_DISTANCE] = distance(state, _SLOPES, _SLOPE_COUNT, template, usual)
        state[_TEMPLATE_LEVEL_DISTANCE] = distance(state, _LEVELS, _LEVEL_COUNT, template, usual)
    state[_SLOPE_SURPRISE] = contrast(slopes, (state[_SLOPE_SCATTER] >> 4) + _LEAST_SCATTER)
    state[_LEVEL_SURPRISE] = contrast(levels, (state[_LEVEL_SCATTER] >> 4) + _LEAST_SCATTER)
    state[_NOVELTY_SUM] += 2 * state[_NOVELTY] - (state[_NOVELTY_SUM] >> 3)
    state[_MEAN_NOVELTY] = state[_NOVELTY_SUM] >> 4
    state[_COMMONNESS] = contrast(state[_WEIGHTS + template], state[_WEIGHTS + usual])
    return slopes


def follow_rhythm(state: ptr32, is_usual: int) -> int:
    """The irregularity counts only steps between three usual beats in a row."""
    if is_usual == 0:
        state[_USUAL_RUN] = 0
    elif state[_USUAL_RUN] < 2:
        state[_USUAL_RUN] += 1
    else:
        state[_STEP_SUM] += min(abs(state[_STEP]), _LARGEST_STEP) - (state[_STEP_SUM] >> 4)
    state[_IRREGULARITY] = state[_STEP_SUM] >> 2
    return state[_IRREGULARITY]


def compare_measures(state: ptr32, template: int, usual: int) -> int:
    own_row = _MEASURES + _OWN * _MEASURE_WORDS
    usual_row = _MEASURES + usual * _MEASURE_WORDS
    timing = _MEASURES + template * _MEASURE_WORDS + _MEASURE_EARLY
    state[_SIZE_CONTRAST] = contrast(state[_SIZES + _OWN], state[_SIZES + usual])
    for i in range(_SHAPE_CONTRASTS_LENGTH):
        state[_SHAPE_CONTRASTS + i] = contrast(state[own_row + i], state[usual_row + i])
    for i in range(_MEASURE_WORDS):
        state[_OWN_MEASURES + i] = state[own_row + i]
    for i in range(_TEMPLATE_TIMING_LENGTH):
        state[_TEMPLATE_TIMING + i] = state[timing + i]
    state[_USUAL_P_MATCH] = state[usual_row + _MEASURE_P_MATCH]
    return 0
