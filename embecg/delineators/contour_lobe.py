"""Which lobe of a contour is the P or T wave."""

from embecg._viper import const, micropython, ptr32
from embecg.delineators.contour_network import sample, share, weigh
from embecg.delineators.contour_weights import WEIGHTS

_CANDIDATES = const(4)
_MARGIN = const(8)  # points by which a contour is held level past both ends

# The state's layout is set out in contour.py.
_HEIGHT = const(7)
_BALANCE = const(8)
_WIDTH = const(9)
_USUAL_QT = const(10)
_BEST = const(11)
_START = const(12)
_STEP = const(13)
_HALF_WIDTH = const(14)
_LAST = const(15)
_USUAL = const(16)
_CENTRE = const(17)
_SIGN = const(18)
_BULGE = const(19)
_SIZE = const(24)
_CLUTTER = const(25)
_CHANGE = const(26)
_UNSEEN = const(28)
_LEAST_WAVE = const(31)
_SAMPLES = const(243)
_BULGES = const(243)
_TOPS = const(280)
_TAPS = const(299)
_CONTOUR = const(181)
_PLACES = const(53)
_PLACE = const(10)
_SCORE = const(0)
_TIME = const(1)
_KNOWN = const(-1)


@micropython.viper
def _trace(state: ptr32) -> int:
    """From _SAMPLES to _CONTOUR: half this beat and half the running mean of its shape."""
    last = state[_LAST]
    kept = state[_USUAL]
    known = state[kept + _KNOWN]
    i = _SAMPLES
    k = own_travel = usual_travel = change = last_own = last_usual = 0
    while k <= last:
        own = (state[i] + 2 * state[i + 1] + state[i + 2] + 2) >> 2
        usual = state[kept + k] if k < known else own
        state[kept + k] = usual + ((own - usual + 2) >> 2)
        state[_CONTOUR + k] = (own + usual) >> 1
        if k:
            a = own - last_own
            b = usual - last_usual
            own_travel += a if a > 0 else 0 - a
            usual_travel += b if b > 0 else 0 - b
            change += a - b if a > b else b - a
        last_own = own
        last_usual = usual
        i += 2
        k += 1
    a = state[_CONTOUR]
    b = state[_CONTOUR + last]
    for i in range(1, _MARGIN + 1):
        state[_CONTOUR - i] = a
        state[_CONTOUR + last + i] = b
    state[_CHANGE] = int(share(change, own_travel + usual_travel + 512))
    state[_UNSEEN] = 0 if known else 512
    # An artefact or a sudden change is forgotten at once.
    alike = own_travel <= 3 * usual_travel and usual_travel <= 3 * own_travel
    state[kept + _KNOWN] = last + 1 if alike else 0
    return last


@micropython.viper
def _find_tops(state: ptr32) -> int:
    """List the largest bulges in _TOPS, in order, and return how many are worth scoring.

    A bulge is twice the height of a point above the chord of a typical wave.
    """
    half = state[_HALF_WIDTH]
    last = state[_LAST]
    earlier = here = count = total = k = 0
    while k <= last:
        i = _CONTOUR + k
        later = state[_BULGES + k] = 2 * state[i] - state[i - half] - state[i + half]
        if k > 1:
            if here > 0:
                size = here
                top = here > earlier and here >= later
            else:
                size = 0 - here
                top = here < earlier and here <= later and here < 0
            total += size
            if top:
                # The size and the point in one word, so that a nearer point wins a tie.
                entry = (size << 6) + 64 - k
                i = _TOPS + count
                while i > _TOPS and state[i - 1] < entry:
                    state[i] = state[i - 1]
                    i -= 1
                state[i] = entry
                if count < _CANDIDATES:
                    count += 1
        earlier = here
        here = later
        k += 1
    largest = state[_TOPS] >> 6
    if count == 0 or largest < state[_HEIGHT] >> 6 or largest < state[_LEAST_WAVE]:
        return 0
    while 5 * (state[_TOPS + count - 1] >> 6) <= largest:
        count -= 1
    state[_SIZE] = (largest << 9) // (largest + (state[_HEIGHT] >> 2))
    total //= last
    state[_CLUTTER] = (total << 9) // largest if total < largest else 512
    return count


@micropython.viper
def _choose(state: ptr32, network: int, count: int) -> int:
    """Set _CENTRE, _SIGN and _BULGE to the likeliest of the tops, and return its score."""
    largest = state[_TOPS] >> 6
    last = state[_LAST]
    half = state[_HALF_WIDTH]
    step = state[_STEP] if state[_STEP] > 0 else 0 - state[_STEP]
    place = _PLACES
    tap = _TAPS
    for top in range(_TOPS, _TOPS + count):
        k = 63 - (state[top] & 63)
        sign = 1 if state[_BULGES + k] > 0 else -1
        i = _CONTOUR + k
        here = state[i]
        state[place] = tap
        state[place + _TIME] = k
        for power in range(4):
            x = sign * (here - state[i - (1 << power)])
            state[tap + 3 - power] = (x << 9) // (largest + (x if x > 0 else 0 - x))
            x = sign * (here - state[i + (1 << power)])
            state[tap + 4 + power] = (x << 9) // (largest + (x if x > 0 else 0 - x))
        state[place + 2] = here
        state[place + 3] = here - state[_CONTOUR + last]
        i = state[_USUAL]
        x = (
            state[i + k - half if k > half else i]
            + state[i + (k + half if k + half < last else last)]
        )
        state[place + 4] = 2 * state[i + k] - x
        state[place + 5] = state[_BULGES + k]
        for i in range(place + 2, place + 6):
            x = sign * state[i]
            state[i] = (x << 9) // (largest + (x if x > 0 else 0 - x))
        state[place + 6] = sign * state[_BALANCE]
        state[place + 7] = k << 5
        state[place + 8] = ((step * k + state[_WIDTH]) << 9) // state[_USUAL_QT]
        state[place + 9] = (last - k) << 6 if last - k < 8 else 512
        place += _PLACE
        tap += 8
    weigh(WEIGHTS, network, state, place)
    place = state[_BEST]
    k = state[_CENTRE] = state[place + _TIME]
    sign = state[_SIGN] = 1 if state[_BULGES + k] > 0 else -1
    state[_BULGE] = sign * state[_BULGES + k]
    return state[place + _SCORE]


@micropython.viper
def seek(state: ptr32, history: ptr32, network: int) -> int:
    """Trace the whole contour and choose its wave. A score above 0 means that there is one."""
    step = state[_STEP]
    sample(state, history, state[_START] - (step >> 1), step >> 5, 2 * state[_LAST] + 3)
    _trace(state)
    count = int(_find_tops(state))
    return int(_choose(state, network, count)) if count else 0
