"""Finds the humps of the envelope, and decides which are beats.

A sure beat is reported at once. Any other candidate waits for the next sure beat, or 1.1 s, and is
judged again with that hindsight, unless it was hopeless. `place` is a candidate's, in the rings.
"""

from embecg._viper import const, fill, micropython, ptr32
from embecg.detectors.evidence.features import accept, beware, examine, hindsight, reject, towards
from embecg.detectors.evidence.network import log_odds
from embecg.detectors.evidence.tempo import note_hump
from embecg.detectors.evidence.weights import WEIGHTS
from embecg.logarithm import log2

# Written by tools/generate.py from layout.py: EVIDENCE.
_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_ONE = const(256)
_LEAST_SIZE = const(-1536)
_SURE = const(768)
_HOPELESS = const(-1792)
_UNLIKELY = const(-1536)
_CANDIDATES = const(16)
_FINISHING_FRAMES = const(6)
_SIGHT_INPUTS = const(45)
_ALL_INPUTS = const(54)
_EARLINESS = const(22)
_STRIDE = const(55)
_R = const(64)
_OWN_BODY = const(68)
_QUALITY = const(77)
_FRAME = const(78)
_HOLD = const(79)
_DELAY = const(80)
_SIZE_UNIT = const(81)
_REFRACTORY = const(82)
_CLOSE = const(83)
_PATIENCE = const(84)
_NEARBY = const(85)
_FOUND = const(87)
_PHASE = const(89)
_PREVIOUS = const(90)
_LOW = const(91)
_HUMP = const(92)
_BAR = const(93)
_TROUGH = const(94)
_DUE = const(95)
_NEWEST = const(96)
_WAITING = const(97)
_CROWD = const(98)
_FLOOR = const(99)
_FINISHING = const(100)
_BEATS = const(101)
_SMALL_SIZE = const(106)
_NOISE_LEVEL = const(107)
_USUAL_R = const(114)
_USUAL_RR = const(115)
_RR = const(116)
_IRREGULARITY = const(117)
_CENTRES = const(120)
_CENTRES_END = const(136)
_SIZES = const(136)
_SIZES_END = const(152)
_TROUGHS = const(152)
_ODDS = const(168)
_BODIES = const(184)
_BODIES_END = const(200)
_PROMINENCES = const(200)
_KEPT = const(89)
_KEPT_END = const(307)

_AROUND = const(_CANDIDATES - 1)
_ON_TIME = const(3 * _ONE // 8)  # up to this far over the usual interval, no beat is missing
_NO_BEAT = const(-1)  # in place of a time
_FINISHED = const(1)  # the end of the countdown, from which nothing may wait


@micropython.viper
def _search_back(
    state: ptr32, history: ptr32, place: int, rival: int, sure_r: int, found: ptr32
) -> int:
    """Judge with hindsight. `rival` is the sure beat at `sure_r`, or else the largest since."""
    if int(examine(state, history, place)) == 0:
        return int(reject(state, place))
    if sure_r == _NO_BEAT or (sure_r - state[_R] - state[_REFRACTORY]) & _WRAP <= _HALF_WRAP:
        hindsight(state, place, rival)
        odds = int(log_odds(state, _ALL_INPUTS, WEIGHTS))
        if odds > 0:
            return int(accept(state, place, odds, found))
    beware(state)
    return int(reject(state, place))


@micropython.viper
def _enter(state: ptr32, centre: int, size: int) -> int:
    """Let a hump wait as a candidate, and return its place."""
    place = state[_NEWEST] = (state[_NEWEST] + 1) & _AROUND
    trough = int(log2(state[_TROUGH] + 1)) - state[_SIZE_UNIT]
    state[_CENTRES + place] = centre
    state[_SIZES + place] = state[_BODIES + place] = size
    state[_TROUGHS + place] = trough
    state[_ODDS + place] = _UNLIKELY
    state[_FLOOR] = int(towards(state[_FLOOR], trough, 3))
    over = size - state[_CROWD]
    prominence = state[_PROMINENCES + place] = 0 if over < 0 else _ONE if over > _ONE else over
    if prominence:
        note_hump(state, place, prominence)
    state[_CROWD] = int(towards(state[_CROWD], size, 3))
    state[_WAITING] += 1
    return place


@micropython.viper
def _offer(state: ptr32, history: ptr32, centre: int, hump: int, found: ptr32) -> int:
    """Judge a hump at sight. If it is a sure beat, decide all that wait, oldest first."""
    size = int(log2(hump)) - state[_SIZE_UNIT]
    if size < _LEAST_SIZE:
        return 0
    earlier = state[_WAITING]
    place = int(_enter(state, centre, size))
    small = state[_SMALL_SIZE]
    if size < small or int(examine(state, history, place)) == 0:
        return 0
    odds = state[_ODDS + place] = int(log_odds(state, _SIGHT_INPUTS, WEIGHTS))
    state[_BODIES + place] = state[_OWN_BODY]
    if odds <= _HOPELESS:
        return int(beware(state))
    if odds <= _SURE or state[_BEATS] == 0:
        return 0

    quality = state[_QUALITY]
    r = state[_R]
    on_time = state[_EARLINESS] < _ON_TIME
    searched = 0
    while earlier:
        oldest = (place - earlier) & _AROUND
        earlier -= 1
        if (on_time and state[_SIZES + oldest] < small) or state[_ODDS + oldest] <= _HOPELESS:
            reject(state, oldest)
        else:
            _search_back(state, history, oldest, place, r, found)
            searched = 1
    state[_WAITING] = 0
    if searched:
        examine(state, history, place)
        state[_QUALITY] = quality
    return int(accept(state, place, odds, found))


@micropython.viper
def _time_out(state: ptr32, history: ptr32, place: int, found: ptr32) -> int:
    """Decide a candidate that no sure beat has followed. Those after it are still `waiting`."""
    if state[_ODDS + place] <= _HOPELESS:
        return int(reject(state, place))
    if state[_FINISHING] == _FINISHED and state[_SIZES + place] < state[_SMALL_SIZE]:
        return int(reject(state, place))  # such as a P wave whose QRS the end has cut off
    rival = place
    best = _LEAST_SIZE - 1
    for k in range(state[_WAITING]):
        later = (place + 1 + k) & _AROUND
        claim = state[_SIZES + later]
        if (state[_CENTRES + later] - state[_CENTRES + place]) & _WRAP < state[_CLOSE]:
            claim += _ONE
        if claim > best:
            best = claim
            rival = later
    return int(_search_back(state, history, place, rival, _NO_BEAT, found))


@micropython.viper
def decide(state: ptr32, envelope: ptr32, history: ptr32, now: int, found: ptr32) -> int:
    """A hump is a rise that nothing has topped for 96 ms, looking every 8 ms.

    After a dip to three quarters only twice its height tops it, since in a wide fast rhythm like
    humps follow closely. A lesser rise then goes on as the next hump.
    """
    state[_FOUND] = 0
    frame = state[_FRAME]
    stride = state[_STRIDE]
    previous = state[_PREVIOUS]
    hump = state[_HUMP]
    due = state[_DUE]
    i = state[_PHASE]
    while i < frame:
        x = envelope[i]
        if x > previous:
            if x > state[_BAR]:
                hump = state[_BAR] = x
                due = i + state[_HOLD]
                state[_TROUGH] = state[_LOW]
        else:
            if x < state[_LOW]:
                state[_LOW] = x
            if 4 * x < 3 * hump:
                state[_BAR] = 2 * hump
        previous = x
        if i >= due:
            centre = (now - frame + due - state[_HOLD] - state[_DELAY]) & _WRAP
            _offer(state, history, centre, hump, found)
            if x > hump:
                previous = 0
            else:
                state[_LOW] = x
            hump = state[_BAR] = 0
            due = frame  # not in this frame
        i += stride
    state[_PHASE] = i - frame
    state[_PREVIOUS] = previous
    state[_HUMP] = hump
    state[_DUE] = due - frame if hump else state[_HOLD]

    if state[_FINISHING] > _FINISHED:
        state[_FINISHING] -= 1
    while state[_WAITING]:
        oldest = (state[_NEWEST] + 1 - state[_WAITING]) & _AROUND
        patience = state[_PATIENCE] if state[_BEATS] else state[_NEARBY]
        if (now - state[_CENTRES + oldest]) & _WRAP < patience and state[_FINISHING] != _FINISHED:
            break
        state[_WAITING] -= 1
        _time_out(state, history, oldest, found)
    return state[_FOUND]


def restart(state: ptr32, now: int) -> int:
    fill(state, _KEPT, _KEPT_END, 0)
    fill(state, _SIZES, _SIZES_END, _LEAST_SIZE)
    fill(state, _BODIES, _BODIES_END, _LEAST_SIZE)
    state[_DUE] = state[_HOLD]
    fill(state, _CENTRES, _CENTRES_END, (now - 4 * state[_NEARBY]) & _WRAP)  # long ago
    state[_SMALL_SIZE] = _LEAST_SIZE
    state[_NOISE_LEVEL] = state[_FLOOR] = -5 * _ONE
    state[_CROWD] = -3 * _ONE
    state[_USUAL_R] = (now - 4 * state[_NEARBY]) & _WRAP
    state[_USUAL_RR] = state[_RR] = state[_IRREGULARITY] = _ONE  # 800 ms, give or take an octave
    return 0


def finish(state: ptr32) -> int:
    state[_FINISHING] = _FINISHING_FRAMES
    return 0
