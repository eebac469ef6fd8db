"""Three shape factors of the QRS complex, none of which depends on its size or sign."""

import numpy as np

from embecg_ref.analysis.module import Beat, Module
from embecg_ref.analysis.points import points
from embecg_ref.setup import Floats, Setup

STEP_MS = 8
MOST_POINTS = 32


class Shape(Module):
    def __init__(self, setup: Setup) -> None:
        self._fs = setup.fs

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        count = min(int(beat.get("qrs_ms", 0) + 0.5) // STEP_MS + 1, MOST_POINTS)
        if count < 3:
            return
        times = 1000 * beat["qrs_on"] / self._fs + STEP_MS * np.arange(count, dtype=float)
        s = points(clean, self._fs, r, times)
        speed = np.abs(np.diff(s))
        if speed.sum() >= 1:
            beat["shape_area"] = 100 * np.abs(s - s[0]).sum() / speed.sum()
            beat["shape_bend"] = 100 * np.abs(np.diff(s, 2)).max() / np.ptp(s)
            beat["shape_fast"] = 100 * float(np.count_nonzero(speed > 0.4 * speed.max())) / count
