"""The twin of embecg.Pipeline, over a whole record at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from embecg_ref.analysis.module import Beat, Module
from embecg_ref.assembler import assemble
from embecg_ref.delineators.delineator import MARKS_AFTER, MARKS_BEFORE, Delineator
from embecg_ref.detectors.detector import Detector
from embecg_ref.presence import Presence, Span
from embecg_ref.setup import FULL_SCALE, Floats, Setup
from embecg_ref.stage import Stage, saturate
from embecg_ref.timeline import Gap, Timeline, unbroken_runs

PADDING_FRAMES = 13
TIMES = ("r", *MARKS_BEFORE, *MARKS_AFTER)


@dataclass
class Result:
    """`signals` has each stage's output as it came, delay and all, and 0 in long gaps."""

    beats: list[Beat] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)
    signals: dict[str, Floats] = field(default_factory=dict)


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
        counts = saturate(np.asarray(counts, dtype=float))
        for start, stop in gaps:
            counts[start:stop] = counts[start - 1]
        for start, stop in unbroken_runs(self.setup.fs, len(counts), gaps):
            bridged = [(a - start, b - start) for a, b in gaps if start < a < stop]
            part = self._run_unbroken(counts[start:stop], bridged)
            result.beats += [shifted(beat, start) for beat in part.beats]
            result.spans += [(a + start, b + start, kind) for a, b, kind in part.spans]
            for name, samples in part.signals.items() if capture else ():
                result.signals.setdefault(name, np.zeros(len(counts)))[start:stop] = samples
        result.spans.sort()
        return result

    def _run_unbroken(self, counts: Floats, bridged: Sequence[Gap]) -> Result:
        conditioning = [kind for kind in ("notch", "lowpass") if kind in self.filters]
        delay = sum(self.filters[kind].delay for kind in conditioning)
        frame, lead_in = self.setup.frame, 2 * self.setup.fs
        frames = len(counts) // frame + PADDING_FRAMES + delay // frame
        start = lead_in + delay
        timeline = Timeline(lead_in, start, start + len(counts), lead_in + frames * frame, frame)

        signals: dict[str, Floats] = {}
        x = np.pad(counts, (0, frames * frame - len(counts)), mode="edge")
        for kind in conditioning:
            x = signals[kind] = self.filters[kind](x)
        clean = np.pad(x, lead_in, mode="edge")
        if "baseline" in self.filters:
            signals["baseline"] = self.filters["baseline"](x)
        for name, stage in self.detector.stages:
            x = signals[name] = stage(x)

        presence = Presence(self.setup, clean, timeline)
        detections = self.detector.detect(clean, np.pad(x, lead_in, mode="edge"), timeline)
        presence.run(detections, np.abs(counts) >= FULL_SCALE)
        peaks = presence.passed
        times = [peak.r - start for peak in peaks]
        for first, stop in bridged:
            inside, following = np.searchsorted(times, (first, stop))
            for index in range(inside, min(following + 1, len(peaks))):
                peaks[index] = peaks[index]._replace(linked=False)
        beats = assemble(self.setup, clean, timeline, peaks, self.delineator, self.modules)
        return Result(
            [shifted(beat, -start) for beat in beats],
            [(a - start, b - start, kind) for a, b, kind in presence.spans],
            {name: samples[: len(counts)] for name, samples in signals.items()},
        )


def shifted(beat: Beat, by: int) -> Beat:
    return {name: value + by if name in TIMES else value for name, value in beat.items()}
