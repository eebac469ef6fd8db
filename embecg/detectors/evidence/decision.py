"""Finds the humps of the envelope, and decides which are beats.

A sure beat is reported at once. Any other candidate waits for the next sure beat, or 1.1 s, and the
second network judges it with that hindsight. `place` is a candidate's, in the rings.
"""

from embecg._viper import const, fill, micropython, ptr32
from embecg.detectors.evidence.features import accept, examine, hindsight, reject
from embecg.detectors.evidence.network import log_odds
from embecg.detectors.evidence.shape import remember_shape
from embecg.detectors.evidence.weights import FIRST, SECOND
from embecg.logarithm import log2

# Written by tools/generate.py from layout.py: EVIDENCE.
_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_ONE = const(256)
_LEAST_SIZE = const(-1536)
_TALL = const(128)
_SURE = const(768)
_CANDIDATES = const(16)
_FINISHING_FRAMES = const(6)
_FIRST_INPUTS = const(18)
_SECOND_INPUTS = const(22)
_OVER_TALLEST = const(11)
_EARLINESS = const(12)
_STRIDE = const(23)
_R = const(30)
_FRAME = const(36)
_HOLD = const(37)
_DELAY = const(38)
_SIZE_UNIT = const(39)
_REFRACTORY = const(40)
_CLOSE = const(41)
_PATIENCE = const(42)
_NEARBY = const(43)
_FOUND = const(44)
_PHASE = const(46)
_PREVIOUS = const(47)
_LOW = const(48)
_HUMP = const(49)
_TROUGH = const(50)
_DUE = const(51)
_NEWEST = const(52)
_WAITING = const(53)
_FINISHING = const(54)
_BEATS = const(55)
_SMALL_SIZE = const(59)
_NOISE_LEVEL = const(60)
_RR = const(62)
_IRREGULARITY = const(63)
_CENTRES = const(66)
_SIZES = const(82)
_SIZES_END = const(98)
_TROUGHS = const(98)
_KEPT = const(46)
_KEPT_END = const(142)

_AROUND = const(_CANDIDATES - 1)
_ON_TIME = const(3 * _ONE // 8)  # up to this far over the usual interval, no beat is missing
_NO_BEAT = const(-1)  # in place of a time
_FINISHED = const(1)  # the end of the countdown, from which nothing may wait


@micropython.viper
def _search_back(
    state: ptr32, history: ptr32, place: int, rival: int, sure_r: int, found: ptr32
) -> int:
    """Judge with hindsight. `rival` is the sure beat at `sure_r`, or else the largest since."""
    is_sure = 0 if sure_r == _NO_BEAT else 1
    if int(examine(state, history, place)):
        if is_sure == 0 or (sure_r - state[_R] - state[_REFRACTORY]) & _WRAP <= _HALF_WRAP:
            hindsight(state, place, rival, is_sure)
            if int(log_odds(state, SECOND, _SECOND_INPUTS)) > 0:
                return int(accept(state, place, found))
            if is_sure == 0 and state[_OVER_TALLEST] > -_TALL:
                remember_shape(state)  # a rejected shape that keeps coming back may be the QRS
    return int(reject(state, place))


@micropython.viper
def _offer(state: ptr32, history: ptr32, centre: int, hump: int, found: ptr32) -> int:
    """Let a hump wait as a candidate. If it is a sure beat, decide all that wait, oldest first."""
    size = int(log2(hump)) - state[_SIZE_UNIT]
    if size < _LEAST_SIZE:
        return 0
    place = state[_NEWEST] = (state[_NEWEST] + 1) & _AROUND
    state[_CENTRES + place] = centre
    state[_SIZES + place] = size
    state[_TROUGHS + place] = state[_TROUGH]
    earlier = state[_WAITING]
    state[_WAITING] = earlier + 1
    small = state[_SMALL_SIZE]
    if state[_BEATS] == 0 or size < small or int(examine(state, history, place)) == 0:
        return 0
    if int(log_odds(state, FIRST, _FIRST_INPUTS)) <= _SURE:
        return 0

    r = state[_R]
    on_time = state[_EARLINESS] < _ON_TIME
    searched = 0
    while earlier:
        oldest = (place - earlier) & _AROUND
        earlier -= 1
        if on_time and state[_SIZES + oldest] < small:
            reject(state, oldest)
        else:
            _search_back(state, history, oldest, place, r, found)
            searched = 1
    state[_WAITING] = 0
    if searched:
        examine(state, history, place)
    return int(accept(state, place, found))


@micropython.viper
def _time_out(state: ptr32, history: ptr32, place: int, found: ptr32) -> int:
    """Decide a candidate that no sure beat has followed. Those after it are still `waiting`."""
    if state[_FINISHING] == _FINISHED and state[_BEATS] != 0:
        if state[_SIZES + place] < state[_SMALL_SIZE]:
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
    """A hump is a rise that nothing has topped for 128 ms, looking every 8 ms."""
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
            if x > hump:
                hump = x
                due = i + state[_HOLD]
                state[_TROUGH] = state[_LOW]
        elif x < state[_LOW]:
            state[_LOW] = x
        if i >= due:
            centre = (now - frame + due - state[_HOLD] - state[_DELAY]) & _WRAP
            _offer(state, history, centre, hump, found)
            hump = 0
            due = frame  # not in this frame
            state[_LOW] = x
        previous = x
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
    state[_DUE] = state[_HOLD]
    state[_NOISE_LEVEL] = -5 * _ONE
    state[_RR] = state[_IRREGULARITY] = _ONE  # 800 ms, give or take an octave
    return 0


def finish(state: ptr32) -> int:
    state[_FINISHING] = _FINISHING_FRAMES
    return 0
