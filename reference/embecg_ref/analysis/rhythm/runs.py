"""The events that are read from the beats' labels and intervals."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from embecg_ref.analysis.module import Event

ONGOING_S = 3  # what was seen this near the end lasts to the end
_LINKED_S, _LONGEST_S, _LONGEST_IN_RUN_S = 2, 8, 3
_FAST = 100.5  # over 100 when rounded
_SUSTAINED_S, _SUSTAINED_BEATS = 10, 5

# Each kind's labels, and what may follow them at the end of the record while it is still open.
_PATTERNS = {
    "couplet": ("(?<!V)VV(?!V)", "(?!)"),
    "ventricular-run": ("V{3,}", ""),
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

    found = [event(*one) for one in _patterns(beats, _joined(beats, rr))]
    rr[np.array([beat.fibrillating for beat in beats], dtype=bool)] = np.nan

    def sustained(first: int, last: int) -> bool:
        return last - first + 1 >= _SUSTAINED_BEATS and r[last] - r[first] >= _SUSTAINED_S * fs

    sides = {"bradycardia": rr - 60 / (slow - 0.5), "tachycardia": 60 / (fast + 0.5) - rr}
    good = np.array([beat.good for beat in beats], dtype=bool)
    for kind, beyond in sides.items():  # a doubtful interval can only count against
        excess = np.where(good & np.roll(good, 1), beyond, np.minimum(beyond, -1 / 16 / fs))
        found += [event(kind, *one) for one in _leads(excess.tolist(), sustained)]
    return found


def _joined(beats: Sequence[Beat], rr: np.ndarray) -> np.ndarray:
    """Which beats go on from the last. A ventricular run of five or more ends at its second
    interval in a row that is well on the other side of 100 a minute."""
    joined = rr < _LONGEST_IN_RUN_S
    run: list[float] = []
    strayed = False
    for index, interval in enumerate(rr.tolist()):
        fast = 60 * len(run) >= _FAST * sum(run)
        strays = len(run) >= 4 and (interval > 60 / 80 if fast else interval < 60 / 120)
        joined[index] &= not (strays and strayed)
        strayed = strays
        if joined[index] and beats[index - 1].label == beats[index].label == "V":
            run.append(interval)
        else:
            run = []
    return joined


def _patterns(beats: Sequence[Beat], joined: np.ndarray) -> Iterator[tuple[str, int, int, bool]]:
    """Each kind with its first and last beat, and whether it is open at the end."""
    letters: list[str] = []
    for beat, follows in zip(beats, joined, strict=True):
        letters.append("" if follows else " ")
        goes_on = beat.label == "V" and letters[-6:] == ["V", ""] * 3
        letters.append(beat.label if goes_on or not beat.fibrillating else "-")
    text = "".join(letters)
    index = np.cumsum([letter != " " for letter in text]) - 1
    for kind, (pattern, tail) in _PATTERNS.items():
        ending = re.compile(tail)
        for one in re.finditer(pattern, text):
            is_open = bool(ending.fullmatch(text, one.end()))
            yield kind, int(index[one.start()]), int(index[one.end() - 1]), is_open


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
