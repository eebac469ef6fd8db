"""Picks the normal-to-normal intervals, the only ones that enter a statistic."""

from embecg_ref.analysis.module import Beat, Module
from embecg_ref.setup import Floats, Setup

SHORTEST_MS, LONGEST_MS = 299.5, 2000.5  # 300 to 2000 when rounded


class NormalIntervals(Module):
    def __init__(self, setup: Setup) -> None:
        self._last_normal = False

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        normal = beat["label"] == ord("N")
        if normal and self._last_normal and SHORTEST_MS <= beat.get("rr_ms", 0) < LONGEST_MS:
            beat["nn_ms"] = beat["rr_ms"]
        self._last_normal = normal
