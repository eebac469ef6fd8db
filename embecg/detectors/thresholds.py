"""Pan and Tompkins' decision rules, for any feature signal with one hump a beat.

SPK, NPK, THRESHOLD1 and THRESHOLD2 are the paper's names.
"""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.detectors.detector import Detector, dominant_deflection
from embecg.setup import Setup
from embecg.stage import Stage

_BEAT_WRAP = const(0x3FFFFFFF)
_PEAKS = const(16)  # they are 200 ms apart, so this is more than 3 s
_LEARNING_FRAMES = const(20)

# Fixed at construction.
_FRAME = const(0)
_MASK = const(1)
_DELAY = const(2)
_REFRACTORY = const(3)
_T_WAVE_TIME = const(4)
_REACH = const(5)
_SLOPE_STEP = const(6)
_OLDEST = const(7)
_SECOND = const(8)
# Cleared by restart.
_PREVIOUS = const(9)
_RISING = const(10)
_HUMP = const(11)  # the highest local maximum that is not yet a peak
_HUMP_AT = const(12)
_WRITTEN = const(13)  # peaks, modulo _PEAKS
_JUDGED = const(14)
_LEARNING = const(15)
_SPK = const(16)
_NPK = const(17)
_HAS_BEAT = const(18)
_LAST_R = const(19)
_LAST_SLOPE = const(20)
_QUIET_SINCE = const(21)
_IRREGULAR = const(22)
_RR_SEEN = const(23)
_RR_SUM1 = const(24)  # eight times RR AVERAGE1, of all intervals
_RR_SUM2 = const(25)  # eight times RR AVERAGE2, of regular intervals
_RR_RING1 = const(26)
_RR_RING2 = const(34)
_PEAK_R = const(42)
_PEAK_HEIGHT = const(_PEAK_R + _PEAKS)  # 0 once search-back may not take it
_PEAK_SLOPE = const(_PEAK_HEIGHT + _PEAKS)
_SIZE = const(_PEAK_SLOPE + _PEAKS)


@micropython.viper
def _store_peak(state: ptr32, history: ptr32) -> int:
    mask = state[_MASK]
    reach = state[_REACH]
    centre = (state[_HUMP_AT] - state[_DELAY]) & _BEAT_WRAP
    steepest = 0
    for t in range(centre - reach, centre + reach + 1):
        slope = history[t & mask] - history[(t - state[_SLOPE_STEP]) & mask]
        if slope < 0:
            slope = 0 - slope
        if slope > steepest:
            steepest = slope
    slot = state[_WRITTEN]
    state[_PEAK_R + slot] = int(dominant_deflection(history, mask, centre, reach))
    state[_PEAK_HEIGHT + slot] = state[_HUMP]
    state[_PEAK_SLOPE + slot] = steepest
    state[_WRITTEN] = (slot + 1) & (_PEAKS - 1)
    state[_HUMP] = 0
    return slot


@micropython.viper
def _shift_in(state: ptr32, ring: int, rr: int) -> int:
    """Add an interval to the last eight and return their sum."""
    total = rr
    for i in range(ring, ring + 7):
        state[i] = state[i + 1]
        total += state[i]
    state[ring + 7] = rr
    return total


@micropython.viper
def _average_rr(state: ptr32, rr: int) -> int:
    if state[_RR_SEEN] == 0:
        state[_RR_SEEN] = 1
        fill(state, _RR_RING1, _RR_RING2 + 8, rr)
        state[_RR_SUM2] = 8 * rr
    state[_RR_SUM1] = int(_shift_in(state, _RR_RING1, rr))
    if 800 * rr >= 92 * state[_RR_SUM2] and 800 * rr <= 116 * state[_RR_SUM2]:
        state[_RR_SUM2] = int(_shift_in(state, _RR_RING2, rr))
        state[_IRREGULAR] = 0
    else:
        state[_IRREGULAR] += 1
        if state[_IRREGULAR] == 8:  # the rate has changed for good
            state[_IRREGULAR] = 0
            state[_RR_SUM2] = state[_RR_SUM1]
            for i in range(8):
                state[_RR_RING2 + i] = state[_RR_RING1 + i]
    return rr


@micropython.viper
def _accept(state: ptr32, slot: int, shift: int) -> int:
    r = state[_PEAK_R + slot]
    rr = (r - state[_LAST_R]) & _BEAT_WRAP
    if state[_HAS_BEAT] != 0 and rr <= state[_OLDEST]:
        _average_rr(state, rr)
    height = state[_PEAK_HEIGHT + slot]
    if height > 4 * state[_SPK] + 4:  # one artefact must not blind the detector
        height = 4 * state[_SPK] + 4
    state[_SPK] += (height - state[_SPK]) >> shift
    state[_HAS_BEAT] = 1
    state[_LAST_R] = state[_QUIET_SINCE] = r
    state[_LAST_SLOPE] = state[_PEAK_SLOPE + slot]
    state[_PEAK_HEIGHT + slot] = 0
    return r


@micropython.viper
def _may_be_beat(state: ptr32, slot: int) -> int:
    """Not before the last beat, in its refractory period, or its T wave."""
    if state[_HAS_BEAT] == 0:
        return 1
    rr = (state[_PEAK_R + slot] - state[_LAST_R]) & _BEAT_WRAP
    if rr < state[_REFRACTORY] or rr > _BEAT_WRAP - 4 * state[_OLDEST]:
        return 0
    if rr < state[_T_WAVE_TIME] and 2 * state[_PEAK_SLOPE + slot] < state[_LAST_SLOPE]:
        return 0
    return 1


@micropython.viper
def _search_back(state: ptr32, now: int, until: int) -> int:
    """The slot of the highest noise peak over THRESHOLD2 if a beat is overdue at `until`, or -1."""
    waited = (until - state[_LAST_R]) & _BEAT_WRAP
    if state[_HAS_BEAT] == 0 or waited > _BEAT_WRAP - state[_OLDEST]:
        return -1
    if waited < state[_OLDEST] and 800 * waited <= 166 * state[_RR_SUM2]:
        return -1
    best = -1
    height = (state[_NPK] + ((state[_SPK] - state[_NPK]) >> 2)) >> 1
    slot = state[_WRITTEN]
    while True:  # oldest first
        if state[_PEAK_HEIGHT + slot] > height:
            age = (now - state[_PEAK_R + slot]) & _BEAT_WRAP
            if age <= state[_OLDEST] and int(_may_be_beat(state, slot)) != 0:
                best = slot
                height = state[_PEAK_HEIGHT + slot]
        slot = (slot + 1) & (_PEAKS - 1)
        if slot == state[_JUDGED]:
            return best


@micropython.viper
def _judge(state: ptr32, now: int, found: ptr32) -> int:
    count = 0
    while True:
        slot = state[_JUDGED]
        waiting = slot != state[_WRITTEN]
        # Without a new peak, all is known up to the hump in waiting or the filters' delay.
        until = state[_HUMP_AT] if state[_HUMP] else now
        until = state[_PEAK_R + slot] if waiting else (until - state[_DELAY]) & _BEAT_WRAP
        missed = int(_search_back(state, now, until))
        if missed >= 0:
            found[count] = int(_accept(state, missed, 2))
            count += 1
        elif waiting:
            state[_JUDGED] = (slot + 1) & (_PEAKS - 1)
            height = state[_PEAK_HEIGHT + slot]
            threshold1 = state[_NPK] + ((state[_SPK] - state[_NPK]) >> 2)
            if height > threshold1 and int(_may_be_beat(state, slot)) != 0:
                found[count] = int(_accept(state, slot, 3))
                count += 1
            else:
                if height > threshold1:
                    height = threshold1
                state[_NPK] += (height - state[_NPK]) >> 3
        else:
            return count


@micropython.viper
def _decide(state: ptr32, feature: ptr32, history: ptr32, now: int, found: ptr32) -> int:
    previous = state[_PREVIOUS]
    rising = state[_RISING]
    first = now - state[_FRAME]
    for i in range(state[_FRAME]):
        x = feature[i]
        if x > previous:
            rising = 1
        elif x < previous and rising != 0:
            rising = 0
            at = (first + i - 1) & _BEAT_WRAP
            if state[_HUMP] != 0 and (at - state[_HUMP_AT]) & _BEAT_WRAP > state[_REFRACTORY]:
                _store_peak(state, history)
            if previous > state[_HUMP]:
                state[_HUMP] = previous
                state[_HUMP_AT] = at
        previous = x
    state[_PREVIOUS] = previous
    state[_RISING] = rising
    if state[_HUMP] != 0 and (now - 1 - state[_HUMP_AT]) & _BEAT_WRAP > state[_REFRACTORY]:
        _store_peak(state, history)

    if state[_LEARNING]:
        state[_LEARNING] -= 1
        if state[_LEARNING]:
            return 0
        state[_SPK] = state[_HUMP]
        for slot in range(_PEAKS):
            if state[_PEAK_HEIGHT + slot] > state[_SPK]:
                state[_SPK] = state[_PEAK_HEIGHT + slot]
        state[_SPK] >>= 1
        state[_QUIET_SINCE] = now
    if (now - state[_QUIET_SINCE]) & _BEAT_WRAP > 2 * state[_SECOND]:
        # The paper's levels never fall without beats, so a smaller signal would be lost for good.
        state[_SPK] -= state[_SPK] >> 4
    return int(_judge(state, now, found))


class AdaptiveThresholds(Detector):
    """Signal and noise levels, two thresholds, refractory period, T-wave test and search-back."""

    def __init__(self, setup: Setup, stages: list[tuple[str, Stage]]) -> None:
        self.stages = stages
        self.kernel = _decide
        state = self.state = words(_SIZE)
        state[_FRAME] = setup.frame
        state[_MASK] = setup.history_mask
        state[_DELAY] = sum(stage.delay for _, stage in stages)
        state[_REFRACTORY] = setup.samples(200)
        state[_T_WAVE_TIME] = setup.samples(360)
        state[_REACH] = setup.samples(100)
        state[_SLOPE_STEP] = setup.samples(12)
        state[_OLDEST] = setup.samples(3000)
        state[_SECOND] = setup.fs

    def restart(self, now: int) -> None:
        fill(self.state, _PREVIOUS, _SIZE, 0)
        self.state[_LEARNING] = _LEARNING_FRAMES
        self.state[_RR_SUM2] = 8 * self.state[_SECOND]

    def finish(self) -> None:
        self.state[_LEARNING] = min(self.state[_LEARNING], 5)  # time for the last hump to form

    def formats(self) -> dict[str, object]:
        return {"state": "23-bit levels, 30-bit times", "rounding": "down", "saturates": False}
