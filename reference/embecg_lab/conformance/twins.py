"""Each part's twin, fed with what the integer code's own part was given.

A tie that falls the other way then stays inside the part where it fell.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import isnan
from typing import Any, NamedTuple

import numpy as np

from embecg_lab.beat_table import MARKS, BeatTable
from embecg_lab.conformance import limits
from embecg_lab.settings import Settings, create_twin
from embecg_lab.signal import Signal, Span
from embecg_lab.targets import Run
from embecg_lab.targets.reference import twin_pipeline
from embecg_ref.analysis.module import Beat, Event
from embecg_ref.assembler import INTERVALS, intervals, mark, with_neighbours
from embecg_ref.pipeline import Stretch
from embecg_ref.presence import Passed
from embecg_ref.setup import Floats


class _Call(NamedTuple):
    """What the delineator and the modules are told of a beat, and its row in the table."""

    row: int
    r: int
    before: int
    after: int


class Twins:
    """With a `trial` number, the inputs carry noise of the size of the integer code's rounding."""

    INTERVALS = ("rr_ms", "heart_rate", *INTERVALS)

    def __init__(
        self, signal: Signal, settings: Settings, run: Run, stretches: list[Stretch], trial: int = 0
    ) -> None:
        self._signal, self._settings, self._run = signal, settings, run
        self._pipeline = twin_pipeline(replace(settings, modules=()), signal.fs)
        self._setup = self._pipeline.setup
        self._exact = stretches
        self._trial = trial
        self._size = limits.NUDGE_SIZES[(trial - 1) % len(limits.NUDGE_SIZES)] if trial else 0

    @classmethod
    def of(cls, signal: Signal, settings: Settings, run: Run) -> "Twins":
        """`run` is the integer code's, with every stage's samples."""
        pipeline = twin_pipeline(settings, signal.fs)
        stretches = pipeline.stretches(signal.counts.astype(float), signal.gaps, run.signals)
        return cls(signal, settings, run, list(stretches))

    def nudged(self, trial: int) -> "Twins":
        return Twins(self._signal, self._settings, self._run, self._exact, trial)

    def detection(self) -> Run:
        """The beats' `r`, `rr_ms` and `quality`, and the spans."""
        times: list[int] = []
        linked: list[bool] = []
        spans = [Span(*gap, "gap") for gap in self._signal.gaps]
        for one, (peaks, unusable) in zip(self._exact, self._found, strict=True):
            times += [peak.r + one.shift for peak in peaks]
            linked += [peak.linked for peak in peaks]
            spans += [Span(a + one.shift, b + one.shift, kind) for a, b, kind in unusable]
        r = np.array(times, dtype=float)
        rr = np.where(linked, 1000 * np.diff(r, prepend=0) / self._setup.fs, np.nan)
        quality = np.array([peak.quality for peaks, _ in self._found for peak in peaks], float)
        return Run({"r": r, "rr_ms": rr, "quality": quality}, sorted(spans))

    def marks(self) -> BeatTable:
        delineator, table = self._pipeline.delineator, self._empty(MARKS[1:])
        most = self._size * limits.NUDGE_MS
        delineator.sway_ms = np.random.default_rng(self._trial).uniform(-most, most)
        for one, calls in zip(self._stretches(), self._calls, strict=True):
            delineator.restart(one.clean)
            for row, r, before, after in calls:
                found = mark(self._setup, one.timeline, delineator, r, before, after)
                for name, offset in found.items():
                    table[name][row] = r + one.shift + offset
        return table

    def intervals(self) -> BeatTable:
        """With the label that a beat has unless a module gives it one."""
        table = self._empty((*self.INTERVALS, "label"))
        table["label"][:] = ord("Q")
        beats = self._beats((), {})
        for row, _, before, _ in (call for calls in self._calls for call in calls):
            for name, value in intervals(self._setup.fs, beats[row], before).items():
                table[name][row] = value
        return table

    def module(self, name: str, fields: tuple[str, ...]) -> BeatTable:
        module, table = self._module(name), self._empty(fields)
        beats = self._beats(fields, limits.NUDGE_FIELDS.get(name, {}))
        for one, calls in zip(self._stretches(), self._calls, strict=True):
            for row, r, before, after in calls:
                module.measure(one.clean, beats[row], r, before, after)
                for field in fields:
                    table[field][row] = beats[row].get(field, np.nan)
        return table

    def events(self, name: str) -> list[Event]:
        module = self._module(name)
        beats, events = self._beats((), {}), []
        for one, calls in zip(self._stretches(), self._calls, strict=True):
            module.begin(one.clean, one.timeline, one.spoilt)
            for row, r, before, after in calls:
                module.measure(one.clean, beats[row], r, before, after)
            events += [event.shifted(one.shift) for event in module.finish()]
        return events

    def _module(self, name: str) -> Any:
        return create_twin("module", self._settings.module_choices()[name], self._setup)

    def _empty(self, fields: tuple[str, ...]) -> BeatTable:
        return {name: np.full(len(self._run.beats["r"]), np.nan) for name in fields}

    def _stretches(self) -> Iterator[Stretch]:
        """Made anew for each use, so that a long record's trials hold no samples."""
        random = np.random.default_rng(self._trial)
        size = self._size
        for one in self._exact:
            if self._trial:
                clean = one.clean + size * _signal_noise(random, one.clean, self._setup.fs)
                feature = one.feature + size * _feature_noise(random, one.feature, self._setup.fs)
                yield replace(
                    one, clean=clean, feature=np.where(one.feature * feature > 0, feature, 0)
                )
            else:
                yield one

    @cached_property
    def _found(self) -> list[tuple[list[Passed], list[tuple[int, int, str]]]]:
        if self._trial:
            random, most = np.random.default_rng(self._trial), self._size * limits.NUDGE_ODDS
            self._pipeline.detector.sway = lambda: random.uniform(-most, most)
        return [self._pipeline.find(one) for one in self._stretches()]

    @cached_property
    def _calls(self) -> list[list[_Call]]:
        """The integer beats of each stretch. When each became known is the twin's to say."""
        times, linked = self._run.beats["r"].astype(int), np.isfinite(self._run.beats["rr_ms"])
        calls = []
        for one, (found, _) in zip(self._exact, self._found, strict=True):
            rows = range(*np.searchsorted(times, (one.first, one.first + len(one.railed))))
            own = times[rows] - one.shift
            known = _known_at(one, found, own)
            peaks = [Passed(*peak) for peak in zip(own.tolist(), known, linked[rows], strict=True)]
            told = with_neighbours(self._setup, one.timeline, peaks)
            calls.append([_Call(row, *call) for row, call in zip(rows, told, strict=True)])
        return calls

    def _beats(self, hidden: tuple[str, ...], nudges: dict[str, float]) -> list[Beat]:
        """The integer beats as a module sees them, with marks as offsets from R."""
        r, random = self._run.beats["r"], np.random.default_rng(self._trial)
        table = {
            name: column - r if name in MARKS else column
            for name, column in self._run.beats.items()
            if name not in ("r", *hidden)
        }
        for name, size in nudges.items():
            jitter = np.diff(random.uniform(-1, 1, len(r) + 1))  # which does not add up
            table[name] = table[name] + self._size * size * jitter
        rows = np.column_stack(list(table.values())).tolist()
        return [{key: x for key, x in zip(table, row, strict=True) if not isnan(x)} for row in rows]


def _known_at(stretch: Stretch, found: list[Passed], times: Floats) -> list[int]:
    """That of the twin's nearest beat, or else as soon as a beat usually is."""
    timeline = stretch.timeline
    theirs = [peak.r for peak in found]
    known = []
    for r, index in zip(times, np.searchsorted(theirs, times - timeline.frame), strict=True):
        shared = index < len(found) and theirs[index] <= r + timeline.frame
        known.append(
            found[index].known_at if shared else timeline.frame_end(r + 2 * timeline.frame)
        )
    return known


def _signal_noise(random: np.random.Generator, clean: Floats, fs: int) -> Floats:
    """A few counts, and a share of the swing within each second."""
    seconds = np.pad(clean, (0, -len(clean) % fs), mode="edge").reshape(-1, fs)
    size = limits.NUDGE_COUNTS + limits.NUDGE_SHARE * np.ptp(seconds, axis=1)
    return np.asarray(np.repeat(size, fs)[: len(clean)] * _wander(random, len(clean), fs / 125))


def _feature_noise(random: np.random.Generator, feature: Floats, fs: int) -> Floats:
    """A count and a share, changing too slowly to make a peak of its own."""
    return (1 + limits.NUDGE_GAIN * np.abs(feature)) * _wander(random, len(feature), fs / 4)


def _wander(random: np.random.Generator, count: int, step: float) -> Floats:
    """From -1 to 1, along straight lines that turn every `step` samples."""
    turns = np.arange(0, count + step, step)
    return np.asarray(np.interp(np.arange(count), turns, random.uniform(-1, 1, len(turns))))
