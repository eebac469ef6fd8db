"""Delineation by extremes and slopes in windows that scale with the RR interval."""

from embecg._viper import const, micropython, ptr32, words
from embecg.delineators.delineator import Delineator
from embecg.setup import Setup

_BEAT_ABSENT = const(-0x3FFFFFFF)
_BEAT_P_ON = const(1)
_BEAT_QRS_ON = const(4)
_BEAT_Q = const(5)
_BEAT_S = const(6)
_BEAT_QRS_OFF = const(7)
_BEAT_T_ON = const(8)
_BEAT_T_OFF = const(10)

_MASK = const(0)
_FAST = const(1)  # half the span of a slope in the QRS
_SLOW = const(2)  # and in P and T
_QRS_CORE = const(3)
_QRS_REACH = const(4)
_CALM = const(5)
_ST = const(6)
_T_REACH = const(7)
_P_REACH = const(8)
_USUAL_RR = const(9)
_LEAST_Q = const(10)
_LEAST_WAVE = const(11)
_R = const(12)
_LAST_END = const(13)


@micropython.viper
def _qrs_edge(state: ptr32, history: ptr32, way: int, threshold: int) -> int:
    """Walking from R, the start of the first calm stretch."""
    mask = state[_MASK]
    half = state[_FAST]
    edge = distance = 2 * half
    while distance < state[_QRS_REACH] and distance - edge < state[_CALM]:
        t = state[_R] + way * distance
        slope = history[(t + half) & mask] - history[(t - half) & mask]
        distance += 1
        if slope > threshold or slope < 0 - threshold:
            edge = distance
    return way * edge


@micropython.viper
def _counter_peak(state: ptr32, history: ptr32, edge: int, polarity: int) -> int:
    """The deepest point between R and `edge` on the other side of the level there."""
    mask = state[_MASK]
    r = state[_R]
    level = history[(r + edge) & mask]
    deepest = state[_LEAST_Q]
    mark = _BEAT_ABSENT
    for t in range(edge if edge < 0 else 0, edge if edge > 0 else 0):
        depth = polarity * (level - history[(r + t) & mask])
        if depth > deepest:
            deepest = depth
            mark = t
    return mark


@micropython.viper
def _foot(state: ptr32, history: ptr32, peak: int, end: int, polarity: int) -> int:
    """Walking from a peak to `end`, where the fall slows to 2/5 of its steepest."""
    mask = state[_MASK]
    way = 1 if end > peak else -1
    half = way * state[_SLOW]
    steepest = 0
    while peak != end:
        peak += way
        t = state[_R] + peak
        fall = polarity * (history[(t - half) & mask] - history[(t + half) & mask])
        if fall > steepest:
            steepest = fall
        elif steepest > state[_LEAST_WAVE] >> 1 and 5 * fall < 2 * steepest:
            break
    return peak


@micropython.viper
def _wave(state: ptr32, history: ptr32, beat: ptr32, onset: int, first: int, last: int) -> int:
    """Mark the largest departure from the chord between `first` and `last`, if there is one."""
    if last - first < 2 * state[_SLOW]:
        return 0
    mask = state[_MASK]
    r = state[_R]
    level = history[(r + first) & mask]
    tilt = ((history[(r + last) & mask] - level) << 6) // (last - first)
    largest = state[_LEAST_WAVE]
    peak = polarity = 0
    for t in range(first + 1, last):
        departure = history[(r + t) & mask] - level - ((tilt * (t - first)) >> 6)
        if departure > largest:
            largest = departure
            peak = t
            polarity = 1
        elif 0 - departure > largest:
            largest = 0 - departure
            peak = t
            polarity = -1
    if polarity:
        beat[onset] = int(_foot(state, history, peak, first, polarity))
        beat[onset + 1] = peak
        beat[onset + 2] = int(_foot(state, history, peak, last, polarity))
    return polarity


@micropython.viper
def _delineate(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    state[_R] = r
    mask = state[_MASK]
    half = state[_FAST]
    steepest = 0
    for t in range(r - state[_QRS_CORE], r + state[_QRS_CORE] + 1):
        slope = history[(t + half) & mask] - history[(t - half) & mask]
        if slope < 0:
            slope = 0 - slope
        if slope > steepest:
            steepest = slope
    onset = int(_qrs_edge(state, history, -1, steepest >> 4))
    end = int(_qrs_edge(state, history, 1, steepest >> 4))
    beat[_BEAT_QRS_ON] = onset
    beat[_BEAT_QRS_OFF] = end
    polarity = 1 if history[r & mask] >= history[(r + onset) & mask] else -1
    beat[_BEAT_Q] = int(_counter_peak(state, history, onset, polarity))
    beat[_BEAT_S] = int(_counter_peak(state, history, end, polarity))

    first = onset - state[_P_REACH]
    if before != 0 and first < state[_LAST_END] - before:
        first = state[_LAST_END] - before
    _wave(state, history, beat, _BEAT_P_ON, first, onset - 2 * half)

    rr = after if after else before
    if rr == 0 or rr > 2 * state[_USUAL_RR]:
        rr = state[_USUAL_RR]
    last = 2 * rr // 3
    if last > state[_T_REACH]:
        last = state[_T_REACH]
    _wave(state, history, beat, _BEAT_T_ON, end + state[_ST], last)
    state[_LAST_END] = end if beat[_BEAT_T_OFF] == _BEAT_ABSENT else beat[_BEAT_T_OFF]
    return 0


class Windowed(Delineator):
    def __init__(self, setup: Setup) -> None:
        self.kernel = _delineate
        state = self.state = words(_LAST_END + 1)
        state[_MASK] = setup.history_mask
        state[_FAST] = setup.samples(4)
        state[_SLOW] = setup.samples(16)
        state[_QRS_CORE] = setup.samples(50)
        state[_QRS_REACH] = setup.samples(120)
        state[_CALM] = setup.samples(16)
        state[_ST] = setup.samples(40)
        state[_T_REACH] = setup.samples(600)
        state[_P_REACH] = setup.samples(260)
        state[_USUAL_RR] = setup.fs
        state[_LEAST_Q] = setup.counts(20)
        state[_LEAST_WAVE] = setup.counts(25)

    def formats(self) -> dict[str, object]:
        return {"state": "25-bit slopes, Q6 chord", "rounding": "down", "saturates": False}
