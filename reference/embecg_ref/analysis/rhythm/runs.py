"""The events that are read from the beats' labels and intervals."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from embecg_ref.analysis.module import Event
from embecg_ref.setup import Floats

ONGOING_S = 3  # what was seen this near the end lasts to the end
_LINKED_S, _LONGEST_S, _LONGEST_IN_RUN_S = 2, 8, 3
_FAST, _SLOW = 100.5, 89.5  # over 100, and under 90, when rounded
_SETTLED_RUN = 5
_SUSTAINED_S, _SUSTAINED_BEATS = 10, 5

# Each kind's labels, and what may follow them at the end of the record while it is still open.
_PATTERNS = {
    "couplet": ("(?<!V)VV(?!V)", "(?!)"),
    "ventricular-run": ("V{3,}(?:(?<=VVVV)[NSQ]V+)*", ""),
    "supraventricular-run": ("S{3,}", ""),
    "bigeminy": ("V(?:[NSQ]V){2,}", "[NSQ]?"),
    "trigeminy": ("V(?:[NSQ]{2}V){2,}", "[NSQ]{0,2}"),
}


class Beat(NamedTuple):
    r: int
    label: str
    linked: bool  # nothing unusable lies between it and the beat before
    fibrillating: bool = False
    good: bool = True


def events(beats: Sequence[Beat], fs: float, end: int, slow: int, fast: int) -> list[Event]:
    r = np.array([beat.r for beat in beats], dtype=float)
    rr = np.diff(r, prepend=-np.inf) / fs
    rr[rr > np.where([beat.linked for beat in beats], _LONGEST_S, _LINKED_S)] = np.nan

    def event(kind: str, first: int, last: int, is_open: bool) -> Event:
        rate = float(60 * fs * (last - first) / (r[last] - r[first]))
        kind = "ventricular-tachycardia" if kind == "ventricular-run" and rate >= _FAST else kind
        stop = end if is_open and end - r[last] <= ONGOING_S * fs else int(r[last]) + 1
        return Event(kind, int(r[first]), stop, last - first + 1, rate)

    found = []
    for kind, first, last, is_open in _patterns(_letters(beats, rr < _LONGEST_IN_RUN_S)):
        labels = "".join(beat.label for beat in beats[first : last + 1])
        parts = _runs(r, fs, labels, first) if kind == "ventricular-run" else [(first, last, True)]
        found += [event(kind, a, b, is_open and lasts) for a, b, lasts in parts]
    rr[np.array([beat.fibrillating for beat in beats], dtype=bool)] = np.nan

    def sustained(first: int, last: int) -> bool:
        return last - first + 1 >= _SUSTAINED_BEATS and r[last] - r[first] >= _SUSTAINED_S * fs

    sides = {"bradycardia": rr - 60 / (slow - 0.5), "tachycardia": 60 / (fast + 0.5) - rr}
    good = np.array([beat.good for beat in beats], dtype=bool)
    for kind, beyond in sides.items():  # a doubtful interval can only count against
        excess = np.where(good & np.roll(good, 1), beyond, np.minimum(beyond, -1 / 16 / fs))
        found += [event(kind, *one) for one in _leads(excess.tolist(), sustained)]
    return found


def _letters(beats: Sequence[Beat], joined: np.ndarray) -> str:
    """The labels, with a space where they do not go on from the last. In fibrillation only the run
    that led into it goes on."""
    letters: list[str] = []
    for beat, follows in zip(beats, joined, strict=True):
        letters.append("" if follows else " ")
        goes_on = beat.label == "V" and letters[-6:] == ["V", ""] * 3
        letters.append(beat.label if goes_on or not beat.fibrillating else "-")
    return "".join(letters)


def _patterns(text: str) -> Iterator[tuple[str, int, int, bool]]:
    """Each kind with its first and last beat, and whether it is open at the end."""
    index = np.cumsum([letter != " " for letter in text]) - 1
    for kind, (pattern, tail) in _PATTERNS.items():
        ending = re.compile(tail)
        for one in re.finditer(pattern, text):
            is_open = bool(ending.fullmatch(text, one.end()))
            yield kind, int(index[one.start()]), int(index[one.end() - 1]), is_open


def _runs(r: Floats, fs: float, labels: str, start: int) -> Iterator[tuple[int, int, bool]]:
    """Each event in a ventricular run whose `labels` begin at `start`: its first and last beat, and
    whether it is still open when they end.

    Five fast beats in a slow run are a tachycardia too, and under 90 a minute they end it. From
    five beats on, a tachycardia takes none that would sink its mean to 100. The third such ends the
    run, as do two intervals in a row under 80, and a captured beat that brings a pause.
    """

    def rate(first: int, last: int) -> float:
        return float(60 * fs * (last - first) / (r[last] - r[first])) if last > first + 1 else 0

    first = last = start
    slow, fast = False, None  # whether the run counts as slow, and its tachycardia

    def events(is_open: bool) -> list[tuple[int, int, bool]]:
        return [(first, last, is_open)] * slow + ([(*fast, is_open)] if fast else [])

    for beat in (start + k for k, label in enumerate(labels) if label == "V"):
        captured, settled = beat - last == 2, bool(fast and beat - fast[0] >= _SETTLED_RUN)
        over = captured and not (fast and fast[1] - fast[0] >= 3 and rate(last, beat) >= _FAST)
        if fast and settled and not over:
            sinks = rate(fast[0], beat) < _FAST
            over = np.diff(r[beat - 2 : beat + 1]).min() > 60 / 80 * fs
            over |= sinks and beat - fast[1] >= 3
            fast = fast if over or sinks else (fast[0], beat)
        if over:
            yield from events(False)
            first, slow, fast = beat, False, None
        elif rate(first, beat) >= _FAST:
            slow, fast = False, (first, beat)
        elif not settled:
            slow, fast = beat - first >= 2, None
            if beat - first > 4 and rate(beat - 4, beat) >= _FAST:
                fast = beat - 4, beat
                if rate(first, beat) < _SLOW:
                    yield first, beat, False
                    first, slow = beat - 4, False
        last = beat
    yield from events(True)


def _leads(
    excess: list[float], sustained: Callable[[int, int], bool]
) -> Iterator[tuple[int, int, bool]]:
    """From where the summed excess, held under a second, leaves 0 to where it was last highest."""
    lead, best, first, last = 0.0, 0.0, 0, 0
    for beat, step in enumerate(excess):
        lead = min(lead + step, 1)
        if not lead > 0:
            if sustained(first, last):
                yield first, last, False
            lead, best, first, last = 0, 0, beat, beat
        elif lead >= best:
            best, last = lead, beat
    if excess and sustained(first, last):
        yield first, last, True
