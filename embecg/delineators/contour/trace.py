"""A wave's contour in this beat, against the usual one of the beat's shape."""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour.grid import sample

# Written by tools/generate.py from layout.py: CONTOUR.
_MS = const(16)
_ONE = const(512)
_LARGEST_SWING = const(0x7FFFF)
_MARGIN = const(8)
_SHAPE = const(7)
_WAVE = const(17)
_USUAL_AT = const(18)
_START = const(20)
_STEP = const(21)
_LAST = const(23)
_HALF_WIDTH = const(24)
_ROUGHNESS = const(31)
_UNSEEN = const(53)
_AGES = const(58)
_CENTRES = const(88)
_KNOWN = const(112)
_TRAVELS = const(118)
_WOBBLES = const(124)
_SAMPLES = const(247)
_CONTOUR = const(322)
_USUAL_CONTOURS = const(614)


@micropython.viper
def _smooth(state: ptr32) -> int:
    """From `samples` to `contour`, by 1-2-1. Sets `roughness`, and returns the contour's travel."""
    travel = rough = 0
    last_own = (state[_SAMPLES] + 2 * state[_SAMPLES + 1] + state[_SAMPLES + 2] + 2) >> 2
    for point in range(state[_LAST] + 1):
        at = _SAMPLES + 2 * point
        middle = state[at + 1]
        own = (state[at] + 2 * middle + state[at + 2] + 2) >> 2
        state[_CONTOUR + _MARGIN + point] = own
        slope = middle - own
        rough += slope if slope > 0 else 0 - slope
        slope = own - last_own
        travel += slope if slope > 0 else 0 - slope
        last_own = own
    state[_ROUGHNESS] = rough // (state[_LAST] + 1)
    return travel


@micropython.viper
def _extend(state: ptr32, known: int) -> int:
    """Where the usual contour is not known, it goes on parallel to this one."""
    kept = _USUAL_CONTOURS + state[_USUAL_AT]
    apart = state[kept + known - 1] - state[_CONTOUR + _MARGIN - 1 + known] if known else 0
    for point in range(known, state[_LAST] + 1):
        usual = state[_CONTOUR + _MARGIN + point] + apart
        if usual > _LARGEST_SWING:
            usual = _LARGEST_SWING
        if usual < -_LARGEST_SWING:
            usual = -_LARGEST_SWING
        state[kept + point] = usual
    return known


@micropython.viper
def _departs(state: ptr32) -> int:
    """Whether a bulge within the last wave is off by a quarter of that wave's, beyond the noise.

    The largest such departure joins the wave's wobble.
    """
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
    wobble = _WOBBLES + state[_WAVE]
    if state[_AGES + state[_SHAPE]] < 2:
        state[wobble] = largest
    else:
        state[wobble] = (3 * state[wobble] + largest + 2) >> 2
    return 1 if largest > allowed + 32 * state[_ROUGHNESS] else 0


@micropython.viper
def trace(state: ptr32, history: ptr32) -> int:
    """Fill `contour`, and return whether the wave has changed. If not, half is the usual contour.

    usual += (own - usual) / 4, but an artefact or a sudden change is forgotten at once.
    """
    step = state[_STEP]
    points = state[_LAST] + 1
    sample(state, history, state[_START] - (step >> 1), step // (2 * _MS), 2 * points + 1)
    travel = int(_smooth(state))
    wave = state[_WAVE]
    known = state[_KNOWN + wave]
    state[_UNSEEN] = 0 if known else _ONE
    if known < points:
        _extend(state, known)
    changed = int(_departs(state))
    kept = _USUAL_CONTOURS + state[_USUAL_AT]
    for point in range(points):
        own = state[_CONTOUR + _MARGIN + point]
        usual = state[kept + point]
        state[kept + point] = (3 * usual + own + 2) >> 2
        if changed == 0:
            state[_CONTOUR + _MARGIN + point] = (own + usual) >> 1
    state[_KNOWN + wave] = points
    if known != 0 and (travel > 3 * state[_TRAVELS + wave] or state[_TRAVELS + wave] > 3 * travel):
        state[_KNOWN + wave] = state[_WOBBLES + wave] = 0
    state[_TRAVELS + wave] = travel
    return changed
