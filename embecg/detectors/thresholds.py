"""Pan and Tompkins' decision rules, for any feature signal with one hump a beat.

SPK, NPK, THRESHOLD1 and THRESHOLD2 are the paper's names. `place` is a peak's, in the rings.
"""

from embecg._viper import const, copy, fill, micropython, ptr32, words
from embecg.detectors.detector import Detector, dominant_deflection
from embecg.setup import Setup
from embecg.stage import Stage

# Written by tools/generate.py from layout.py: THRESHOLDS.
_WRAP = const(0x3FFFFFFF)
_MOST_FOUND = const(16)
_LEARNING_FRAMES = const(20)
_LAST_LEARNING_FRAMES = const(5)
_RECENT = const(8)
_PEAKS = const(16)
_FRAME = const(0)
_MASK = const(1)
_DELAY = const(2)
_REFRACTORY = const(3)
_T_WAVE_TIME = const(4)
_REACH = const(5)
_SLOPE_STEP = const(6)
_OLDEST = const(7)
_SECOND = const(8)
_PREVIOUS = const(9)
_RISING = const(10)
_HUMP = const(11)
_HUMP_AT = const(12)
_WRITTEN = const(13)
_JUDGED = const(14)
_LEARNING = const(15)
_SPK = const(16)
_NPK = const(17)
_HAS_BEAT = const(18)
_LAST_R = const(19)
_LAST_SLOPE = const(20)
_QUIET_SINCE = const(21)
_IRREGULAR = const(22)
_HAS_RR = const(23)
_REGULAR_SUM = const(24)
_ALL_RRS = const(25)
_REGULAR_RRS = const(33)
_PEAK_R = const(41)
_PEAK_HEIGHT = const(57)
_PEAK_SLOPE = const(73)
_KEPT = const(9)
_KEPT_END = const(89)
_WORDS = const(89)

_AROUND = const(_PEAKS - 1)
_NONE = const(-1)  # in place of a peak
# The paper's limits, in per cent of RR AVERAGE2.
_RR_LOW = const(92)
_RR_HIGH = const(116)
_RR_MISSED = const(166)
# The share of a beat's height in SPK, in eighths.
_FOUND_AT_ONCE = const(1)
_FOUND_LATE = const(2)


@micropython.viper
def _store_peak(state: ptr32, history: ptr32) -> int:
    """The hump becomes a peak, with its R and its steepest slope."""
    mask = state[_MASK]
    reach = state[_REACH]
    centre = (state[_HUMP_AT] - state[_DELAY]) & _WRAP
    steepest = 0
    for t in range(centre - reach, centre + reach + 1):
        slope = history[t & mask] - history[(t - state[_SLOPE_STEP]) & mask]
        if slope < 0:
            slope = 0 - slope
        if slope > steepest:
            steepest = slope
    place = state[_WRITTEN]
    state[_PEAK_R + place] = int(dominant_deflection(history, mask, centre, reach))
    state[_PEAK_HEIGHT + place] = state[_HUMP]
    state[_PEAK_SLOPE + place] = steepest
    state[_WRITTEN] = (place + 1) & _AROUND
    state[_HUMP] = 0
    return place


@micropython.viper
def _shift_in(state: ptr32, rrs: int, rr: int) -> int:
    """Add an interval to `all_rrs` or `regular_rrs`, and return their sum."""
    total = rr
    for i in range(_RECENT - 1):
        later = state[rrs + i] = state[rrs + i + 1]
        total += later
    state[rrs + _RECENT - 1] = rr
    return total


@micropython.viper
def _average_rr(state: ptr32, rr: int) -> int:
    if state[_HAS_RR] == 0:
        state[_HAS_RR] = 1
        for i in range(_RECENT):
            state[_ALL_RRS + i] = state[_REGULAR_RRS + i] = rr
        state[_REGULAR_SUM] = _RECENT * rr
    total = int(_shift_in(state, _ALL_RRS, rr))
    scaled = 100 * _RECENT * rr
    if scaled >= _RR_LOW * state[_REGULAR_SUM] and scaled <= _RR_HIGH * state[_REGULAR_SUM]:
        state[_REGULAR_SUM] = int(_shift_in(state, _REGULAR_RRS, rr))
        state[_IRREGULAR] = 0
    elif state[_IRREGULAR] < _RECENT - 1:
        state[_IRREGULAR] += 1
    else:  # the rate has changed for good
        state[_IRREGULAR] = 0
        state[_REGULAR_SUM] = total
        copy(state, _ALL_RRS, state, _REGULAR_RRS, _RECENT)
    return rr


@micropython.viper
def _accept(state: ptr32, place: int, eighths: int) -> int:
    """A peak is a beat: SPK moves that many `eighths` of the way to it. Returns its R."""
    r = state[_PEAK_R + place]
    rr = (r - state[_LAST_R]) & _WRAP
    if state[_HAS_BEAT] != 0 and rr <= state[_OLDEST]:
        _average_rr(state, rr)
    height = state[_PEAK_HEIGHT + place]
    highest = 4 * state[_SPK] + 4  # one artefact must not blind the detector
    if height > highest:
        height = highest
    state[_SPK] = ((8 - eighths) * state[_SPK] + eighths * height) >> 3
    state[_HAS_BEAT] = 1
    state[_LAST_R] = state[_QUIET_SINCE] = r
    state[_LAST_SLOPE] = state[_PEAK_SLOPE + place]
    state[_PEAK_HEIGHT + place] = 0
    return r


@micropython.viper
def _may_be_beat(state: ptr32, place: int) -> int:
    """Not before the last beat, in its refractory period, or its T wave."""
    if state[_HAS_BEAT] == 0:
        return 1
    rr = (state[_PEAK_R + place] - state[_LAST_R]) & _WRAP
    if rr < state[_REFRACTORY] or rr > _WRAP - 4 * state[_OLDEST]:
        return 0
    if rr < state[_T_WAVE_TIME] and 2 * state[_PEAK_SLOPE + place] < state[_LAST_SLOPE]:
        return 0
    return 1


@micropython.viper
def _search_back(state: ptr32, now: int, until: int) -> int:
    """The highest noise peak over THRESHOLD2 if a beat is overdue at `until`, or _NONE."""
    waited = (until - state[_LAST_R]) & _WRAP
    if state[_HAS_BEAT] == 0 or waited > _WRAP - state[_OLDEST]:
        return _NONE
    if waited < state[_OLDEST] and 100 * _RECENT * waited <= _RR_MISSED * state[_REGULAR_SUM]:
        return _NONE
    best = _NONE
    height = (3 * state[_NPK] + state[_SPK]) >> 3
    place = state[_WRITTEN]
    while True:  # oldest first
        if state[_PEAK_HEIGHT + place] > height:
            age = (now - state[_PEAK_R + place]) & _WRAP
            if age <= state[_OLDEST] and int(_may_be_beat(state, place)) != 0:
                best = place
                height = state[_PEAK_HEIGHT + place]
        place = (place + 1) & _AROUND
        if place == state[_JUDGED]:
            return best


@micropython.viper
def _judge(state: ptr32, now: int, found: ptr32) -> int:
    """Decide the new peaks in order, searching back before each. Returns the count of beats."""
    count = 0
    while count < _MOST_FOUND:
        place = state[_JUDGED]
        waiting = place != state[_WRITTEN]
        if waiting:
            until = state[_PEAK_R + place]
        else:  # all is known up to the hump in waiting or the filters' delay
            until = ((state[_HUMP_AT] if state[_HUMP] else now) - state[_DELAY]) & _WRAP
        missed = int(_search_back(state, now, until))
        if missed >= 0:
            found[count] = int(_accept(state, missed, _FOUND_LATE))
            count += 1
        elif waiting:
            state[_JUDGED] = (place + 1) & _AROUND
            height = state[_PEAK_HEIGHT + place]
            threshold1 = (3 * state[_NPK] + state[_SPK]) >> 2
            if height > threshold1 and int(_may_be_beat(state, place)) != 0:
                found[count] = int(_accept(state, place, _FOUND_AT_ONCE))
                count += 1
            else:
                noise = height if height < threshold1 else threshold1
                state[_NPK] = (7 * state[_NPK] + noise) >> 3
        else:
            break
    return count


@micropython.viper
def _end_learning(state: ptr32, now: int) -> int:
    """SPK starts at half the highest peak so far."""
    highest = state[_HUMP]
    for place in range(_PEAKS):
        height = state[_PEAK_HEIGHT + place]
        if height > highest:
            highest = height
    state[_SPK] = highest >> 1
    state[_QUIET_SINCE] = now
    return 0


@micropython.viper
def _decide(state: ptr32, feature: ptr32, history: ptr32, now: int, found: ptr32) -> int:
    """A peak is a local maximum that nothing tops within the refractory period."""
    previous = state[_PREVIOUS]
    rising = state[_RISING]
    first = now - state[_FRAME]
    for i in range(state[_FRAME]):
        x = feature[i]
        if x > previous:
            rising = 1
        elif x < previous and rising != 0:
            rising = 0
            at = (first + i - 1) & _WRAP
            if state[_HUMP] != 0 and (at - state[_HUMP_AT]) & _WRAP > state[_REFRACTORY]:
                _store_peak(state, history)
            if previous > state[_HUMP]:
                state[_HUMP] = previous
                state[_HUMP_AT] = at
        previous = x
    state[_PREVIOUS] = previous
    state[_RISING] = rising
    if state[_HUMP] != 0 and (now - 1 - state[_HUMP_AT]) & _WRAP > state[_REFRACTORY]:
        _store_peak(state, history)

    if state[_LEARNING]:
        state[_LEARNING] -= 1
        if state[_LEARNING]:
            return 0
        _end_learning(state, now)
    if (now - state[_QUIET_SINCE]) & _WRAP > 2 * state[_SECOND]:
        # The paper's levels never fall without beats, so a smaller signal would be lost for good.
        state[_SPK] = (15 * state[_SPK] + 15) >> 4
    return int(_judge(state, now, found))


def _restart(state: ptr32, now: int) -> int:
    fill(state, _KEPT, _KEPT_END, 0)
    state[_LEARNING] = _LEARNING_FRAMES
    state[_REGULAR_SUM] = _RECENT * state[_SECOND]
    return 0


def _finish(state: ptr32) -> int:
    state[_LEARNING] = min(state[_LEARNING], _LAST_LEARNING_FRAMES)
    return 0


class AdaptiveThresholds(Detector):
    """Signal and noise levels, two thresholds, refractory period, T-wave test and search-back."""

    def __init__(self, setup: Setup, stages: list[tuple[str, Stage]]) -> None:
        self.stages = stages
        self.kernel, self.restart_kernel, self.finish_kernel = _decide, _restart, _finish
        state = self.state = words(_WORDS)
        state[_FRAME] = setup.frame
        state[_MASK] = setup.history_mask
        state[_DELAY] = sum(stage.delay for _, stage in stages)
        state[_REFRACTORY] = setup.samples(200)
        state[_T_WAVE_TIME] = setup.samples(360)
        state[_REACH] = setup.samples(100)
        state[_SLOPE_STEP] = setup.samples(12)
        state[_OLDEST] = setup.samples(3000)
        state[_SECOND] = setup.fs

    def formats(self) -> dict[str, object]:
        return {"state": "23-bit levels, 30-bit times", "rounding": "down", "saturates": False}
