"""The ECG-presence detector: which detections are ECG, and which spans are not."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_ref.analysis.module import GOOD_QUALITY
from embecg_ref.contrast import Contrast
from embecg_ref.detectors.detector import Detection
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import Timeline

PLAUSIBLE_QUALITY = 15
TENDING_FRAMES = 8
LOOK_LAGS, LOOK_BACK_FRAMES, SILENT_FRAMES, OPEN_FRAMES = 32, 14, 28, 33
FLAT_UV, LOUD_UV = 30, 90  # the mean step over 24 ms
CALM = 4

Span = tuple[int, int, str]


class Passed(NamedTuple):
    r: int
    known_at: int
    linked: bool  # nothing unusable lies between it and the beat before
    quality: float = 100


class Presence:
    """One unbroken run of signal. `run` fills `passed` and `spans`."""

    def __init__(self, setup: Setup, clean: Floats, timeline: Timeline) -> None:
        self.passed: list[Passed] = []
        self.spans: list[Span] = []
        self._setup, self._clean, self._timeline = setup, clean, timeline
        self._lag = setup.samples(24)
        self._hold, self._pause = setup.samples(3000), setup.samples(8000)
        self._since, self._after_beat = timeline.start, False  # where the next span would start
        self._contrast = Contrast(setup, clean, timeline)
        self._held: list[int] = []
        self._qualities: dict[int, float] = {}
        self._noisy, self._calm = False, 0
        self._dropped = False
        self._rail: tuple[int, int] | None = None

    def run(self, detections: list[Detection], railed: NDArray[np.bool_]) -> None:
        """`railed` marks the input samples that touch full scale."""
        timeline = self._timeline
        railed_frames = set((np.flatnonzero(railed) // timeline.frame).tolist())
        due = defaultdict(list)
        for r, known_at, quality in detections:
            if timeline.start <= r < timeline.end:
                due[known_at].append((r, quality))
        for frame, now in enumerate(timeline.frame_ends):
            if frame in railed_frames:
                first = timeline.start + frame * timeline.frame
                self._rail = (self._rail[0] if self._rail else first, first + timeline.frame)
            for r, quality in due.get(now, ()):
                self._pass(self._admit(r, now, quality), now)
            if (frame + 1) % TENDING_FRAMES == 0 and frame < timeline.input_frames:
                self._tend(now)
        self._expire(timeline.stop)
        if self._held and (self._dropped or not self._after_beat):
            self._dropped = True
        else:
            self._pass(self._held, timeline.stop + 1)
        if self._dropped or self._rail or not self._after_beat or self._too_long(timeline.end):
            if not self._noisy and not self._calm:  # too short to have been looked at
                self._noisy = self._moves(timeline.end - 1)
            self._close(timeline.end, self._rail is not None)

    def _admit(self, r: int, now: int, quality: float | None) -> list[int]:
        margin = self._setup.samples(200)
        if self._rail and self._rail[0] - margin <= r <= self._rail[1] + margin:
            return []
        self._expire(now)
        if quality is None:
            quality, vouched = self._contrast.grade(r, now), False
            run = self._contrast.alike
        elif self._held:
            vouched = self._qualities[self._held[-1]] >= PLAUSIBLE_QUALITY
            run = int(vouched)
        else:
            vouched, run = self._after_beat and r - self._since <= self._hold, 0
        self._held.append(r)
        self._qualities[r] = quality
        if quality < (PLAUSIBLE_QUALITY if vouched else GOOD_QUALITY):
            return []
        held, self._held = self._held, []
        return held[-run - 1 :] if self._dropped else held

    def _expire(self, now: int) -> None:
        kept = [r for r in self._held[-15:] if now - r <= self._hold]
        self._dropped |= len(kept) < len(self._held)
        self._held = kept

    def _pass(self, beats: list[int], now: int) -> None:
        for r in beats:
            railed = self._rail is not None and self._rail[0] < r
            usable = not (self._dropped or railed or self._too_long(r))
            if not usable:
                self._close(r - self._setup.samples(200), railed)
            self.passed.append(Passed(r, now, usable and bool(self.passed), self._qualities[r]))
            self._since, self._after_beat = r, True
            self._noisy, self._calm = False, 0

    def _too_long(self, until: int) -> bool:
        return until - self._since > (self._pause if self._after_beat else self._hold)

    def _moves(self, until: int) -> bool:
        """Whether the signal is more than a flat line. Where it is loud, beats may be drowned."""
        points = self._clean[until - self._lag * np.arange(LOOK_LAGS + 1)]
        step = float(np.abs(np.diff(points)).mean())
        self._dropped |= step > self._setup.counts(LOUD_UV)
        return step > self._setup.counts(FLAT_UV)

    def _tend(self, now: int) -> None:
        """A long span is reported as it goes, and where its kind changes."""
        self._expire(now)
        frame, silence, rail = self._timeline.frame, now - self._since, self._rail
        if silence < SILENT_FRAMES * frame:
            return
        moves = self._moves(now - LOOK_BACK_FRAMES * frame)
        self._calm = 0 if moves else min(self._calm + 1, CALM)
        changed = self._calm == CALM if self._noisy else moves
        turning = changed and silence > self._pause and not rail
        if turning or silence > 2 * self._pause:
            stop, dropped = now - (OPEN_FRAMES * frame if turning else self._pause), self._dropped
            self._close(stop, rail is not None)
            self._since, self._after_beat, self._dropped = stop, False, dropped
            self._noisy &= not changed
            if rail and stop <= rail[1] <= now:
                self._rail = (stop, rail[1])
        self._noisy |= moves

    def _close(self, stop: int, railed: bool) -> None:
        start = self._since + (self._setup.samples(400) if self._after_beat else 0)
        if stop > start:
            kind = "railed" if railed else "noise" if self._noisy else "flat"
            if self.spans and self.spans[-1][1:] == (start, kind):
                start = self.spans.pop()[0]
            self.spans.append((start, stop, kind))
        self._dropped = False
        if railed:
            self._rail = None
