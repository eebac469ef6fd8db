"""What the textbook methods share: where each wave is sought, and when a P wave is believed."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.delineators.delineator import Delineator
from embecg.delineators.slopes import steepest, take_slopes
from embecg.setup import Setup

_BEAT_ABSENT = const(-0x3FFFFFFF)
_BEAT_P_ON = const(1)
_BEAT_P_PEAK = const(2)
_BEAT_P_OFF = const(3)
_BEAT_QRS_ON = const(4)
_BEAT_Q = const(5)
_BEAT_S = const(6)
_BEAT_QRS_OFF = const(7)
_BEAT_T_OFF = const(10)

_MASK = const(0)
_R = const(1)
_ORIGIN = const(2)
_FS = const(4)
_QRS_REACH = const(5)
_QRS_CORE = const(6)
_LEAST_Q = const(7)
_P_REACH = const(8)
_P_GAP = const(9)
_P_DRIFT = const(10)
_P_DRIFT_IRREGULAR = const(11)
_T_BASE = const(12)
_T_REACH = const(13)
# Cleared at a restart.
_LAST_END = const(14)
_LAST_RR = const(15)
_CREDIT = const(16)
_PLACE = const(17)
_PLACE_BEFORE = const(18)
_OWN = const(20)  # a method's parameters start here
_SLOPES = const(40)


@micropython.viper
def qrs_slopes(state: ptr32, history: ptr32, r: int, length: int, passes: int) -> int:
    """Begin a beat: take the slopes around R, and return the size of the steepest near it."""
    state[_R] = r
    take_slopes(state, history, 0 - state[_QRS_REACH], state[_QRS_REACH], length, passes)
    top = state[int(steepest(state, state[_ORIGIN] - state[_QRS_CORE], 2 * state[_QRS_CORE], 0))]
    return top if top > 0 else 0 - top


@micropython.viper
def mark_qrs(state: ptr32, history: ptr32, beat: ptr32, onset: int, end: int) -> int:
    """Take the bounds as indices. Q and S lie deepest on the other side of the level at each."""
    mask = state[_MASK]
    r = state[_R]
    onset -= state[_ORIGIN]
    end -= state[_ORIGIN]
    beat[_BEAT_QRS_ON] = onset
    beat[_BEAT_QRS_OFF] = end
    level = history[(r + onset) & mask]
    end_level = history[(r + end) & mask]
    polarity = 1 if 2 * history[r & mask] >= level + end_level else -1
    field = _BEAT_Q
    deepest = state[_LEAST_Q]
    for t in range(onset, end + 1):
        if t == 0:
            field = _BEAT_S
            deepest = state[_LEAST_Q]
            level = end_level
        depth = polarity * (level - history[(r + t) & mask])
        if depth > deepest and t != 0:
            deepest = depth
            beat[field] = t
    return polarity


@micropython.viper
def p_first(state: ptr32, beat: ptr32, before: int) -> int:
    """Where the P window opens."""
    first = beat[_BEAT_QRS_ON] - state[_P_REACH]
    if before != 0 and first < state[_LAST_END] - before:
        first = state[_LAST_END] - before
    return first


@micropython.viper
def p_last(state: ptr32, beat: ptr32) -> int:
    """Where it closes: early enough that a QRS onset marked late does not pass for a wave."""
    return beat[_BEAT_QRS_ON] - state[_P_GAP]


@micropython.viper
def t_last(state: ptr32, before: int, after: int) -> int:
    """Where the T window closes: late enough for a long QT, and before the next P wave."""
    fs = state[_FS]
    least = (3 * fs) >> 2  # where the next beat is unknown, a premature one still needs room
    rr = after if after else (before if before > least else least)
    if rr > 2 * fs:
        rr = 2 * fs
    last = ((29 * rr) >> 6) + state[_T_BASE]
    if last > (23 * rr) >> 5:
        last = (23 * rr) >> 5
    return last if last < state[_T_REACH] else state[_T_REACH]


@micropython.viper
def finish(state: ptr32, beat: ptr32, p_polarity: int, before: int) -> int:
    """End a beat. P waves stay while they keep their place; fibrillation waves and noise do not."""
    end = beat[_BEAT_T_OFF]
    state[_LAST_END] = beat[_BEAT_QRS_OFF] if end == _BEAT_ABSENT else end
    place = p_polarity * (beat[_BEAT_QRS_ON] - beat[_BEAT_P_PEAK]) if p_polarity else 0
    rr = state[_LAST_RR]
    state[_LAST_RR] = before
    change = before - rr if before > rr else rr - before
    irregular = before != 0 and rr != 0 and change > rr >> 3
    allowed = state[_P_DRIFT_IRREGULAR] if irregular else state[_P_DRIFT]
    verdict = 0
    for slot in range(_PLACE, _PLACE_BEFORE + 1):
        if state[slot] != 0 and verdict <= 0:
            drift = state[slot] - place if state[slot] > place else place - state[slot]
            verdict = 1 if place != 0 and drift <= allowed else -1
    credit = state[_CREDIT] + verdict
    if credit >= -2 and credit <= 3:
        state[_CREDIT] = credit
    state[_PLACE_BEFORE] = state[_PLACE]
    state[_PLACE] = place
    if credit < 0 or (irregular and verdict <= 0):
        fill(beat, _BEAT_P_ON, _BEAT_P_OFF + 1, _BEAT_ABSENT)
    return 0


class InWindows(Delineator):
    def __init__(self, setup: Setup, parameters: "dict[int, int]") -> None:
        """`parameters` are the method's own slots."""
        ms = setup.samples
        # The longest T window, and what three means at the widest scale use up.
        state = self.state = words(_SLOPES + ms(700) + 3 * ms(64))
        state[_MASK] = setup.history_mask
        state[_FS] = setup.fs
        state[_QRS_REACH] = ms(128)
        state[_QRS_CORE] = ms(50)
        state[_LEAST_Q] = setup.counts(20)
        state[_P_REACH] = ms(320)
        state[_P_GAP] = state[_P_DRIFT_IRREGULAR] = ms(12)
        state[_P_DRIFT] = ms(32)
        state[_T_BASE] = ms(130)
        state[_T_REACH] = ms(700)
        for slot, value in parameters.items():
            state[slot] = value

    def restart(self) -> None:
        fill(self.state, _LAST_END, _OWN, 0)

    def formats(self) -> dict[str, object]:
        return {
            "state": "25-bit slopes, 31-bit running sums, shares in Q6",
            "rounding": "each moving mean to nearest, thresholds down",
            "saturates": False,
        }
