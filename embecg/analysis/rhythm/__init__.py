"""What the heart did: pauses, slow and fast rates, runs of ectopic beats, and fibrillation."""

from embecg._viper import const, ptr32, words
from embecg.analysis.module import Module
from embecg.analysis.rhythm.fibrillation import is_fibrillating, weigh_window
from embecg.analysis.rhythm.pauses import end_calm, note_beat, note_block
from embecg.analysis.rhythm.runs import end_run, follow_labels, follow_rate
from embecg.analysis.rhythm.tracks import close, report
from embecg.setup import Setup

# Written by tools/generate.py from layout.py: RHYTHM, BEAT.
_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_ABSENT = const(-0x3FFFFFFF)
_LONGEST_RR_S = const(8)
_GOOD_QUALITY = const(50)
_NORMAL = const(78)
_UNCLASSIFIED = const(81)
_VENTRICULAR = const(86)
_NEWS_BEAT = const(0)
_NEWS_FRAME = const(1)
_NEWS_SPOILT = const(2)
_KINDS = const(10)
_WINDOW = const(150)
_BRADYCARDIA = const(1)
_V_TACHYCARDIA = const(8)
_FIBRILLATION = const(9)
_TICK_FRAMES = const(5)
_WINDOW_TICKS = const(8)
_FS = const(0)
_MASK = const(1)
_BLOCK = const(2)
_STRIDE = const(3)
_LAG = const(4)
_LOUDEST = const(5)
_LIFELESS = const(6)
_RESTLESS = const(7)
_USUAL_TOTAL = const(8)
_LEAST_TOTAL = const(9)
_REPORTED = const(10)
_HAS_BEAT = const(11)
_LAST_R = const(12)
_WAS_GOOD = const(13)
_SINCE_V = const(14)
_FRAMES = const(16)
_TICKS = const(17)
_IS_SPOILT = const(19)
_HAS_GOOD = const(24)
_UNREAD = const(25)
_SCORE = const(26)
_RECENT = const(28)
_RECENT_END = const(32)
_LAST = const(55)
_OPEN = const(75)
_LIMITS = const(85)
_WORDS = const(263)
_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)
_BEAT_PR_MS = const(14)
_BEAT_QT_MS = const(16)
_BEAT_QUALITY = const(17)

_HEARD_QUALITY = const(35)  # paced beats are often just short of good
_LINKED_S = const(2)  # an interval this short has hidden too little to end an event
_LONGEST_IN_RUN_S = const(3)
_FORGOTTEN_S = const(12)  # the longest interval, and the time that its beat may take to come


def _revise(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    if is_fibrillating(state, r):
        if beat[_BEAT_LABEL] != _VENTRICULAR:
            beat[_BEAT_LABEL] = _UNCLASSIFIED
        beat[_BEAT_PR_MS] = beat[_BEAT_QT_MS] = _ABSENT
    return 0


def _forget_beats(state: ptr32, events: ptr32) -> int:
    state[_HAS_BEAT] = 0
    follow_labels(state, events, 0, 0)
    return follow_rate(state, events, 0, 0, 0)


def _take_beat(state: ptr32, history: ptr32, beat: ptr32, events: ptr32, r: int) -> int:
    good = 1 if beat[_BEAT_QUALITY] >= _GOOD_QUALITY else 0
    label = beat[_BEAT_LABEL]
    # Whether any other ends a pause is for the signal's calm to say.
    if good != 0 or (label == _NORMAL and beat[_BEAT_QUALITY] >= _HEARD_QUALITY):
        note_beat(state, history, events, r)
    fs = state[_FS]
    rr = (r - state[_LAST_R]) & _WRAP
    longest = _LINKED_S * fs if beat[_BEAT_RR_MS] == _ABSENT else _LONGEST_RR_S * fs
    if state[_HAS_BEAT] == 0 or rr > longest:
        rr = 0
    for i in range(_RECENT_END - 1, _RECENT, -1):
        state[i] = state[i - 1]
    state[_RECENT] = rr
    if rr == 0 or rr >= _LONGEST_IN_RUN_S * fs:
        follow_labels(state, events, r, 0)
    if is_fibrillating(state, r):  # only the run that led into it goes on
        rr = 0
        if label != _VENTRICULAR or state[_OPEN + _V_TACHYCARDIA] == 0:
            label = 0
    follow_labels(state, events, r, label)
    follow_rate(state, events, r, rr, good & state[_WAS_GOOD])
    state[_WAS_GOOD] = good
    state[_HAS_BEAT] = 1
    state[_LAST_R] = r
    return 0


def _tick(state: ptr32, history: ptr32, events: ptr32, now: int) -> int:
    note_block(state, history, events, now)
    ticks = state[_TICKS] + 1
    if ticks == _WINDOW_TICKS:
        weigh_window(state, history, events, now)
        ticks -= 2
    state[_TICKS] = ticks
    silence = (now - state[_LAST_R]) & _WRAP
    if state[_HAS_BEAT] != 0 and silence > _FORGOTTEN_S * state[_FS] and silence < _HALF_WRAP:
        _forget_beats(state, events)
    return 0


def _finish(state: ptr32, events: ptr32, end: int) -> int:
    """What was still going on lasts to the end."""
    end_calm(state, events, end, 0)
    if state[_SINCE_V] != 1:
        end_run(state, events)
    for kind in range(_BRADYCARDIA, _KINDS):
        recent = (end - state[_LAST + kind]) & _WRAP <= _LONGEST_IN_RUN_S * state[_FS]
        if state[_OPEN + kind] != 0 and recent:
            report(state, events, kind, end)
    close(state, events, _FIBRILLATION)
    state[_FRAMES] = state[_TICKS] = state[_UNREAD] = state[_IS_SPOILT] = state[_SCORE] = 0
    state[_HAS_GOOD] = 0
    return _forget_beats(state, events)


def _watch(state: ptr32, history: ptr32, beat: ptr32, events: ptr32, news: int, time: int) -> int:
    if news == _NEWS_FRAME and state[_FRAMES] < _TICK_FRAMES - 1:
        state[_FRAMES] += 1
        return 0
    state[_REPORTED] = 0
    if news == _NEWS_FRAME:
        state[_FRAMES] = 0
        _tick(state, history, events, time)
    elif news == _NEWS_BEAT:
        _take_beat(state, history, beat, events, time)
    elif news == _NEWS_SPOILT:
        state[_IS_SPOILT] = 1
    else:
        _finish(state, events, time)
    return state[_REPORTED]


class Rhythm(Module):
    """Reports the kinds of embecg.events to Pipeline.events.

    Once fibrillation is recognised, a beat that is not V becomes Q, and has no PR or QT interval.

    Args:
        bradycardia, tachycardia: the rates, a minute, under and over which these begin.
    """

    NEEDS = ("labels",)
    REVISES = ("label", "pr_ms", "qt_ms")

    def __init__(
        self, setup: Setup, fields: tuple[str, ...], bradycardia: int = 50, tachycardia: int = 100
    ) -> None:
        whole = isinstance(bradycardia, int) and isinstance(tachycardia, int)
        if not whole or not 10 <= bradycardia <= tachycardia <= 300:
            raise ValueError(
                "bradycardia and tachycardia must be whole rates from 10 to 300, the first not "
                f"above the second, not {bradycardia} and {tachycardia}"
            )
        self.kernel, self.watch_kernel = _revise, _watch
        state = self.state = words(_WORDS)
        state[_FS] = setup.fs
        state[_MASK] = setup.history_mask
        state[_BLOCK] = _TICK_FRAMES * setup.frame
        state[_STRIDE] = setup.samples(10)
        state[_LAG] = setup.samples(30)
        state[_LOUDEST] = setup.counts(400)
        state[_LIFELESS] = setup.counts(1) >> 1
        state[_RESTLESS] = setup.counts(100)
        state[_USUAL_TOTAL] = setup.counts(150 * _WINDOW) >> 4
        state[_LEAST_TOTAL] = setup.counts(_WINDOW) >> 5
        # Half a beat a minute beyond each, so that an event's rounded rate is beyond it too.
        state[_LIMITS] = 16 * 120 * setup.fs // (2 * bradycardia - 1) + 1
        state[_LIMITS + 1] = 16 * 120 * setup.fs // (2 * tachycardia + 1)

    def formats(self) -> dict[str, object]:
        state = "times; a window in units of 16 counts, Q12 features, Q5 weights"
        return {"state": state, "rounding": "down", "saturates": True}
