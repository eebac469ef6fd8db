"""The rhythm module's events in words, and in order of gravity."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby

from embecg_ref.analysis.module import Event

Stretch = tuple[int, int, str]

GRAVEST_FIRST = (
    "ventricular-fibrillation", "pause", "ventricular-tachycardia", "ventricular-run",
    "supraventricular-run", "bigeminy", "trigeminy", "bradycardia", "tachycardia", "couplet",
)  # fmt: skip


def name_of(kind: str) -> str:
    return kind.replace("-", " ")


def pace_of(event: Event) -> str:
    """Such as "12 beats at 140 bpm", or nothing for a pause."""
    if event.kind == "ventricular-fibrillation":
        return f"{event.heart_rate:.0f} waves a minute"
    return f"{event.beats:,} beats at {event.heart_rate:.0f} bpm" if event.beats else ""


def by_kind(events: list[Event]) -> dict[str, list[Event]]:
    """The gravest kind first, and of each the longest event."""
    longest = sorted(events, key=lambda one: one.start - one.stop)
    groups = {kind: [one for one in longest if one.kind == kind] for kind in GRAVEST_FIRST}
    return {kind: group for kind, group in groups.items() if group}


def one_at_a_time(stretches: Iterable[Stretch], order: Sequence[str]) -> list[Stretch]:
    """Where several overlap, the one that is first in `order` stands."""
    edges = [(int(at), kind, step) for a, b, kind in stretches for at, step in ((a, 1), (b, -1))]
    under_way: Counter[str] = Counter()
    found: list[Stretch] = []
    since, current = 0, None
    for at, changes in groupby(sorted(edges), key=lambda edge: edge[0]):
        for _, kind, step in changes:
            under_way[kind] += step
        first = next((kind for kind in order if under_way[kind] > 0), None)
        if first != current:
            found += [(since, at, current)] if current else []
            since, current = at, first
    return found
