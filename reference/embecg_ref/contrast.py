"""The quality of a beat whose detector gives none: how it looks against its surroundings."""

import numpy as np

from embecg_ref.analysis.module import GOOD_QUALITY
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import Timeline

CONTRAST = 8
FIRST_CONTRAST = 13
RUN = 3
STRETCHES = 16


class Contrast:
    """Takes the detections in turn. `alike` counts the last doubtful ones that had a twin."""

    def __init__(self, setup: Setup, clean: Floats, timeline: Timeline) -> None:
        self.alike = 0
        self._setup, self._clean, self._timeline = setup, clean, timeline
        self._lag, self._stride = setup.samples(24), setup.samples(10)
        self._hold = setup.samples(3000)
        self._curvature = np.abs(2 * clean - np.roll(clean, self._lag) - np.roll(clean, -self._lag))
        self._candidates: list[int] = []
        self._level, self._level_at = 0.0, 0

    def grade(self, r: int, now: int) -> float:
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
        self.alike = min(self.alike + 1, RUN) if alike else 0
        self._candidates.append(r)
        return GOOD_QUALITY if self.alike == RUN else quality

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
