"""Time-domain heart rate variability over the last 256 normal-to-normal intervals."""

import numpy as np

from embecg_ref.analysis.module import Beat, Module
from embecg_ref.setup import Floats, Setup

WINDOW = 256
FEWEST = 16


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
        self._count = 0
        self._last = np.nan

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        last, self._last = self._last, beat.get("nn_ms", np.nan)
        if "nn_ms" not in beat:
            return
        self._window[:, self._count % WINDOW] = self._last, self._last - last
        self._count += 1
        for values, measures in zip(self._window, (interval_measures, step_measures), strict=True):
            known = values[np.isfinite(values)]
            if len(known) >= FEWEST:
                beat |= measures(known)
