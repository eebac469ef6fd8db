"""Hamilton and Tompkins' detector, simplified to 0.6 of the mean of the last eight peaks.

Sizes are roots of the energy, so the 0.6 compares amplitudes. A ring holds each frame's highest
point, which is all that learning and search-back need.
"""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.clock import later
from embecg.detectors.detector import Detector, dominant_deflection
from embecg.filters.boxcar import LessMovingMean, MovingMean
from embecg.filters.difference import FivePoint
from embecg.filters.square import Square
from embecg.setup import Setup

_BEAT_WRAP = const(0x3FFFFFFF)
_RING_MASK = const(31)
# In frames.
_AHEAD = const(2)  # that must follow a peak before it is known to be one
_LEARNING_FRAMES = const(20)
_PAUSE = const(20)  # after which the level fades
_OLDEST = const(26)
_USUAL_RR = const(10)

# Fixed at construction.
_FRAME = const(0)
_MASK = const(1)
_DELAY = const(2)
_REFRACTORY = const(3)
_T_WAVE_TIME = const(4)
_REACH = const(5)
# Cleared by restart.
_NEWEST = const(6)  # slots of the ring
_JUDGED = const(7)  # the next to judge
_LEARNING = const(8)
_WAITED = const(9)  # frames from the last beat to _JUDGED, up to _OLDEST
_LAST_R = const(10)
_OLDEST_OF_EIGHT = const(11)
_SIZE_SUM = const(12)
_RR_SUM = const(13)
_SIZES = const(14)  # of the last eight beats
_RRS = const(22)  # in frames
_TOP = const(30)  # by frame: the highest energy,
_TOP_AT = const(62)  # its time,
_PEAK = const(94)  # and its root, or 0 if it is no peak
_SIZE = const(126)


@micropython.viper
def _peak_size(state: ptr32, slot: int) -> int:
    """A frame's top is a peak if no other within the refractory period is higher."""
    top = state[_TOP + slot]
    for other in range(slot - _AHEAD, slot + _AHEAD + 1):
        rival = state[_TOP + (other & _RING_MASK)]
        if rival > top or (rival == top and other < slot):
            apart = state[_TOP_AT + (other & _RING_MASK)] - state[_TOP_AT + slot]
            if (apart + state[_REFRACTORY]) & _BEAT_WRAP <= 2 * state[_REFRACTORY]:
                return 0
    root = 0
    for place in range(15):
        trial = root | (0x4000 >> place)
        if trial * trial <= top << 7:
            root = trial
    return root


@micropython.viper
def _accept(state: ptr32, history: ptr32, back: int) -> int:
    """Take the peak `back` frames before _JUDGED and return its R, or -1 if that is too soon."""
    slot = (state[_JUDGED] - back) & _RING_MASK
    size = state[_PEAK + slot]
    state[_PEAK + slot] = 0
    centre = (state[_TOP_AT + slot] - state[_DELAY]) & _BEAT_WRAP
    r = int(dominant_deflection(history, state[_MASK], centre, state[_REACH]))
    if (r - state[_LAST_R]) & _BEAT_WRAP < state[_REFRACTORY]:
        return -1
    if 4 * size > state[_SIZE_SUM] + 32:  # twice the mean: one artefact must not blind the detector
        size = (state[_SIZE_SUM] + 32) >> 2
    oldest = state[_OLDEST_OF_EIGHT]
    state[_OLDEST_OF_EIGHT] = (oldest + 1) & 7
    state[_SIZES + oldest] = size
    state[_RRS + oldest] = state[_WAITED] - back
    state[_WAITED] = back
    state[_LAST_R] = r
    _sum_eight(state)
    return r


@micropython.viper
def _sum_eight(state: ptr32) -> int:
    sizes = intervals = 0
    for i in range(8):
        sizes += state[_SIZES + i]
        intervals += state[_RRS + i]
    state[_SIZE_SUM] = sizes
    state[_RR_SUM] = intervals
    return sizes


@micropython.viper
def _search_back(state: ptr32) -> int:
    """How many frames back the highest peak over half the threshold lies, or 0."""
    best = 0
    highest = 3 * state[_SIZE_SUM] // 80
    for back in range(1, state[_WAITED]):
        slot = (state[_JUDGED] - back) & _RING_MASK
        if state[_PEAK + slot] > highest:
            after = state[_TOP_AT + slot] - state[_DELAY] - state[_LAST_R]
            if after & _BEAT_WRAP >= state[_T_WAVE_TIME]:
                best = back
                highest = state[_PEAK + slot]
    return best


@micropython.viper
def _decide(state: ptr32, feature: ptr32, history: ptr32, now: int, found: ptr32) -> int:
    top = feature[0]
    place = 0
    for i in range(state[_FRAME]):
        if feature[i] > top:
            top = feature[i]
            place = i
    slot = (state[_NEWEST] + 1) & _RING_MASK
    state[_NEWEST] = slot
    state[_TOP + slot] = top
    state[_TOP_AT + slot] = (now - state[_FRAME] + place) & _BEAT_WRAP
    slot = (slot - _AHEAD) & _RING_MASK
    state[_PEAK + slot] = int(_peak_size(state, slot))

    if state[_LEARNING]:
        state[_LEARNING] -= 1
        if state[_PEAK + slot] > state[_SIZES]:
            fill(state, _SIZES, _SIZES + 8, state[_PEAK + slot])
        _sum_eight(state)
        if state[_LEARNING]:
            return 0

    count = 0
    while state[_JUDGED] != (slot + 1) & _RING_MASK:
        back = 0
        if 16 * state[_WAITED] > 3 * state[_RR_SUM] or state[_WAITED] == _OLDEST:
            back = int(_search_back(state))
        if back != 0 or 40 * state[_PEAK + state[_JUDGED]] > 3 * state[_SIZE_SUM]:
            r = int(_accept(state, history, back))
            if r >= 0:
                found[count] = r
                count += 1
        else:
            state[_JUDGED] = (state[_JUDGED] + 1) & _RING_MASK
            if state[_WAITED] < _OLDEST:
                state[_WAITED] += 1
            if state[_WAITED] > _PAUSE:  # or a signal that has shrunk would be lost for good
                for i in range(_SIZES, _SIZES + 8):
                    state[i] = (31 * state[i] + 15) >> 5
                _sum_eight(state)
    return count


class HamiltonTompkins(Detector):
    def __init__(self, setup: Setup) -> None:
        self.stages = [
            ("smooth-1", MovingMean(setup.samples(20))),
            ("smooth-2", MovingMean(setup.samples(20))),
            ("bandpass", LessMovingMean(setup.samples(160))),
            ("derivative", FivePoint(setup, setup.samples(5))),
            ("square", Square()),
            ("window", MovingMean(setup.samples(80))),
        ]
        self.kernel = _decide
        state = self.state = words(_SIZE)
        state[_FRAME], state[_MASK] = setup.frame, setup.history_mask
        state[_DELAY] = sum(stage.delay for _, stage in self.stages)
        state[_REFRACTORY] = setup.samples(200)
        state[_T_WAVE_TIME] = setup.samples(360)
        state[_REACH] = setup.samples(80)

    def restart(self, now: int) -> None:
        state = self.state
        fill(state, _NEWEST, _SIZE, 0)
        fill(state, _RRS, _RRS + 8, _USUAL_RR)
        fill(state, _TOP_AT, _PEAK, now)
        state[_JUDGED] = 1
        state[_LEARNING] = _LEARNING_FRAMES
        state[_LAST_R] = later(now, -_USUAL_RR * state[_FRAME])

    def finish(self) -> None:
        self.state[_LEARNING] = min(self.state[_LEARNING], 5)  # time for the last peak to show

    def formats(self) -> dict[str, object]:
        return {
            "state": "23-bit energies, 15-bit roots, 30-bit times",
            "rounding": "down",
            "saturates": False,
        }
