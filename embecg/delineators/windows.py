"""What the textbook methods share: where each wave is sought, and when a P wave is believed."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.delineators.delineator import Delineator
from embecg.delineators.slopes import steepest, take_slopes
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: WINDOWS, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_T_REACH_MS = const(700)
_WIDEST_SCALE_MS = const(64)
_MOST_PASSES = const(3)
_LEAST_CREDIT = const(-2)
_MOST_CREDIT = const(3)
_MASK = const(0)
_FS = const(1)
_R = const(2)
_ORIGIN = const(3)
_QRS_REACH = const(5)
_QRS_CORE = const(6)
_LEAST_Q = const(7)
_P_REACH = const(8)
_P_GAP = const(9)
_T_BASE = const(10)
_T_REACH = const(11)
_SHORTEST = const(12)
_P_DRIFT = const(13)
_P_DRIFT_IRREGULAR = const(14)
_QRS_LENGTH = const(15)
_LAST_END = const(30)
_LAST_RR = const(31)
_CREDIT = const(32)
_PLACES = const(33)
_PLACES_END = const(35)
_SLOPES = const(41)
_KEPT = const(30)
_KEPT_END = const(35)
_WORDS = const(41)
_BEAT_P_ON = const(1)
_BEAT_P_PEAK = const(2)
_BEAT_P_OFF = const(3)
_BEAT_QRS_ON = const(4)
_BEAT_Q = const(5)
_BEAT_S = const(6)
_BEAT_QRS_OFF = const(7)
_BEAT_T_OFF = const(10)


@micropython.viper
def qrs_slopes(state: ptr32, history: ptr32, r: int, passes: int) -> int:
    """Begin a beat: take the slopes around R, and return the size of the steepest near it."""
    state[_R] = r
    take_slopes(
        state, history, 0 - state[_QRS_REACH], state[_QRS_REACH], state[_QRS_LENGTH], passes
    )
    at = int(steepest(state, state[_ORIGIN] - state[_QRS_CORE], 2 * state[_QRS_CORE], 0))
    top = state[_SLOPES + at]
    return top if top > 0 else 0 - top


@micropython.viper
def mark_qrs(state: ptr32, history: ptr32, beat: ptr32, onset: int, end: int) -> int:
    """Take the bounds as indices. Q and S lie deepest on the other side of the level at each."""
    mask = state[_MASK]
    r = state[_R]
    first = beat[_BEAT_QRS_ON] = onset - state[_ORIGIN]
    last = beat[_BEAT_QRS_OFF] = end - state[_ORIGIN]
    level = history[(r + first) & mask]
    end_level = history[(r + last) & mask]
    polarity = 1 if 2 * history[r & mask] >= level + end_level else -1
    field = _BEAT_Q
    deepest = state[_LEAST_Q]
    for t in range(first, last + 1):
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
    """Where the T window closes: late enough for a long QT, and before the next P wave.

    That is the earliest of 29/64 RR + `t_base`, 23/32 RR and `t_reach`.
    """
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
def _judge_place(state: ptr32, place: int, allowed: int) -> int:
    """1 if a P wave is within `allowed` of one of the last two, -1 if not, 0 if there were none."""
    verdict = 0
    for slot in range(_PLACES, _PLACES_END):
        if state[slot] != 0 and verdict <= 0:
            drift = state[slot] - place if state[slot] > place else place - state[slot]
            verdict = 1 if place != 0 and drift <= allowed else -1
    state[_PLACES + 1] = state[_PLACES]
    state[_PLACES] = place
    return verdict


@micropython.viper
def finish(state: ptr32, beat: ptr32, p_polarity: int, before: int) -> int:
    """End a beat. P waves stay while they keep their place; fibrillation waves and noise do not."""
    end = beat[_BEAT_T_OFF]
    state[_LAST_END] = beat[_BEAT_QRS_OFF] if end == _ABSENT else end
    rr = state[_LAST_RR]
    state[_LAST_RR] = before
    change = before - rr if before > rr else rr - before
    irregular = before != 0 and rr != 0 and change > rr >> 3
    place = p_polarity * (beat[_BEAT_QRS_ON] - beat[_BEAT_P_PEAK]) if p_polarity else 0
    allowed = state[_P_DRIFT_IRREGULAR] if irregular else state[_P_DRIFT]
    verdict = int(_judge_place(state, place, allowed))
    credit = state[_CREDIT] + verdict
    if credit >= _LEAST_CREDIT and credit <= _MOST_CREDIT:
        state[_CREDIT] = credit
    if credit < 0 or (irregular and verdict <= 0):
        beat[_BEAT_P_ON] = beat[_BEAT_P_PEAK] = beat[_BEAT_P_OFF] = _ABSENT
    return 0


def _restart(state: ptr32) -> int:
    return fill(state, _KEPT, _KEPT_END, 0)


class InWindows(Delineator):
    def __init__(self, setup: Setup, parameters: "dict[int, int]") -> None:
        """`parameters` are the method's own settings, by slot."""
        ms = setup.samples
        self.restart_kernel = _restart
        # The longest T window, and what the means at the widest scale use up.
        state = self.state = words(_WORDS + ms(_T_REACH_MS) + _MOST_PASSES * ms(_WIDEST_SCALE_MS))
        state[_MASK] = setup.history_mask
        state[_FS] = setup.fs
        state[_QRS_REACH] = ms(128)
        state[_QRS_CORE] = ms(50)
        state[_LEAST_Q] = setup.counts(20)
        state[_P_REACH] = ms(320)
        state[_P_GAP] = state[_P_DRIFT_IRREGULAR] = ms(12)
        state[_P_DRIFT] = ms(32)
        state[_T_BASE] = ms(130)
        state[_T_REACH] = ms(_T_REACH_MS)
        state[_SHORTEST] = ms(40)
        for slot, value in parameters.items():
            state[slot] = value

    def formats(self) -> dict[str, object]:
        return {
            "state": "25-bit slopes, 31-bit running sums, shares in Q6",
            "rounding": "each moving mean to nearest, thresholds down",
            "saturates": False,
        }
