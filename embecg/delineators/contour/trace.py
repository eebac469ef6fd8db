"""A wave's contour in this beat, against the usual one of the beat's shape."""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour.grid import sample, share

# Written by tools/generate.py from layout.py: CONTOUR.
_MS = const(16)
_ONE = const(512)
_LARGEST_SWING = const(0x7FFFF)
_MARGIN = const(8)
_WAVE = const(16)
_USUAL_AT = const(17)
_START = const(19)
_STEP = const(20)
_LAST = const(22)
_HALF_WIDTH = const(23)
_ROUGHNESS = const(29)
_NOVELTY = const(46)
_UNSEEN = const(48)
_CENTRES = const(83)
_KNOWN = const(113)
_SAMPLES = const(250)
_CONTOUR = const(325)
_USUAL_CONTOURS = const(617)


@micropython.viper
def _smooth(state: ptr32) -> int:
    """From `samples` to `contour`, by 1-2-1. Returns whether it is at all like the usual one.

    Where the usual contour is not known, it goes on parallel to this one.
    """
    point = own_travel = usual_travel = difference = last_own = last_usual = rough = 0
    kept = _USUAL_CONTOURS + state[_USUAL_AT]
    known = state[_KNOWN + state[_WAVE]]
    while point <= state[_LAST]:
        at = _SAMPLES + 2 * point
        own = (state[at] + 2 * state[at + 1] + state[at + 2] + 2) >> 2
        state[_CONTOUR + _MARGIN + point] = own
        slope = state[at + 1] - own
        rough += slope if slope > 0 else 0 - slope
        if point < known:
            usual = state[kept + point]
        else:
            usual = own + last_usual - last_own
            if usual > _LARGEST_SWING:
                usual = _LARGEST_SWING
            if usual < -_LARGEST_SWING:
                usual = -_LARGEST_SWING
            state[kept + point] = usual
        if point:
            slope = own - last_own
            usual_slope = usual - last_usual
            own_travel += slope if slope > 0 else 0 - slope
            usual_travel += usual_slope if usual_slope > 0 else 0 - usual_slope
            difference += slope - usual_slope if slope > usual_slope else usual_slope - slope
        last_own = own
        last_usual = usual
        point += 1
    state[_ROUGHNESS] = rough // (state[_LAST] + 1)
    state[_NOVELTY] = int(share(difference, own_travel + usual_travel + 512))
    state[_UNSEEN] = 0 if known else _ONE
    return 1 if own_travel <= 3 * usual_travel and usual_travel <= 3 * own_travel else 0


@micropython.viper
def _departs(state: ptr32) -> int:
    """Whether a bulge within the last wave is off by a quarter of that wave's, beyond the noise."""
    last = state[_LAST]
    half = state[_HALF_WIDTH]
    centre = state[_CENTRES + state[_WAVE]]
    if centre > last:
        centre = last
    own = _CONTOUR + _MARGIN
    kept = _USUAL_CONTOURS + state[_USUAL_AT]
    largest = allowed = 0
    for point in range(centre - half, centre + half + 1):
        if point >= 0 and point <= last:
            inner = point - half
            if inner < 0:
                inner = 0
            outer = point + half
            if outer > last:
                outer = last
            usual = 2 * state[kept + point] - state[kept + inner] - state[kept + outer]
            if point == centre:
                allowed = (usual if usual > 0 else 0 - usual) >> 2
            apart = 2 * state[own + point] - state[own + inner] - state[own + outer] - usual
            if apart < 0:
                apart = 0 - apart
            if apart > largest:
                largest = apart
    return 1 if largest > allowed + 32 * state[_ROUGHNESS] else 0


@micropython.viper
def trace(state: ptr32, history: ptr32) -> int:
    """Fill `contour`, and return whether the wave has changed. If not, half is the usual contour.

    usual += (own - usual) / 4, but an artefact or a sudden change is forgotten at once.
    """
    step = state[_STEP]
    points = state[_LAST] + 1
    sample(state, history, state[_START] - (step >> 1), step // (2 * _MS), 2 * points + 1)
    alike = int(_smooth(state))
    changed = int(_departs(state))
    kept = _USUAL_CONTOURS + state[_USUAL_AT]
    for point in range(points):
        own = state[_CONTOUR + _MARGIN + point]
        usual = state[kept + point]
        state[kept + point] = (3 * usual + own + 2) >> 2
        if changed == 0:
            state[_CONTOUR + _MARGIN + point] = (own + usual) >> 1
    state[_KNOWN + state[_WAVE]] = points if alike else 0
    return changed
