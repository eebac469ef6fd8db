"""A board's session as arrays, from its events or from its log."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from embecg_lab.beat_table import MARKS, BeatTable
from embecg_lab.errors import InputError
from embecg_lab.link.events import (
    Beat,
    Dropped,
    Event,
    Fault,
    Finding,
    Gap,
    Hello,
    Samples,
    Status,
    events_in,
)
from embecg_lab.signal import Counts, Signal, Span
from embecg_ref.analysis.module import Event as RhythmEvent
from embecg_ref.setup import Setup


@dataclass
class Session:
    """Times count from the first sample here. Nothing is closed up: a gap holds zeros."""

    hello: Hello
    counts: Counts  # a row a sample, a column a channel
    beats: BeatTable  # the board's own
    gaps: list[Gap] = field(default_factory=list)
    lead_off: list[tuple[int, int]] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    status: Status | None = None  # the last
    dropped_frames: int = 0
    intact: int = 0  # samples before the first dropped frame
    intact_beats: int = 0
    events: list[RhythmEvent] = field(default_factory=list)  # any still open is closed at the end

    @property
    def lost(self) -> int:
        return sum(gap.stop - gap.start for gap in self.gaps)

    def signal(self) -> Signal:
        """The analysed channel as the board's pipeline took it: lead-off is a gap too."""
        unusable = joined([*((gap.start, gap.stop) for gap in self.gaps), *self.lead_off])
        counts = self.counts[:, self.hello.channel - 1].copy()
        return Signal(counts, self.hello.fs, tuple(unusable))

    def counts_per_millivolt(self, channel: int) -> float:
        return float(Setup(gain=self.hello.gains[channel - 1]).counts(1000))

    def millivolts(self, channel: int) -> NDArray[np.float64]:
        """Channel 1 or 2, NaN where a sample was lost or an electrode was off."""
        values = self.counts[:, channel - 1] / self.counts_per_millivolt(channel)
        for start, stop in self.signal().gaps:
            values[start:stop] = np.nan
        return values


def joined(stretches: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Sorted, with those that touch made one."""
    result: list[tuple[int, int]] = []
    for start, stop in sorted(stretches):
        if result and result[-1][1] >= start:
            start, earlier_stop = result.pop()
            stop = max(stop, earlier_stop)
        result.append((start, stop))
    return result


def collect(events: Iterable[Event]) -> list[Session]:
    """A session for each Hello."""
    groups: list[tuple[Hello, list[Event]]] = []
    for event in events:
        if isinstance(event, Hello):
            groups.append((event, []))
        elif groups:
            groups[-1][1].append(event)
    return [_session(*group) for group in groups]


def read_log(path: str | Path) -> Session:
    """A log from a board's card or from `embecg record`, up to its last whole frame."""
    try:
        with Path(path).open("rb") as file:
            sessions = collect(events_in(iter(lambda: file.read(1 << 20), b"")))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if not sessions:
        raise InputError(f"{path}: not a board's log, or cut off before its first frame ended")
    if len(sessions) > 1:
        raise InputError(f"{path}: {len(sessions)} logs joined in one file")
    return sessions[0]


def _session(hello: Hello, events: list[Event]) -> Session:
    timed = [event for event in events if isinstance(event, Samples | Gap)]
    origin = timed[0].start if timed and hello.has_samples else 0
    length = timed[-1].stop - origin if timed and hello.has_samples else 0
    rows = [list(event.values.values()) for event in events if isinstance(event, Beat)]
    columns = np.array(rows, float).reshape(-1, len(hello.fields)).T
    beats = dict(zip(hello.fields, columns.copy(), strict=True))
    for name in MARKS:
        beats[name] -= origin
        beats[name][beats[name] < 0] = np.nan  # from before the host began to listen
    beats = {name: column[np.isfinite(beats["r"])] for name, column in beats.items()}

    session = Session(hello, np.zeros((length, 2), np.int32), beats)
    for event in events:
        match event:
            case Samples(start, counts, lead_off):
                session.counts[start - origin : event.stop - origin] = counts
                if lead_off:
                    session.lead_off.append((start - origin, event.stop - origin))
            case Gap(start, stop, cause):
                last = session.gaps[-1] if session.gaps else None
                if last and (last.stop, last.cause) == (start - origin, cause):
                    start = session.gaps.pop().start + origin
                session.gaps.append(Gap(start - origin, stop - origin, cause))
            case Span(start, stop, kind) if stop > origin:
                session.spans.append(Span(max(start - origin, 0), stop - origin, kind))
            case Fault(message) if message not in session.faults:
                session.faults.append(message)
            case Beat() if not session.dropped_frames:
                session.intact_beats += 1
            case Status():
                session.status = event
            case Dropped(frames):
                session.dropped_frames += frames
        if isinstance(event, Samples | Gap) and not session.dropped_frames:
            session.intact = event.stop - origin
    session.lead_off = joined(session.lead_off)
    end = length or (session.status.clock if session.status else 0)
    session.events = _rhythm_events(events, origin, end)
    return session


def _rhythm_events(events: list[Event], origin: int, end: int) -> list[RhythmEvent]:
    """The last word on each. One whose end was lost on the link ends when a status says so, or
    when the next of its kind begins."""
    latest: dict[tuple[int, str], Finding] = {}
    unfinished: dict[str, Finding] = {}
    for event in events:
        if isinstance(event, Finding):
            one = unfinished.get(event.kind)
            if one and one.stop is None and one.start < event.start:
                latest[one.start, one.kind] = replace(one, stop=event.start)
            latest[event.start, event.kind] = unfinished[event.kind] = event
        elif isinstance(event, Status):
            for kind in unfinished.keys() - event.going_on:
                if (one := unfinished.pop(kind)).stop is None:
                    latest[one.start, kind] = replace(one, stop=event.clock)
    found = []
    for _, one in sorted(latest.items()):
        start, stop = max(one.start - origin, 0), end if one.stop is None else one.stop - origin
        if stop > start:
            found.append(RhythmEvent(one.kind, start, stop, one.beats, one.heart_rate))
    return found
