"""The twin of embecg.Pipeline, over a whole record at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from embecg_ref.analysis.module import Beat, Event, Module
from embecg_ref.assembler import assemble
from embecg_ref.delineators.delineator import MARKS_AFTER, MARKS_BEFORE, Delineator
from embecg_ref.detectors.detector import Detector
from embecg_ref.losses import unlink_unsure
from embecg_ref.presence import Passed, Presence, Span
from embecg_ref.settling import trusted
from embecg_ref.setup import FULL_SCALE, Floats, Setup
from embecg_ref.stage import Stage, saturate
from embecg_ref.timeline import Gap, Timeline, hold_through, unbroken_runs

PADDING_FRAMES = 13
TIMES = ("r", *MARKS_BEFORE, *MARKS_AFTER)


@dataclass
class Result:
    """`signals` has each stage's output as it came, delay and all, and 0 in long gaps."""

    beats: list[Beat] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)
    signals: dict[str, Floats] = field(default_factory=dict)
    mains_found: int | None = None
    events: list[Event] = field(default_factory=list)


@dataclass
class Stretch:
    """An unbroken run of input after the stages. `clean` and `feature` follow the timeline."""

    first: int  # the number of its first sample in the record
    timeline: Timeline
    clean: Floats
    feature: Floats
    railed: NDArray[np.bool_]
    bridged: list[Gap]  # from `first`
    signals: dict[str, Floats]
    filters: dict[str, Stage]  # as it leaves them

    @property
    def shift(self) -> int:
        """From an index into `clean` to a sample of the record."""
        return self.first - self.timeline.start

    @property
    def spoilt(self) -> list[int]:
        return [*np.flatnonzero(self.railed).tolist(), *(start for start, _ in self.bridged)]


@dataclass
class Pipeline:
    setup: Setup
    filters: dict[str, Stage]  # any of notch, lowpass and baseline
    detector: Detector
    delineator: Delineator
    modules: Sequence[Module] = ()

    def run(self, counts: Floats, gaps: Sequence[Gap] = (), capture: bool = False) -> Result:
        """`gaps` are sorted (start, stop) pairs that do not touch."""
        result = Result(spans=[(start, stop, "gap") for start, stop in gaps])
        for one in self.stretches(counts, gaps):
            peaks, spans = self.find(one)
            events: list[Event] = []
            methods = self.delineator, self.modules
            beats = assemble(
                self.setup, one.clean, one.timeline, peaks, *methods, one.spoilt, events
            )
            result.beats += [shifted(beat, one.shift) for beat in beats]
            result.events += [event.shifted(one.shift) for event in events]
            result.spans += [(a + one.shift, b + one.shift, kind) for a, b, kind in spans]
            if "notch" in one.filters:
                result.mains_found = one.filters["notch"].mains_found
            for name, samples in one.signals.items() if capture else ():
                whole = result.signals.setdefault(name, np.zeros(len(counts)))
                whole[one.first : one.first + len(samples)] = samples
        result.spans.sort()
        return result

    def stretches(
        self, counts: Floats, gaps: Sequence[Gap], given: Mapping[str, Floats] | None = None
    ) -> Iterator[Stretch]:
        """`given` has another implementation's output of every stage, to go on from instead."""
        counts = saturate(np.asarray(counts, dtype=float))
        hold_through(counts, gaps)
        filters = self.filters
        for start, stop in unbroken_runs(self.setup.fs, len(counts), gaps):
            bridged = [(a - start, b - start) for a, b in gaps if start < a < stop]
            own = {name: samples[start:stop] for name, samples in (given or {}).items()}
            stretch = self._stretch(start, counts[start:stop], bridged, own, dict(filters))
            filters = stretch.filters
            yield stretch

    def find(self, stretch: Stretch) -> tuple[list[Passed], list[Span]]:
        """The beats and the unusable spans, as indices into the clean signal."""
        clean, timeline = stretch.clean, stretch.timeline
        presence = Presence(self.setup, clean, timeline)
        presence.run(self.detector.detect(clean, stretch.feature, timeline), stretch.railed)
        peaks = unlink_unsure(self.setup.fs, timeline, stretch.bridged, presence.passed)
        return [trusted(self.setup, clean, timeline.start, one) for one in peaks], presence.spans

    def _stretch(
        self,
        first: int,
        counts: Floats,
        bridged: list[Gap],
        given: Mapping[str, Floats],
        filters: dict[str, Stage],
    ) -> Stretch:
        conditioning = [kind for kind in ("notch", "lowpass") if kind in self.filters]
        delay = sum(self.filters[kind].delay for kind in conditioning)
        frame, lead_in = self.setup.frame, 2 * self.setup.fs
        frames = len(counts) // frame + PADDING_FRAMES + delay // frame
        start = lead_in + delay
        timeline = Timeline(lead_in, start, start + len(counts), lead_in + frames * frame, frame)
        signals: dict[str, Floats] = {}

        def through(name: str, stage: Stage, source: Floats) -> Floats:
            if name in filters:
                output, filters[name] = stage.run(source)
            else:
                output = stage(source)
            if given:  # whole numbers, which the padding after them must be too
                output = np.append(given[name], np.floor(output[len(counts) :] + 0.5))
            signals[name] = output[: len(counts)]
            return output

        x = np.pad(counts, (0, frames * frame - len(counts)), mode="edge")
        for kind in conditioning:
            x = through(kind, filters[kind], x)
        clean = np.pad(x, lead_in, mode="edge")
        if "baseline" in self.filters:
            through("baseline", filters["baseline"], x)
        for name, stage in self.detector.stages:
            x = through(name, stage, x)
        feature, railed = np.pad(x, lead_in, mode="edge"), np.abs(counts) >= FULL_SCALE
        return Stretch(first, timeline, clean, feature, railed, bridged, signals, filters)


def shifted(beat: Beat, by: int) -> Beat:
    return {name: value + by if name in TIMES else value for name, value in beat.items()}
