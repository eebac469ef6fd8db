"""Time-domain heart rate variability over the last 256 normal-to-normal intervals."""

import numpy as np

from embecg_ref.analysis.module import Beat, Module
from embecg_ref.setup import Floats, Setup

WINDOW = 256
FEWEST = 16
AF_LAG, TAKEN_AT_ONCE = 24, 3  # intervals that came before the flag, and go after it


def interval_measures(intervals_ms: Floats) -> dict[str, float]:
    return {"mean_nn_ms": float(intervals_ms.mean()), "sdnn_ms": float(intervals_ms.std(ddof=1))}


def count_over_50_ms(steps_ms: Floats) -> int:
    return int(np.count_nonzero(np.abs(steps_ms) > 50 + 1e-6))  # exactly 50 ms is not over


def step_measures(steps_ms: Floats) -> dict[str, float]:
    """Of the signed differences between intervals that follow one another."""
    return {
        "rmssd_ms": float(np.sqrt(np.mean(steps_ms**2))),
        "sdsd_ms": float(steps_ms.std(ddof=1)),
        "pnn50": 100 * count_over_50_ms(steps_ms) / (len(steps_ms) + 1),
    }


class Hrv(Module):
    def __init__(self, setup: Setup) -> None:
        self._window = np.full((2, WINDOW), np.nan)
        self._count = self._unsure = 0
        self._last = np.nan

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        if beat.get("af") == 1:
            for _ in range(min(self._unsure, TAKEN_AT_ONCE)):
                self._count, self._unsure = self._count - 1, self._unsure - 1
                self._window[:, self._count % WINDOW] = np.nan
            self._last = np.nan
            return
        last, self._last = self._last, beat.get("nn_ms", np.nan)
        if "nn_ms" not in beat:
            return
        self._window[:, self._count % WINDOW] = self._last, self._last - last
        self._count, self._unsure = self._count + 1, min(self._unsure + 1, AF_LAG)
        for values, measures in zip(self._window, (interval_measures, step_measures), strict=True):
            known = values[np.isfinite(values)]
            if len(known) >= FEWEST:
                beat |= measures(known)
