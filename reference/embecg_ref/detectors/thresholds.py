"""Pan and Tompkins' decision rules. SPK, NPK, THRESHOLD1 and THRESHOLD2 are the paper's names."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from embecg_ref.detectors.detector import Detection, Detector, Weighing, dominant_deflection
from embecg_ref.setup import Floats, Setup
from embecg_ref.stage import Stage
from embecg_ref.timeline import Timeline

LEARNING_FRAMES = 20


@dataclass
class Peak:
    r: int
    height: float
    slope: float
    centre: int  # of the hump, less the delay


class RrAverages:
    """The last eight intervals, and the last eight that were regular."""

    def __init__(self, usual: int) -> None:
        self.average2 = float(usual)
        self._recent: deque[int] = deque(maxlen=8)
        self._regular: deque[int] = deque(maxlen=8)
        self._irregular = 0

    def add(self, rr: int) -> None:
        if not self._recent:
            self._recent.extend([rr] * 8)
            self._regular.extend([rr] * 8)
            self.average2 = rr
        self._recent.append(rr)
        if 92 * self.average2 <= 100 * rr <= 116 * self.average2:
            self._regular.append(rr)
            self._irregular = 0
        else:
            self._irregular = (self._irregular + 1) % 8
            if self._irregular == 0:
                self._regular = self._recent.copy()
        self.average2 = sum(self._regular) / 8


class Rules:
    def __init__(self, setup: Setup) -> None:
        self.spk = self.npk = 0.0
        self.beat: Peak | None = None
        self._noise: deque[Peak] = deque(maxlen=16)
        self._rr = RrAverages(setup.fs)
        self._refractory, self._t_wave = setup.samples(200), setup.samples(360)
        self._oldest = setup.samples(3000)

    @property
    def threshold1(self) -> float:
        return self.npk + 0.25 * (self.spk - self.npk)

    def judge(self, peak: Peak) -> list[int]:
        if peak.height > self.threshold1 and self._may_be_beat(peak):
            return [self._accept(peak, 0.125)]
        self.npk += 0.125 * (min(peak.height, self.threshold1) - self.npk)
        self._noise.append(peak)
        return []

    def search_back(self, now: int, until: int) -> list[int]:
        found = []
        while self.beat and until - self.beat.r > min(1.66 * self._rr.average2, self._oldest - 1):
            missed = [
                peak
                for peak in self._noise
                if peak.height > self.threshold1 / 2
                and now - peak.r <= self._oldest
                and self._may_be_beat(peak)
            ]
            if not missed:
                break
            found.append(self._accept(max(missed, key=lambda peak: peak.height), 0.25))
        return found

    def _may_be_beat(self, peak: Peak) -> bool:
        if self.beat is None:
            return True
        rr = peak.r - self.beat.r
        return rr >= self._refractory and (rr >= self._t_wave or peak.slope >= self.beat.slope / 2)

    def _accept(self, peak: Peak, weight: float) -> int:
        if self.beat and peak.r - self.beat.r <= self._oldest:
            self._rr.add(peak.r - self.beat.r)
        self.spk += weight * (min(peak.height, 4 * self.spk + 4) - self.spk)
        self.beat = peak
        return peak.r


class AdaptiveThresholds(Detector):
    def __init__(self, setup: Setup, stages: list[tuple[str, Stage]]) -> None:
        self.stages = stages
        self._setup = setup
        self._delay = sum(stage.delay for _, stage in stages)

    def detect(self, clean: Floats, feature: Floats, timeline: Timeline) -> list[Detection]:
        refractory = self._setup.samples(200)
        learned = min(LEARNING_FRAMES, timeline.input_frames + 5)
        maxima = deque(local_maxima(feature).tolist())
        rules = Rules(self._setup)
        waiting: list[Peak] = []
        detections: list[Detection] = []
        hump = quiet_since = 0
        for frame, now in enumerate(timeline.frame_ends, 1):
            while maxima and maxima[0] < now - 1:
                at = maxima.popleft()
                if hump and at - hump > refractory:
                    waiting.append(self._peak(clean, hump, feature[hump]))
                    hump = 0
                if not hump or feature[at] > feature[hump]:
                    hump = at
            if hump and now - 1 - hump > refractory:
                waiting.append(self._peak(clean, hump, feature[hump]))
                hump = 0
            if frame < learned:
                continue
            if frame == learned:
                rules.spk = max([feature[hump], *(peak.height for peak in waiting)]) / 2
                quiet_since = now
            if now - quiet_since > 2 * self._setup.fs:
                rules.spk *= 15 / 16
            found = []
            for peak in waiting:
                found += rules.search_back(now, peak.r)
                if self.watch:
                    thresholds = rules.threshold1, rules.threshold1 / 2
                    self.watch(Weighing(peak.centre, peak.height, thresholds))
                found += rules.judge(peak)
            waiting.clear()
            found += rules.search_back(now, (hump or now) - self._delay)
            detections += [Detection(r, now) for r in found]
            quiet_since = found[-1] if found else quiet_since
        return detections

    def _peak(self, clean: Floats, hump: int, height: float) -> Peak:
        centre, reach, step = hump - self._delay, self._setup.samples(100), self._setup.samples(12)
        stretch = clean[centre - reach - step : centre + reach + 1]
        slope = np.abs(stretch[step:] - stretch[:-step]).max()
        return Peak(dominant_deflection(clean, centre, reach), height, slope, centre)


def local_maxima(feature: Floats) -> np.ndarray:
    """The last sample of each summit that is worth at least a count."""
    steps = np.flatnonzero(np.diff(feature))
    falling = feature[steps + 1] < feature[steps]
    summits = steps[1:][falling[1:] & ~falling[:-1]]
    return np.asarray(summits[feature[summits] >= 0.5])
