"""Hamilton and Tompkins' detector, simplified to 0.6 of the mean of the last eight peaks."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from embecg_ref.detectors.detector import Detection, Detector, Weighing, dominant_deflection
from embecg_ref.filters.boxcar import LessMovingMean, MovingMean
from embecg_ref.filters.difference import FivePoint
from embecg_ref.filters.square import Square
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import Timeline

COEFFICIENT = 0.6
OVERDUE = 1.5  # of the mean RR interval
# In frames.
AHEAD = 2
LEARNING_FRAMES = 20
PAUSE = 20
OLDEST = 26
USUAL_RR = 10


class HamiltonTompkins(Detector):
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.stages = [(f"smooth-{n}", MovingMean(setup.samples(20))) for n in (1, 2)]
        self.stages += [
            ("bandpass", LessMovingMean(setup.samples(160))),
            ("derivative", FivePoint(setup, setup.samples(5))),
            ("square", Square()),
            ("window", MovingMean(setup.samples(80))),
        ]

    def detect(self, clean: Floats, feature: Floats, timeline: Timeline) -> list[Detection]:
        samples, ends = self._setup.samples, timeline.frame_ends
        times, sizes = self._peaks(feature, timeline)
        times -= sum(stage.delay for _, stage in self.stages)
        learned = min(LEARNING_FRAMES, timeline.input_frames + 5)
        eight = deque([sizes[: learned - AHEAD].max()] * 8, maxlen=8)
        intervals = deque([USUAL_RR] * 8, maxlen=8)
        last_r = timeline.origin - USUAL_RR * timeline.frame
        detections = []
        frame = waited = 0
        while frame < len(ends) - AHEAD:
            level, chosen = sum(eight) / 8, frame
            threshold = COEFFICIENT * level
            if self.watch and sizes[frame]:  # sizes are roots, and the last stage gives squares
                limits = threshold**2 / 128, (threshold / 2) ** 2 / 128
                self.watch(Weighing(int(times[frame]), sizes[frame] ** 2 / 128, limits))
            if waited > min(OVERDUE * sum(intervals) / 8, OLDEST - 1):
                missed = [
                    earlier
                    for earlier in range(frame - 1, frame - waited, -1)
                    if sizes[earlier] > threshold / 2 and times[earlier] - last_r >= samples(360)
                ]
                chosen = max(missed, key=sizes.__getitem__, default=frame)
            if chosen == frame and sizes[frame] <= threshold:
                frame, waited = frame + 1, min(waited + 1, OLDEST)
                if waited > PAUSE:
                    eight.extend([size * 31 / 32 for size in eight])
                continue
            r = dominant_deflection(clean, int(times[chosen]), samples(80))
            if r - last_r >= samples(200):
                detections.append(Detection(r, ends[max(frame + AHEAD, learned - 1)]))
                eight.append(min(sizes[chosen], 2 * level + 8))
                intervals.append(waited - (frame - chosen))
                last_r, waited = r, frame - chosen
            sizes[chosen] = 0
        return detections

    def _peaks(self, feature: Floats, timeline: Timeline) -> tuple[NDArray[np.intp], Floats]:
        """The time of each frame's top, and its root in counts, or 0 if a higher one is near."""
        frames = feature[timeline.origin : timeline.stop].reshape(-1, timeline.frame)
        times = np.arange(timeline.origin, timeline.stop, timeline.frame) + frames.argmax(axis=1)
        tops = feature[times]
        is_peak = tops >= 0.5
        for apart in range(1, AHEAD + 1):
            near = times[apart:] - times[:-apart] <= self._setup.samples(200)
            later_wins = tops[apart:] > tops[:-apart]
            is_peak[:-apart] &= ~(near & later_wins)
            is_peak[apart:] &= ~(near & ~later_wins)
        return times, np.sqrt(128 * np.where(is_peak, tops, 0))
