"""The default detector: weighs the size, shape and timing of each hump of the QRS envelope.

A small network turns a candidate's features into log-odds. A sure beat is reported at once; any
other candidate waits for the next sure beat, or 1.1 s, and a second network judges it with that
hindsight. Sizes and times are logarithms in Q8, so the signal's scale hardly matters.
"""

from array import array

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.detectors import evidence_shape
from embecg.detectors.detector import Detector
from embecg.detectors.evidence_front import Envelope
from embecg.detectors.evidence_shape import inspect, learn_shape
from embecg.detectors.evidence_weights import FIRST, SECOND
from embecg.logarithm import take_logs
from embecg.setup import Setup

_BEAT_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_ONE = const(256)
_SURE = const(3 * _ONE)  # the log-odds at which a beat is reported at once
_SMALL = const(3 * _ONE // 2)  # this far under the recent beats, a candidate waits unexamined
_TALL = const(_ONE // 2)  # up to this far under the tallest nearby, a candidate stands out
_HUM = const(11 * _ONE // 4)  # so much signal under so small an envelope is hum
_SPIKE = const(-3 * _ONE // 2)  # and so little is a spike that the shape has passed over
_ALIKE = const(-3 * _ONE // 2)  # the image of the usual beat, at its size, is most likely a beat
_ON_TIME = const(3 * _ONE // 8)  # up to this far over the usual interval, no beat is missing
_LEAST_SIZE = const(-6 * _ONE)
_QRS_UV = const(200)  # the envelope of a 1 mV QRS, which is size 0
_KEPT = const(16)  # candidates; they are 128 ms apart, and wait for at most 1.7 s

# The features, after those of evidence_shape.
_STEEPNESS = const(0)
_BODY = const(3)
_FROM_USUAL = const(5)
_SIZE = const(7)
_OVER_LEVEL = const(8)
_OVER_LAST = const(9)
_OVER_NOISE = const(10)
_OVER_TALLEST = const(11)
_EARLINESS = const(12)
_SCATTER = const(13)
_STEEPER = const(14)
_NOVICE = const(15)
_WAIT = const(16)
_OVER_TROUGH = const(17)
_FIRST_FEATURES = const(18)
_RIVAL_GAP = const(18)
_RIVAL_SPAN = const(19)
_RIVAL_IS_SURE = const(20)
_OVER_RIVAL = const(21)
_FEATURES = const(22)
# The lowest value of each, then the highest.
_LIMITS = array("i", [_ONE * limit for limit in [
    -3, -3, -2, -4, 0, -2, -2, -3, -5, -5, -4, -5, -3, 0, -3, 0, -2, -3, -2, -3, 0, -5,
    +3, +3, +3, +3, 4, +2, +2, +1, +3, +3, +3, +3, +1, 4, +3, 2, +3, +3, +3, +3, 2, +3,
]])  # fmt: skip

# Fixed at construction.
_FRAME = const(93)  # evidence_shape.SIZE
_STRIDE = const(94)
_HOLD = const(95)
_DELAY = const(96)
_REFRACTORY = const(97)
_PATIENCE = const(98)
_NEARBY = const(99)
_SIZE_UNIT = const(100)
_TIME_UNIT = const(101)  # 400 ms
_CLOSE = const(102)
# Cleared by restart.
_PHASE = const(103)
_PREVIOUS = const(104)
_LOW = const(105)
_HUMP = const(106)
_HUMP_AT = const(107)  # from the start of the frame
_TROUGH = const(108)
_NEWEST = const(109)
_WAITING = const(110)
_FINISHING = const(111)  # frames until nothing may wait, plus one
_FOUND = const(112)
_BEATS = const(113)  # so far, up to 4
_LAST_R = const(114)
_LAST_SIZE = const(115)
_LEVEL = const(116)
_NOISE = const(117)
_USUAL_STEEPNESS = const(118)
_RR = const(119)
_IRREGULARITY = const(120)
_R = const(121)  # of the candidate last examined
_SMALL_SIZE = const(122)
_CENTRES = const(123)
_TROUGHS = const(_CENTRES + _KEPT)
_SIZES = const(_TROUGHS + _KEPT)
_END = const(_SIZES + _KEPT)


@micropython.viper
def _examine(state: ptr32, history: ptr32, slot: int) -> int:
    """Write a candidate's features. Returns 0 if it lies in the last beat's refractory period."""
    size = state[_SIZES + slot]
    centre = state[_CENTRES + slot]
    state[_R] = int(inspect(state, history, centre, size))
    wait = ((state[_R] - state[_LAST_R] + state[_NEARBY]) & _BEAT_WRAP) - state[_NEARBY]
    if state[_BEATS] != 0 and wait < state[_REFRACTORY]:
        return 0
    state[_WAIT] = wait
    state[_OVER_TROUGH] = state[_TROUGHS + slot] + 1
    trough = int(take_logs(state, _WAIT, _OVER_TROUGH + 1)) - state[_SIZE_UNIT]
    state[_OVER_TROUGH] = size - trough - 3 * _ONE
    tallest = _LEAST_SIZE
    since = centre - state[_NEARBY] + 1
    for other in range(_KEPT):
        if state[_SIZES + other] > tallest and other != slot:
            if (state[_CENTRES + other] - since) & _BEAT_WRAP < _HALF_WRAP:
                tallest = state[_SIZES + other]
    state[_OVER_TALLEST] = size - tallest
    state[_SIZE] = size + 3 * _ONE
    state[_OVER_NOISE] = size - state[_NOISE] - 2 * _ONE
    state[_SCATTER] = 4 * state[_IRREGULARITY]
    state[_NOVICE] = (4 - state[_BEATS]) * (_ONE >> 1)
    if state[_BEATS]:
        wait = state[_WAIT] - state[_TIME_UNIT]
        state[_WAIT] = wait if wait < 3 * _ONE else 3 * _ONE
        state[_OVER_LEVEL] = size - state[_LEVEL]
        state[_OVER_LAST] = size - state[_LAST_SIZE]
        state[_STEEPER] = state[_STEEPNESS] - state[_USUAL_STEEPNESS]
    else:
        state[_WAIT] = _ONE
        state[_OVER_LEVEL] = state[_OVER_LAST] = state[_STEEPER] = 0
    state[_EARLINESS] = state[_WAIT] - state[_RR]
    return 1


@micropython.viper
def _log_odds(state: ptr32, k: int, network: ptr32, features: int) -> int:
    """`k` is 0: as an early argument, the loop index gets one of viper's two registers."""
    limits = ptr32(_LIMITS)
    while k < features:
        if state[k] < limits[k]:
            state[k] = limits[k]
        elif state[k] > limits[k + _FEATURES]:
            state[k] = limits[k + _FEATURES]
        k += 1
    # Two rules for what the networks have seen too little of.
    if state[_BODY] > _HUM or state[_STEEPNESS] > _HUM or state[_STEEPNESS] < _SPIKE:
        return -_SURE
    total = network[1] << 8
    if (
        state[_FROM_USUAL] < _ALIKE
        and state[_OVER_TALLEST] > -_TALL
        and state[_OVER_LEVEL] > -_TALL
    ):
        total += _SURE << 6
    end = network[0]
    weight = 2
    while weight < end:
        unit = network[weight]
        hidden = (unit >> 12) << 8
        weight += 1
        k = 0
        while k < features:
            pair = network[weight]
            hidden += state[k] * (pair >> 12) + state[k + 1] * ((pair & 0xFFF) - 0x800)
            weight += 1
            k += 2
        if hidden > 0:
            total += (hidden >> 6) * ((unit & 0xFFF) - 0x800)
    return total >> 6


@micropython.viper
def _accept(state: ptr32, slot: int, found: ptr32) -> int:
    """The candidate last examined is a beat."""
    size = state[_SIZES + slot]
    if state[_BEATS] == 0:
        state[_LEVEL] = size
        state[_USUAL_STEEPNESS] = state[_STEEPNESS]
    else:
        surprise = state[_WAIT] - state[_RR]
        step = _ONE if surprise > _ONE else -_ONE if surprise < -_ONE else surprise
        state[_RR] += surprise if state[_BEATS] == 1 else (step + 2) >> 2
        state[_IRREGULARITY] += ((step if step > 0 else 0 - step) - state[_IRREGULARITY] + 2) >> 2
        step = size - state[_LEVEL]
        step = 2 * _ONE if step > 2 * _ONE else -2 * _ONE if step < -2 * _ONE else step
        state[_LEVEL] += (step + 2) >> 2
        state[_USUAL_STEEPNESS] += (state[_STEEPNESS] - state[_USUAL_STEEPNESS] + 4) >> 3
    if state[_BEATS] < 4:
        state[_BEATS] += 1
    state[_LAST_R] = found[state[_FOUND]] = state[_R]
    state[_FOUND] += 1
    state[_LAST_SIZE] = size
    state[_SMALL_SIZE] = (state[_LEVEL] if state[_LEVEL] < size else size) - _SMALL
    learn_shape(state, 1)
    return 1


@micropython.viper
def _reject(state: ptr32, slot: int) -> int:
    step = state[_SIZES + slot] - state[_NOISE]
    step = 2 * _ONE if step > 2 * _ONE else -2 * _ONE if step < -2 * _ONE else step
    state[_NOISE] += (step + 4) >> 3
    return 0


@micropython.viper
def _search_back(state: ptr32, history: ptr32, slot: int, rival: int, r: int, found: ptr32) -> int:
    """Judge with hindsight. `rival` is the sure beat at `r`, or for r < 0 the largest since."""
    if int(_examine(state, history, slot)) == 0:
        return int(_reject(state, slot))
    if r >= 0 and (r - state[_R] - state[_REFRACTORY]) & _BEAT_WRAP > _HALF_WRAP:
        return int(_reject(state, slot))
    state[_RIVAL_IS_SURE] = 2 * _ONE if r >= 0 else 0
    if rival == slot:
        state[_RIVAL_GAP] = 2 * _ONE
        state[_RIVAL_SPAN] = _ONE
        state[_OVER_RIVAL] = 3 * _ONE
    else:
        state[_RIVAL_GAP] = (state[_CENTRES + rival] - state[_CENTRES + slot]) & _BEAT_WRAP
        state[_RIVAL_SPAN] = (state[_CENTRES + rival] - state[_LAST_R]) & _BEAT_WRAP
        span = int(take_logs(state, _RIVAL_GAP, _RIVAL_SPAN + 1)) - state[_TIME_UNIT]
        span = (span if span < 3 * _ONE else 3 * _ONE) - state[_RR]
        state[_RIVAL_SPAN] = 2 * span - _ONE if state[_BEATS] else _ONE
        state[_RIVAL_GAP] -= state[_TIME_UNIT]
        state[_OVER_RIVAL] = state[_SIZES + slot] - state[_SIZES + rival]
    if int(_log_odds(state, 0, SECOND, _FEATURES)) > 0:
        return int(_accept(state, slot, found))
    if r < 0 and state[_OVER_TALLEST] > -_TALL:
        learn_shape(state, 0)  # a rejected shape that keeps coming back may be the QRS after all
    return int(_reject(state, slot))


@micropython.viper
def _offer(state: ptr32, history: ptr32, centre: int, found: ptr32) -> int:
    size = int(take_logs(state, _HUMP, _HUMP + 1)) - state[_SIZE_UNIT]
    if size < _LEAST_SIZE:
        return 0
    slot = state[_NEWEST] = (state[_NEWEST] + 1) & (_KEPT - 1)
    state[_CENTRES + slot] = centre
    state[_SIZES + slot] = size
    state[_TROUGHS + slot] = state[_TROUGH]
    waiting = state[_WAITING]
    state[_WAITING] = waiting + 1
    small = state[_SMALL_SIZE]
    if state[_BEATS] == 0 or size < small or int(_examine(state, history, slot)) == 0:
        return 0
    if int(_log_odds(state, 0, FIRST, _FIRST_FEATURES)) <= _SURE:
        return 0

    r = state[_R]
    on_time = state[_EARLINESS] < _ON_TIME
    searched = 0
    while waiting:
        earlier = (slot - waiting) & (_KEPT - 1)
        waiting -= 1
        if on_time and state[_SIZES + earlier] < small:
            _reject(state, earlier)
        else:
            _search_back(state, history, earlier, slot, r, found)
            searched = 1
    state[_WAITING] = 0
    if searched:
        _examine(state, history, slot)
    return int(_accept(state, slot, found))


@micropython.viper
def _time_out(state: ptr32, history: ptr32, found: ptr32) -> int:
    state[_WAITING] -= 1
    slot = rival = (state[_NEWEST] - state[_WAITING]) & (_KEPT - 1)
    if state[_FINISHING] == 1 and state[_BEATS] != 0 and state[_SIZES + slot] < state[_SMALL_SIZE]:
        return int(_reject(state, slot))  # such as a P wave whose QRS the end has cut off
    best = _LEAST_SIZE - 1
    for k in range(state[_WAITING]):
        later = (slot + 1 + k) & (_KEPT - 1)
        claim = state[_SIZES + later]
        if (state[_CENTRES + later] - state[_CENTRES + slot]) & _BEAT_WRAP < state[_CLOSE]:
            claim += _ONE  # both can hardly be beats
        if claim > best:
            best = claim
            rival = later
    return int(_search_back(state, history, slot, rival, -1, found))


@micropython.viper
def _decide(state: ptr32, envelope: ptr32, history: ptr32, now: int, found: ptr32) -> int:
    """A candidate is a rise that nothing has topped for 128 ms, looking every 8 ms."""
    state[_FOUND] = 0
    frame = state[_FRAME]
    stride = state[_STRIDE]
    previous = state[_PREVIOUS]
    hump = state[_HUMP]
    due = state[_HUMP_AT] + state[_HOLD]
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
        if i >= due and hump != 0:
            state[_HUMP] = hump
            centre = (now - frame + due - state[_HOLD] - state[_DELAY]) & _BEAT_WRAP
            _offer(state, history, centre, found)
            hump = 0
            state[_LOW] = x
        previous = x
        i += stride
    state[_PHASE] = i - frame
    state[_PREVIOUS] = previous
    state[_HUMP] = hump
    state[_HUMP_AT] = due - state[_HOLD] - frame if hump else 0

    if state[_FINISHING] > 1:
        state[_FINISHING] -= 1
    while state[_WAITING]:
        oldest = state[_CENTRES + ((state[_NEWEST] + 1 - state[_WAITING]) & (_KEPT - 1))]
        patience = state[_PATIENCE] if state[_BEATS] else state[_NEARBY]
        if (now - oldest) & _BEAT_WRAP < patience and state[_FINISHING] != 1:
            break
        _time_out(state, history, found)
    return state[_FOUND]


class Evidence(Detector):
    def __init__(self, setup: Setup) -> None:
        envelope = Envelope(setup)
        self.stages = [("envelope", envelope)]
        self.kernel = _decide
        state = self.state = words(_END)
        evidence_shape.prepare(state, setup)
        state[_FRAME] = setup.frame
        state[_STRIDE] = setup.samples(8)
        state[_HOLD] = setup.samples(128)
        state[_DELAY] = envelope.delay
        state[_REFRACTORY] = setup.samples(190)
        state[_PATIENCE] = setup.samples(1100)
        state[_NEARBY] = setup.samples(1600)
        state[_SIZE_UNIT] = setup.counts(_QRS_UV) * envelope.gain >> 10
        state[_TIME_UNIT] = setup.samples(400)
        take_logs(state, _SIZE_UNIT, _TIME_UNIT + 1)
        state[_CLOSE] = setup.samples(360)

    def restart(self, now: int) -> None:
        state = self.state
        evidence_shape.forget_shapes(state)
        fill(state, _PHASE, _SIZES, 0)
        fill(state, _SIZES, _END, _LEAST_SIZE)
        state[_NOISE] = -5 * _ONE
        state[_RR] = state[_IRREGULARITY] = _ONE

    def finish(self) -> None:
        self.state[_FINISHING] = 6  # time for the last hump to form

    def formats(self) -> dict[str, object]:
        return {
            "state": "Q8 logarithms and features, Q12 shapes, Q6 weights, 30-bit times",
            "rounding": "nearest in running means, else down",
            "saturates": True,
        }
