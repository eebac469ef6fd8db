"""The rhythm module's events in words, and in order of gravity."""

from embecg_ref.analysis.module import Event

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
