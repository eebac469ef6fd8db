"""The network's inputs: this beat and its template against the wearer's usual one."""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.arithmetic import contrast, fraction
from embecg.analysis.labels.templates import distance

# Written by tools/generate.py from layout.py: LABELS, MEASURE.
_ONE = const(4096)
_OWN = const(6)
_MEMORY = const(8)
_SLOPE_COUNT = const(22)
_LEVEL_COUNT = const(10)
_USUAL_RUN = const(12)
_NOVELTY_SUM = const(13)
_SLOPE_SCATTER = const(14)
_LEVEL_SCATTER = const(15)
_STEP_SUM = const(16)
_LAST_DISTANCE_KEPT = const(19)
_DOUBT_SUM = const(20)
_ROUGHNESS_SUM = const(21)
_SLOPES = const(28)
_LEVELS = const(182)
_SIZES = const(252)
_MEASURES = const(259)
_WEIGHTS = const(329)
_MEMBERS = const(335)
_SLOPE_DISTANCE = const(341)
_LEVEL_DISTANCE = const(342)
_SLOPE_SURPRISE = const(343)
_LEVEL_SURPRISE = const(344)
_TEMPLATE_SLOPE_DISTANCE = const(345)
_TEMPLATE_LEVEL_DISTANCE = const(346)
_NOVELTY = const(347)
_MEAN_NOVELTY = const(348)
_COMMONNESS = const(349)
_IRREGULARITY = const(350)
_STEP = const(351)
_SIZE_CONTRAST = const(352)
_SHAPE_CONTRASTS = const(353)
_SHAPE_CONTRASTS_LENGTH = const(5)
_OWN_MEASURES = const(358)
_TEMPLATE_TIMING = const(368)
_TEMPLATE_TIMING_LENGTH = const(5)
_USUAL_P_MATCH = const(373)
_HURRY = const(374)
_LAST_DISTANCE = const(379)
_ROUGHNESS = const(381)
_FAMILIARITY = const(382)
_CORE_DISTANCE = const(384)
_BEND_DISTANCE = const(385)
_DOUBT = const(386)
_MEAN_DOUBT = const(387)
_MEAN_ROUGHNESS = const(388)
_SIZE_CHANGE = const(389)
_STEP_SIZE = const(390)
_PAUSE_SIZE = const(391)
_HASTE = const(392)
_QUALITY = const(394)
_MEASURE_EARLY = const(5)
_MEASURE_PAUSE = const(6)
_MEASURE_P_MATCH = const(7)
_MEASURE_WORDS = const(10)

_LEAST_SCATTER = const(_ONE // 32)
_OUTSIDE_CORE = const(6)  # slopes at each end
_LARGEST_SHIFT = const(3)  # points
_LARGEST_STEP = const(_ONE // 8)


@micropython.viper
def _bend_distance(state: ptr32, usual: int, shift: int) -> int:
    """As `distance`, over the bends of the core, with this beat moved by `shift` points."""
    ours = _SLOPES + _OWN * _SLOPE_COUNT + shift
    theirs = _SLOPES + usual * _SLOPE_COUNT
    apart = 0
    size = 1
    for i in range(_OUTSIDE_CORE, _SLOPE_COUNT - _OUTSIDE_CORE):
        a = state[ours + i + 1] - state[ours + i - 1]
        b = state[theirs + i + 1] - state[theirs + i - 1]
        apart += a - b if a > b else b - a
        size += (a if a > 0 else 0 - a) + (b if b > 0 else 0 - b)
    return int(fraction(apart, size))


def compare_shapes(state: ptr32, template: int, usual: int) -> int:
    """The distances, and the running means of what is usual for them."""
    slopes = state[_SLOPE_DISTANCE] = distance(state, _SLOPES, _SLOPE_COUNT, _OWN, usual, 0)
    state[_CORE_DISTANCE] = distance(state, _SLOPES, _SLOPE_COUNT, _OWN, usual, _OUTSIDE_CORE)
    least = _ONE
    for shift in range(-_LARGEST_SHIFT, _LARGEST_SHIFT + 1):
        least = min(least, _bend_distance(state, usual, shift))
    state[_BEND_DISTANCE] = least
    state[_LAST_DISTANCE] = state[_LAST_DISTANCE_KEPT]
    state[_LAST_DISTANCE_KEPT] = slopes
    levels = state[_LEVEL_DISTANCE] = distance(state, _LEVELS, _LEVEL_COUNT, _OWN, usual, 0)
    if template == usual:
        state[_SLOPE_SCATTER] += slopes - (state[_SLOPE_SCATTER] >> 4)
        state[_LEVEL_SCATTER] += levels - (state[_LEVEL_SCATTER] >> 4)
        state[_TEMPLATE_SLOPE_DISTANCE] = state[_TEMPLATE_LEVEL_DISTANCE] = 0
    else:
        state[_TEMPLATE_SLOPE_DISTANCE] = distance(state, _SLOPES, _SLOPE_COUNT, template, usual, 0)
        state[_TEMPLATE_LEVEL_DISTANCE] = distance(state, _LEVELS, _LEVEL_COUNT, template, usual, 0)
    state[_SLOPE_SURPRISE] = contrast(slopes, (state[_SLOPE_SCATTER] >> 4) + _LEAST_SCATTER)
    state[_LEVEL_SURPRISE] = contrast(levels, (state[_LEVEL_SCATTER] >> 4) + _LEAST_SCATTER)
    state[_NOVELTY_SUM] += 2 * state[_NOVELTY] - (state[_NOVELTY_SUM] >> 3)
    state[_MEAN_NOVELTY] = state[_NOVELTY_SUM] >> 4
    state[_COMMONNESS] = contrast(state[_WEIGHTS + template], state[_WEIGHTS + usual])
    return slopes


def follow_noise(state: ptr32, quality: int) -> int:
    state[_QUALITY] = quality << 5
    state[_DOUBT] = (max(0, min(60 - quality, 50)) << 12) // 50
    state[_MEAN_DOUBT] = state[_DOUBT_SUM] >> 3
    state[_MEAN_ROUGHNESS] = state[_ROUGHNESS_SUM] >> 3
    state[_DOUBT_SUM] += state[_DOUBT] - state[_MEAN_DOUBT]
    state[_ROUGHNESS_SUM] += state[_ROUGHNESS] - state[_MEAN_ROUGHNESS]
    return 0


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
    state[_SIZE_CHANGE] = abs(state[_SIZE_CONTRAST])
    state[_STEP_SIZE] = abs(state[_STEP])
    state[_PAUSE_SIZE] = abs(state[own_row + _MEASURE_PAUSE])
    state[_HASTE] = min(state[_HURRY], 0)
    state[_FAMILIARITY] = (state[_MEMBERS + template] << 12) // _MEMORY
    return 0
