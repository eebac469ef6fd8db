"""The ST segment's level, slope and shape, and episodes of change."""

from typing import NamedTuple

import numpy as np

from embecg_ref.analysis.module import Beat, Module, is_good
from embecg_ref.analysis.points import COUNTS_PER_UNIT, points
from embecg_ref.setup import Floats, Setup

LONGEST_MS = 2500
FEWEST = 6
MOST_CHANGE_UV = 400
STEEP_UV_S = 1750
EPISODE_MS = 30_000
EPISODE_UV, EDGE_UV = 100, 50
FOUR = np.arange(4) - 1.5


class Segment(NamedTuple):
    """One beat's early, middle and late level, and their times, from its isoelectric point."""

    levels: Floats
    times_ms: Floats


class Episodes:
    def __init__(self) -> None:
        self._reference = self._learnt_ms = self._held_ms = 0.0
        self._sign = 0

    def follow(self, level: float, span_ms: float) -> Beat:
        change = level - self._reference
        if self._learnt_ms < EPISODE_MS:
            self._learnt_ms += span_ms
            self._reference += change * span_ms / self._learnt_ms
            return {}
        if not self._sign and abs(change) < EDGE_UV:
            self._reference += np.sign(change) * span_ms / 20_480
        turning = change * self._sign < EDGE_UV if self._sign else abs(change) >= EPISODE_UV
        self._held_ms = self._held_ms + span_ms if turning else 0
        if self._held_ms >= EPISODE_MS:
            self._sign, self._held_ms = 0 if self._sign else int(np.sign(change)), 0
        return {"st_change_uv": change, "st_episode": self._sign}


class StSegment(Module):
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._bounds_ms = np.zeros(2)  # the usual QRS onset and J point
        self._marked = self._beats = 0
        self._now_ms = 0.0
        self._knots: list[tuple[float, float]] = []  # times and isoelectric levels
        self._last = Segment(np.zeros(3), np.zeros(3))
        self._rough, self._smooth = np.zeros(3), np.zeros(3)
        self._episodes = Episodes()

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        rr = beat.get("rr_ms", 0)
        self._now_ms += rr
        if rr < 200 or (self._knots and self._now_ms - self._knots[-1][0] > LONGEST_MS):
            self._knots = []
        if beat["label"] != ord("N") or "qrs_ms" not in beat or not is_good(beat):
            return
        self._marked = min(self._marked + 1, 32)
        marks = np.array([beat["qrs_on"], beat["qrs_off"]]) * 1000 / self._setup.fs
        moves = np.clip(marks, -150, 150) - self._bounds_ms
        # A shifted segment draws the J mark late, so the earlier marks count for more.
        self._bounds_ms += moves / (self._marked, min(self._marked, 32 if moves[1] > 0 else 3))
        onset, j_point = self._bounds_ms

        isoelectric = self._level(clean, r, onset - 15.5, 5)
        self._knots = [*self._knots[-2:], (self._now_ms, isoelectric)]
        if len(self._knots) > 1:
            self._absorb()
            if self._beats >= FEWEST:
                beat |= self._report()
        step, late = (3, 45) if 0 < rr < 624.5 else (4, 60) if 0 < rr < 749.5 else (5, 80)
        times = j_point + late + 6.0 * step * np.arange(-2, 1)
        levels = np.array([self._level(clean, r, time, step) for time in times])
        self._last = Segment(levels - isoelectric, times - onset + 15.5)

    def _level(self, clean: Floats, r: int, time_ms: float, step_ms: float) -> float:
        units = points(clean, self._setup.fs, r, time_ms + step_ms * FOUR).mean()
        return float(units * COUNTS_PER_UNIT + clean[r]) / self._setup.counts(1)

    def _absorb(self) -> None:
        times, levels = np.transpose(np.subtract(self._knots, self._knots[-2]))
        drift = np.linalg.solve(np.vander(times), levels)
        change = self._last.levels - np.polyval(drift, self._last.times_ms) - self._rough
        self._beats = min(self._beats + 1, 8)
        if self._beats > 1:
            change = np.clip(change, -MOST_CHANGE_UV, MOST_CHANGE_UV)
        self._rough += change / self._beats
        self._smooth += (self._rough - self._smooth) / (1 if self._beats <= 3 else 4)

    def _report(self) -> Beat:
        slopes = 1000 * np.diff(self._smooth) / np.diff(self._last.times_ms)
        rising, falling = slopes.max() > STEEP_UV_S, slopes.min() < -STEEP_UV_S
        shape = (3 if slopes[0] < 0 else 4) if rising and falling else rising + 2 * falling
        level = float(self._smooth[2])
        span_ms = self._knots[-1][0] - self._knots[-2][0]
        fields = {"st_uv": level, "st_slope_uv_s": float(slopes.mean()), "st_shape": float(shape)}
        return fields | self._episodes.follow(level, span_ms)
