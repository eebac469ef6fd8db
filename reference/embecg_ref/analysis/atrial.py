"""How well the stretch before each QRS repeats: high with P waves, near zero in fibrillation."""

import math

import numpy as np

from embecg_ref.analysis.module import Beat, Module
from embecg_ref.analysis.pace import Pace
from embecg_ref.analysis.points import points
from embecg_ref.setup import Floats, Setup

TIMES_MS = -188.0 + 12 * np.arange(16)  # from the usual QRS onset
STEEPEST = 2047
MEMORY = 8


class Atrial(Module):
    def __init__(self, setup: Setup) -> None:
        self._fs = setup.fs
        self._onset_ms = -50.0
        self._template = np.zeros(len(TIMES_MS) - 2)
        self._beats = 0
        self._pace = Pace()

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        self._pace.follow(beat.get("rr_ms", 0))
        on_time = not self._pace.run  # an early beat has another P wave or none
        self._beats = min(self._beats + on_time, MEMORY)
        if on_time and "qrs_on" in beat:
            onset_ms = max(1000 * beat["qrs_on"] / self._fs, -150)
            self._onset_ms += (onset_ms - self._onset_ms) / self._beats
        levels = points(clean, self._fs, r, self._onset_ms + TIMES_MS)
        slopes = np.clip(levels[2:] - levels[:-2], -STEEPEST, STEEPEST)
        slopes -= slopes.mean()
        scale = math.sqrt((slopes @ slopes) * (self._template @ self._template))
        if scale >= 1:
            beat["p_match"] = 100 * float(slopes @ self._template) / scale
        if on_time:
            self._template += (slopes - self._template) / self._beats
