"""Atrial fibrillation: intervals that follow no pattern, and no steady P wave before them."""

from embecg_ref.analysis.module import Beat, Module
from embecg_ref.setup import Floats, Setup

LONGEST_MS = 2500
FEWEST = 4
KEPT = 10
P_NEUTRAL = 60.0
CERTAIN = 40.0  # evidence is in log odds


def disorder(recent: list[float]) -> float:
    """The evidence of the newest interval, which comes first."""
    lags = range(1, len(recent) - 1)
    mean = sum(recent[:-2]) / len(lags)
    apart = [min(16 * abs(recent[0] - recent[lag]) / mean, 1) for lag in lags]
    mismatch = min(abs(recent[0] - recent[lag]) + abs(recent[1] - recent[lag + 1]) for lag in lags)
    pace = min(max(mean / 1000, 0.5), 1.1)
    spread = sum(apart) / len(apart)
    return 4.4 * apart[0] + 12.1 * min(8 * mismatch / mean, 1) - 2.6 * spread - 6.8 * pace - 3.7


class Fibrillation(Module):
    def __init__(self, setup: Setup) -> None:
        self._recent: list[float] = []
        self._doubtful = self._in_af = False
        self._score = self._time = self._time_in_af = 0.0
        self._p_mean = P_NEUTRAL

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        rr = beat["rr_ms"] if beat.get("rr_ms", LONGEST_MS + 1) <= LONGEST_MS else 0
        doubtful = chr(int(beat["label"])) in "VQ"
        if rr and not doubtful and not self._doubtful:
            self._weigh(rr, beat.get("p_match"))
        self._doubtful = doubtful
        if len(self._recent) >= FEWEST:
            self._time += rr
            self._time_in_af += rr * self._in_af
            beat["af"] = float(self._in_af)
            beat["af_score"] = 100 * self._score / CERTAIN
            beat["af_burden"] = 100 * self._time_in_af / self._time

    def _weigh(self, rr: float, p_match: float | None) -> None:
        self._recent = [rr, *self._recent[: KEPT - 1]]
        evidence = 0.0
        if p_match is not None:
            self._p_mean += (p_match - self._p_mean) / 4
            # Noise hides P waves too, so their absence cannot outweigh a steady rhythm.
            evidence = min((P_NEUTRAL - self._p_mean) / 4, 4)
        if len(self._recent) >= FEWEST:
            evidence += disorder(self._recent)
            self._score = min(max(self._score + evidence, -CERTAIN), CERTAIN)
            if abs(self._score) > CERTAIN / 2:
                self._in_af = self._score > 0
