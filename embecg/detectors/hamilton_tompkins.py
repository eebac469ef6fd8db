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

# Written by tools/generate.py from layout.py: HAMILTON_TOMPKINS.
_WRAP = const(0x3FFFFFFF)
_MOST_FOUND = const(16)
_LEARNING_FRAMES = const(20)
_LAST_LEARNING_FRAMES = const(5)
_RECENT = const(8)
_FRAMES = const(32)
_OLDEST_FRAME = const(26)
_FRAME = const(0)
_MASK = const(1)
_DELAY = const(2)
_REFRACTORY = const(3)
_T_WAVE_TIME = const(4)
_REACH = const(5)
_NEWEST = const(6)
_JUDGED = const(7)
_LEARNING = const(8)
_WAITED = const(9)
_LAST_R = const(10)
_OLDEST_BEAT = const(11)
_SIZE_SUM = const(12)
_RR_SUM = const(13)
_SIZES = const(14)
_SIZES_END = const(22)
_RRS = const(22)
_RRS_END = const(30)
_TOP = const(30)
_TOP_AT = const(62)
_TOP_AT_END = const(94)
_PEAK = const(94)
_KEPT = const(6)
_KEPT_END = const(126)
_WORDS = const(126)

_AROUND = const(_FRAMES - 1)
_TOO_SOON = const(-1)  # in place of a time
# In frames.
_AHEAD = const(2)  # that must follow a peak before it is known to be one
_PAUSE = const(20)  # after which the level fades
_USUAL_RR = const(10)


@micropython.viper
def _peak_size(state: ptr32, place: int) -> int:
    """A frame's top is a peak if no other within the refractory period is higher.

    Returns the root of 128 times it, rounded down, or 0 if it is no peak.
    """
    top = state[_TOP + place]
    for other in range(place - _AHEAD, place + _AHEAD + 1):
        rival = state[_TOP + (other & _AROUND)]
        if rival > top or (rival == top and other < place):
            apart = state[_TOP_AT + (other & _AROUND)] - state[_TOP_AT + place]
            if (apart + state[_REFRACTORY]) & _WRAP <= 2 * state[_REFRACTORY]:
                return 0
    root = 0
    for bit in range(15):
        trial = root | (0x4000 >> bit)
        if trial * trial <= top << 7:
            root = trial
    return root


@micropython.viper
def _accept(state: ptr32, history: ptr32, back: int) -> int:
    """Take the peak `back` frames before `judged` and return its R, or _TOO_SOON."""
    place = (state[_JUDGED] - back) & _AROUND
    size = state[_PEAK + place]
    state[_PEAK + place] = 0
    centre = (state[_TOP_AT + place] - state[_DELAY]) & _WRAP
    r = int(dominant_deflection(history, state[_MASK], centre, state[_REACH]))
    if (r - state[_LAST_R]) & _WRAP < state[_REFRACTORY]:
        return _TOO_SOON
    largest = (state[_SIZE_SUM] + 32) >> 2  # twice the mean: one artefact must not blind it
    if size > largest:
        size = largest
    oldest = state[_OLDEST_BEAT]
    state[_OLDEST_BEAT] = (oldest + 1) & (_RECENT - 1)
    state[_SIZES + oldest] = size
    state[_RRS + oldest] = state[_WAITED] - back
    state[_WAITED] = back
    state[_LAST_R] = r
    _sum_recent(state)
    return r


@micropython.viper
def _sum_recent(state: ptr32) -> int:
    sizes = intervals = 0
    for i in range(_RECENT):
        sizes += state[_SIZES + i]
        intervals += state[_RRS + i]
    state[_SIZE_SUM] = sizes
    state[_RR_SUM] = intervals
    return sizes


@micropython.viper
def _search_back(state: ptr32) -> int:
    """How many frames back the highest peak over half the threshold lies, or 0."""
    best = 0
    highest = 3 * state[_SIZE_SUM] // (10 * _RECENT)
    for back in range(1, state[_WAITED]):
        place = (state[_JUDGED] - back) & _AROUND
        if state[_PEAK + place] > highest:
            after = state[_TOP_AT + place] - state[_DELAY] - state[_LAST_R]
            if after & _WRAP >= state[_T_WAVE_TIME]:
                best = back
                highest = state[_PEAK + place]
    return best


@micropython.viper
def _judge(state: ptr32, history: ptr32, until: int, found: ptr32) -> int:
    """Decide the frames from `judged` up to the place `until`. Returns the count of beats."""
    count = 0
    while state[_JUDGED] != until and count < _MOST_FOUND:
        overdue = 2 * _RECENT * state[_WAITED] > 3 * state[_RR_SUM]  # by half the mean interval
        back = int(_search_back(state)) if overdue or state[_WAITED] == _OLDEST_FRAME else 0
        if back != 0 or 5 * _RECENT * state[_PEAK + state[_JUDGED]] > 3 * state[_SIZE_SUM]:
            r = int(_accept(state, history, back))
            if r >= 0:
                found[count] = r
                count += 1
        else:
            state[_JUDGED] = (state[_JUDGED] + 1) & _AROUND
            if state[_WAITED] < _OLDEST_FRAME:
                state[_WAITED] += 1
            if state[_WAITED] > _PAUSE:  # or a signal that has shrunk would be lost for good
                for i in range(_RECENT):
                    state[_SIZES + i] = (31 * state[_SIZES + i] + 15) >> 5
                _sum_recent(state)
    return count


@micropython.viper
def _decide(state: ptr32, feature: ptr32, history: ptr32, now: int, found: ptr32) -> int:
    """Note the frame's top. While learning, every size is that of the highest peak so far."""
    top = feature[0]
    at = 0
    for i in range(state[_FRAME]):
        if feature[i] > top:
            top = feature[i]
            at = i
    newest = state[_NEWEST] = (state[_NEWEST] + 1) & _AROUND
    state[_TOP + newest] = top
    state[_TOP_AT + newest] = (now - state[_FRAME] + at) & _WRAP
    settled = (newest - _AHEAD) & _AROUND
    size = state[_PEAK + settled] = int(_peak_size(state, settled))

    if state[_LEARNING]:
        state[_LEARNING] -= 1
        if size > state[_SIZES]:
            fill(state, _SIZES, _SIZES_END, size)
        _sum_recent(state)
        if state[_LEARNING]:
            return 0
    return int(_judge(state, history, (settled + 1) & _AROUND, found))


def _restart(state: ptr32, now: int) -> int:
    fill(state, _KEPT, _KEPT_END, 0)
    fill(state, _RRS, _RRS_END, _USUAL_RR)
    fill(state, _TOP_AT, _TOP_AT_END, now)
    state[_JUDGED] = 1
    state[_LEARNING] = _LEARNING_FRAMES
    state[_LAST_R] = later(now, -_USUAL_RR * state[_FRAME])
    return 0


def _finish(state: ptr32) -> int:
    state[_LEARNING] = min(state[_LEARNING], _LAST_LEARNING_FRAMES)
    return 0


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
        self.kernel, self.restart_kernel, self.finish_kernel = _decide, _restart, _finish
        state = self.state = words(_WORDS)
        state[_FRAME], state[_MASK] = setup.frame, setup.history_mask
        state[_DELAY] = sum(stage.delay for _, stage in self.stages)
        state[_REFRACTORY] = setup.samples(200)
        state[_T_WAVE_TIME] = setup.samples(360)
        state[_REACH] = setup.samples(80)

    def formats(self) -> dict[str, object]:
        return {
            "state": "23-bit energies, 15-bit roots, 30-bit times",
            "rounding": "down",
            "saturates": False,
        }
