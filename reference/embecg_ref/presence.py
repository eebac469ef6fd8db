"""The ECG-presence detector: which detections are ECG, and which spans are not."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_ref.analysis.module import GOOD_QUALITY
from embecg_ref.detectors.detector import Detection
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import Timeline

CONTRAST = 8
FIRST_CONTRAST = 13
RUN = 3
STRETCHES = 16
PIECE_FRAMES = 64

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
        self._lag, self._stride = setup.samples(24), setup.samples(10)
        self._hold, self._pause = setup.samples(3000), setup.samples(8000)
        self._since, self._after_beat = timeline.start, False  # where the next span would start
        self._curvature = np.abs(2 * clean - np.roll(clean, self._lag) - np.roll(clean, -self._lag))
        self._held: list[int] = []
        self._qualities: dict[int, float] = {}
        self._candidates: list[int] = []
        self._level, self._level_at = 0.0, 0
        self._alike = 0
        self._dropped = False
        self._rail: tuple[int, int] | None = None

    def run(self, detections: list[Detection], railed: NDArray[np.bool_]) -> None:
        """`railed` marks the input samples that touch full scale."""
        timeline = self._timeline
        railed_frames = set((np.flatnonzero(railed) // timeline.frame).tolist())
        due = defaultdict(list)
        for r, known_at in detections:
            if timeline.start <= r < timeline.end:
                due[known_at].append(r)
        for frame, now in enumerate(timeline.frame_ends):
            if frame in railed_frames:
                first = timeline.start + frame * timeline.frame
                self._rail = (self._rail[0] if self._rail else first, first + timeline.frame)
            for r in due.get(now, ()):
                self._pass(self._admit(r, now), now)
            if (frame + 1) % PIECE_FRAMES == 0 and frame < timeline.input_frames:
                self._close_piece(now)
        self._expire(timeline.stop)
        if self._held and (self._dropped or not self._after_beat):
            self._dropped = True
        else:
            self._pass(self._held, timeline.stop + 1)
        if self._dropped or self._rail or not self._after_beat or self._too_long(timeline.end):
            self._close(timeline.end, self._rail is not None)

    def _admit(self, r: int, now: int) -> list[int]:
        margin = self._setup.samples(200)
        if self._rail and self._rail[0] - margin <= r <= self._rail[1] + margin:
            return []
        self._expire(now)
        self._held.append(r)
        size = self._curvature[r + self._stride * np.arange(-5, 6)].max()
        recent = self._level > 0 and r - self._level_at <= self._hold
        contrast = CONTRAST if recent else FIRST_CONTRAST
        needed = contrast * self._background(min(now, self._timeline.end))
        visible = size >= self._setup.counts(40)
        if visible and size >= needed:
            self._level, self._level_at = size, r
        best = max(size, self._level * recent)
        quality = 100 * best / (best + needed + 1) if visible else 0
        convincing = quality >= GOOD_QUALITY
        others = [other for other in self._candidates[-2:] if now - other <= self._hold]
        alike = visible and not convincing and any(self._same_shape(r, other) for other in others)
        self._alike = min(self._alike + 1, RUN) if alike else 0
        self._candidates.append(r)
        self._qualities[r] = GOOD_QUALITY if self._alike == RUN else quality
        if not convincing and self._alike < RUN:
            return []
        held, self._held = self._held, []
        return held[-self._alike - 1 :] if self._dropped else held

    def _background(self, until: int) -> float:
        """Mean curvature: of the quieter stretches, or the quietest of the last four."""
        lag = self._lag
        count = min(STRETCHES, (until - self._timeline.start - lag - 1) // (4 * lag))
        if count <= 0:
            return 0.0
        probes = until - 1 - lag * np.arange(1, 4 * count + 1)
        activity = self._curvature[probes].reshape(count, 4).mean(axis=1)
        quieter = activity[activity <= max(activity.mean(), activity.min())]
        return float(max(quieter.mean(), activity[:4].min()))

    def _same_shape(self, r: int, other: int) -> bool:
        at = np.array([[r], [other]]) + self._stride * np.arange(-12, 10)
        slopes = self._clean[at + self._lag] - self._clean[at]
        return bool(np.abs(slopes[0] - slopes[1]).sum() < np.abs(slopes).sum() / 3)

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

    def _too_long(self, until: int) -> bool:
        return until - self._since > (self._pause if self._after_beat else self._hold)

    def _close_piece(self, now: int) -> None:
        """A long span is reported as it goes, each piece with a kind of its own."""
        self._expire(now)
        stop, dropped, rail = now - self._pause, self._dropped, self._rail
        if stop - self._since > self._pause:
            self._close(stop, rail is not None)
            self._since, self._after_beat, self._dropped = stop, False, dropped
            if rail and stop <= rail[1] <= now:
                self._rail = (stop, rail[1])

    def _close(self, stop: int, railed: bool) -> None:
        start = self._since + (self._setup.samples(400) if self._after_beat else 0)
        if stop > start:
            kind = "railed" if railed else "noise" if self._dropped else "flat"
            if self.spans and self.spans[-1][1:] == (start, kind):
                start = self.spans.pop()[0]
            self.spans.append((start, stop, kind))
        self._dropped = False
        if railed:
            self._rail = None
