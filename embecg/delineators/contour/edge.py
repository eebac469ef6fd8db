"""Where a P or T wave begins and ends, on the contour that its lobe was chosen from."""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour.network import mean_time, weigh

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.delineators.contour.layout import Point

# Written by tools/generate.py from layout.py: CONTOUR, EDGE_PLACE.
_ONE = const(512)
_T_OFF = const(4)
_TAPS_BEHIND = const(4)
_MARGIN = const(8)
_PLACE_TAPS = const(8)
_PLACE_INPUTS = const(8)
_ONSET = const(14)
_END = const(15)
_USUAL_QT = const(16)
_NETWORK = const(19)
_START = const(20)
_STEP = const(21)
_OUTWARDS = const(22)
_LAST = const(23)
_HALF_WIDTH = const(24)
_WIDEST = const(25)
_CENTRE = const(26)
_SIGN = const(27)
_BULGE = const(28)
_LEAN = const(29)
_TAPS = const(130)
_FIRST_TAPS = const(162)
_TIMES = const(183)
_TOP_BULGES = const(237)
_CONTOUR = const(322)
_INPUTS = const(404)
_EDGE_ABOVE_CENTRE = const(0)
_EDGE_HEIGHT = const(1)
_EDGE_RISE_AHEAD = const(2)
_EDGE_SIZE = const(3)
_EDGE_STEPS = const(4)
_EDGE_PHASE = const(5)
_EDGE_DISTANCE = const(6)
_EDGE_ROOM = const(7)

_LOOK_AHEAD = const(6)  # steps


@micropython.viper
def find_edge(state: ptr32, way: int) -> int:
    """The time of the edge away from the QRS if `way` is 1, and towards it if -1.

    Each point on that side of the centre is a place, and its taps are the slopes around it.
    """
    centre = state[_CENTRE]
    sign = state[_SIGN]
    bulge = state[_BULGE]
    count = state[_LAST] - centre if way > 0 else centre
    if count > state[_WIDEST]:
        count = state[_WIDEST]
    slope_knee = bulge // (4 * state[_HALF_WIDTH]) + 1
    at = _CONTOUR + _MARGIN + centre - (_TAPS_BEHIND - 1) * way
    for tap in range(count + (_PLACE_TAPS - 1)):
        x = sign * (state[at + way] - state[at])
        state[_TAPS + tap] = (x << 9) // (slope_knee + (x if x > 0 else 0 - x))
        at += way

    knee = (bulge >> 1) + 1
    largest = state[_TOP_BULGES]
    size = (bulge << 9) // (bulge + (largest if largest > 0 else 0 - largest))
    summit = sign * state[_CONTOUR + _MARGIN + centre]
    for place in range(count):
        point: Point = centre + way * (place + 1)
        here = sign * state[_CONTOUR + _MARGIN + point]
        state[_FIRST_TAPS + place] = place
        state[_TIMES + place] = state[_START] + state[_STEP] * point
        row = _INPUTS + _PLACE_INPUTS * place
        x = here - summit
        state[row + _EDGE_ABOVE_CENTRE] = (x << 9) // (knee + (x if x > 0 else 0 - x))
        state[row + _EDGE_HEIGHT] = (here << 9) // (knee + (here if here > 0 else 0 - here))
        x = sign * state[_CONTOUR + _MARGIN + point + _LOOK_AHEAD * way] - here
        state[row + _EDGE_RISE_AHEAD] = (x << 9) // (knee + (x if x > 0 else 0 - x))
        state[row + _EDGE_SIZE] = size
        state[row + _EDGE_STEPS] = (place + 1) * (_ONE // 8)
        state[row + _EDGE_DISTANCE] = point * (_ONE // 16)
        elapsed = state[_OUTWARDS] * state[_STEP] * point + state[_END] - state[_ONSET]
        state[row + _EDGE_PHASE] = (elapsed << 9) // state[_USUAL_QT]
        room = state[_LAST] - point
        if room > 8:
            room = 8
        state[row + _EDGE_ROOM] = room * (_ONE // 8)
    network = state[_NETWORK] + way
    found = int(mean_time(state, int(weigh(state, network, count)), count))
    # Where another lobe is nearly as likely to be T, the end leans towards it.
    return found + state[_LEAN] if network == _T_OFF else found
