"""Turns confirmed R peaks into finished beats."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from embecg_ref.analysis.module import Beat, Event, Module, Watcher
from embecg_ref.delineators.delineator import MARKS_AFTER, MARKS_BEFORE, Delineator, Marks
from embecg_ref.presence import Passed
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import Timeline

PATIENCE_FRAMES = 24  # for which a beat waits for the next
INTERVALS = {
    "pr_ms": ("p_on", "qrs_on"),
    "qrs_ms": ("qrs_on", "qrs_off"),
    "qt_ms": ("qrs_on", "t_off"),
}


def assemble(
    setup: Setup,
    clean: Floats,
    timeline: Timeline,
    peaks: Sequence[Passed],
    delineator: Delineator,
    modules: Sequence[Module],
    spoilt: Collection[int] = (),
    events: list[Event] | None = None,
) -> Iterator[Beat]:
    """Beats with their marks as indices into `clean`. After the last, `events` gets the rest."""
    delineator.restart(clean)
    watchers = [module for module in modules if isinstance(module, Watcher)]
    for watcher in watchers:
        watcher.begin(clean, timeline, spoilt)
    for index, (r, before, after) in enumerate(with_neighbours(setup, timeline, peaks)):
        marks = mark(setup, timeline, delineator, r, before, after)
        beat: Beat = {**marks, "label": ord("Q"), **intervals(setup.fs, marks, before)}
        beat["quality"] = peaks[index].quality
        for module in modules:
            module.measure(clean, beat, r, before, after)
        yield beat | {name: r + beat[name] for name in marks if name in beat} | {"r": r}
    if events is not None:
        events += [event for watcher in watchers for event in watcher.finish()]


def with_neighbours(
    setup: Setup, timeline: Timeline, peaks: Sequence[Passed]
) -> Iterator[tuple[int, int, int]]:
    """Each R with the distances to the beats before and after, or 0 where it is not known then."""
    for index, (r, known_at, linked, _) in enumerate(peaks):
        before = r - peaks[index - 1].r if linked else 0
        after = 0
        if index + 1 < len(peaks):
            successor = peaks[index + 1]
            last_chance = timeline.frame_end(max(known_at, r + PATIENCE_FRAMES * setup.frame) - 1)
            after = successor.r - r if successor.known_at <= max(last_chance, known_at) else 0
        yield r, before, after


def mark(
    setup: Setup, timeline: Timeline, delineator: Delineator, r: int, before: int, after: int
) -> Marks:
    earliest = max(1 - (before or setup.fs), timeline.start - r)
    latest = min(after or setup.fs, timeline.end - r) - 1
    return in_order(delineator.delineate(r, before, after), earliest, latest)


def intervals(fs: int, marks: Mapping[str, float], before: int) -> Beat:
    found = {"rr_ms": 1000 * before / fs, "heart_rate": 60 * fs / before} if before else {}
    for name, (first, last) in INTERVALS.items():
        if first in marks and last in marks:
            found[name] = 1000 * (marks[last] - marks[first]) / fs
    return found


def in_order(marks: Marks, earliest: int, latest: int) -> Marks:
    """Without the marks outside the limits, P and T as a whole, and with none overtaking."""
    outside = [name for name, offset in marks.items() if not earliest <= offset <= latest]
    cut_waves = {name[:2] for name in outside} & {"p_", "t_"}
    kept = {}
    for names, outwards in ((MARKS_BEFORE[::-1], min), (MARKS_AFTER, max)):
        inner = 0
        for name in names:
            if name in marks and name not in outside and name[:2] not in cut_waves:
                inner = kept[name] = outwards(inner, marks[name])
    return kept
