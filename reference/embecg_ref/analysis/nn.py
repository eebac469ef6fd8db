"""Picks the normal-to-normal intervals, the only ones that enter a statistic."""

from embecg_ref.analysis.module import GOOD_QUALITY, Beat, Module
from embecg_ref.analysis.pace import Pace
from embecg_ref.setup import Floats, Setup

SHORTEST_MS, LONGEST_MS = 240, 2000
BLOCKED = 1.5  # times the usual interval


class NormalIntervals(Module):
    def __init__(self, setup: Setup) -> None:
        self._pace = Pace()
        self._normals = 0  # good N beats in a row

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        rr, usual = int(beat.get("rr_ms", 0) + 0.5), int(self._pace.sinus)
        if self._normals >= 2 and self._pace.last:
            usual = min(usual, int(self._pace.last))
        self._pace.follow(rr)
        normal = beat["label"] == ord("N") and beat["quality"] >= GOOD_QUALITY
        self._normals = self._normals + 1 if normal else 0
        if self._normals >= 2 and SHORTEST_MS <= rr <= min(LONGEST_MS, BLOCKED * usual or rr):
            beat["nn_ms"] = beat["rr_ms"]
