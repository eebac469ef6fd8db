"""Turns confirmed R peaks into finished beats: delineation, intervals, analysis, the queue."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.analysis.module import Module
from embecg.delineators.delineator import Delineator
from embecg.queue import Queue, push
from embecg.setup import Setup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BEAT_ABSENT = const(-0x3FFFFFFF)
_BEAT_WRAP = const(0x3FFFFFFF)
_BEAT_R = const(0)
_BEAT_P_ON = const(1)
_BEAT_P_OFF = const(3)
_BEAT_QRS_ON = const(4)
_BEAT_Q = const(5)
_BEAT_S = const(6)
_BEAT_QRS_OFF = const(7)
_BEAT_T_ON = const(8)
_BEAT_T_OFF = const(10)
_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)
_BEAT_HEART_RATE = const(13)
_BEAT_PR_MS = const(14)
_BEAT_QRS_MS = const(15)
_BEAT_QT_MS = const(16)
_UNCLASSIFIED = const(81)  # Q

_FS = const(0)
_WIDTH = const(1)
_WAITING = const(2)  # whether a beat waits for its successor
_HAS_BEAT = const(3)
_R = const(4)
_BEFORE = const(5)
_YOUNG = const(6)  # whether marks could still fall before _START
_START = const(7)
_ENDED = const(8)
_END = const(9)
_SIZE = const(10)


@micropython.viper
def _keep_in_order(beat: ptr32, earliest: int, latest: int) -> int:
    """Drop the marks outside `earliest` to `latest`, P and T as a whole; let none overtake."""
    inner = 0
    mark = _BEAT_Q
    while mark >= _BEAT_P_ON:
        if beat[mark] < earliest:
            if beat[mark] != _BEAT_ABSENT and mark <= _BEAT_P_OFF:
                fill(beat, _BEAT_P_ON, _BEAT_P_OFF + 1, _BEAT_ABSENT)
            beat[mark] = _BEAT_ABSENT
        elif beat[mark] > inner:
            beat[mark] = inner
        else:
            inner = beat[mark]
        mark -= 1
    inner = 0
    for mark in range(_BEAT_S, _BEAT_T_OFF + 1):
        if beat[mark] > latest:
            if mark >= _BEAT_T_ON:
                fill(beat, _BEAT_T_ON, _BEAT_T_OFF + 1, _BEAT_ABSENT)
            beat[mark] = _BEAT_ABSENT
        elif beat[mark] >= inner:
            inner = beat[mark]
        elif beat[mark] != _BEAT_ABSENT:
            beat[mark] = inner
    return 0


@micropython.viper
def _measure(beat: ptr32, fs: int, before: int) -> int:
    half = fs >> 1
    if before:
        beat[_BEAT_RR_MS] = (1000 * before + half) // fs
        beat[_BEAT_HEART_RATE] = (60 * fs + (before >> 1)) // before
    onset = beat[_BEAT_QRS_ON]
    if onset != _BEAT_ABSENT:
        if beat[_BEAT_P_ON] != _BEAT_ABSENT:
            beat[_BEAT_PR_MS] = (1000 * (onset - beat[_BEAT_P_ON]) + half) // fs
        if beat[_BEAT_QRS_OFF] != _BEAT_ABSENT:
            beat[_BEAT_QRS_MS] = (1000 * (beat[_BEAT_QRS_OFF] - onset) + half) // fs
        if beat[_BEAT_T_OFF] != _BEAT_ABSENT:
            beat[_BEAT_QT_MS] = (1000 * (beat[_BEAT_T_OFF] - onset) + half) // fs
    return 0


@micropython.viper
def complete(parts: object, after: int) -> int:
    """Finish the waiting beat, if there is one. `after` is the distance to the next, or 0."""
    bundle: Any = parts
    own, history, row, delineate, delineator_state, modules, queue = bundle
    state = ptr32(own)
    beat = ptr32(row)
    if state[_WAITING] == 0:
        return 0
    state[_WAITING] = 0
    r = state[_R]
    before = state[_BEFORE]
    for field in range(state[_WIDTH]):
        beat[field] = _BEAT_ABSENT
    beat[_BEAT_LABEL] = _UNCLASSIFIED
    delineate(delineator_state, history, row, r, before, after)

    earliest = 1 - (before if before else state[_FS])
    latest = (after if after else state[_FS]) - 1
    if state[_YOUNG]:
        elapsed = (r - state[_START]) & _BEAT_WRAP
        if elapsed > state[_FS]:
            state[_YOUNG] = 0
        elif earliest < 0 - elapsed:
            earliest = 0 - elapsed
    if state[_ENDED] != 0 and (state[_END] - r) & _BEAT_WRAP <= latest:
        latest = ((state[_END] - r) & _BEAT_WRAP) - 1
    _keep_in_order(beat, earliest, latest)
    _measure(beat, state[_FS], before)
    for analyse, module_state in modules:
        analyse(module_state, history, row, r, before, after)

    beat[_BEAT_R] = r
    for mark in range(_BEAT_P_ON, _BEAT_T_OFF + 1):
        if beat[mark] != _BEAT_ABSENT:
            beat[mark] = (r + beat[mark]) & _BEAT_WRAP
    push(queue, row)
    return 1


@micropython.viper
def begin(state: ptr32, parts: object, r: int, linked: int) -> int:
    """Take the next R. `linked` says that nothing unusable lies between it and the last."""
    rr = (r - state[_R]) & _BEAT_WRAP
    complete(parts, rr)
    state[_BEFORE] = rr if linked & state[_HAS_BEAT] else 0
    state[_WAITING] = state[_HAS_BEAT] = 1
    state[_R] = r
    return rr


class Assembler:
    def __init__(
        self,
        setup: Setup,
        history: ptr32,
        delineator: Delineator,
        modules: list[Module],
        beats: Queue,
    ) -> None:
        self._delineator = delineator
        self.state = words(_SIZE)
        self.state[_FS] = setup.fs
        self.state[_WIDTH] = len(beats.fields)
        # One tuple, because unpacking it costs a kernel less than a single attribute does.
        self.parts: Any = (
            self.state,
            history,
            words(len(beats.fields)),
            delineator.kernel,
            delineator.state,
            tuple((module.kernel, module.state) for module in modules),
            beats.state,
        )

    def restart(self, start: int) -> None:
        fill(self.state, _WAITING, _SIZE, 0)
        self.state[_YOUNG] = 1
        self.state[_START] = start
        self._delineator.restart()

    def finish(self, end: int) -> None:
        self.state[_ENDED] = 1
        self.state[_END] = end
