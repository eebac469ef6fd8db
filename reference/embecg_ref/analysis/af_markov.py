"""Atrial fibrillation from the transitions between short, regular and long RR intervals."""

import numpy as np

from embecg_ref.analysis.module import Beat, Module
from embecg_ref.setup import Floats, Setup

MEMORY = 50
FEWEST = 16
LONGEST_MS = 2500
TYPICAL_OF_AF = np.array([[56, 114, 62], [101, 350, 96], [60, 114, 35]]) / 988


def bits(shares: Floats) -> float:
    seen = shares[shares > 0]
    return float(-seen @ np.log2(seen))


class MarkovFibrillation(Module):
    def __init__(self, setup: Setup) -> None:
        self._matrix = np.zeros((3, 3))
        self._mean = self._p_absent = 0.0
        self._intervals = self._transitions = 0
        self._last_kind: int | None = None

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        rr = beat.get("rr_ms", np.inf)
        if rr > LONGEST_MS:
            self._last_kind = None
            return
        self._intervals = min(self._intervals + 1, MEMORY)
        self._mean += (rr - self._mean) / self._intervals
        self._p_absent += ((beat.get("p_match", 0) < 49.5) - self._p_absent) / self._intervals
        kind = int(rr >= 0.85 * self._mean) + int(rr > 1.15 * self._mean)
        if self._last_kind is not None:
            self._transitions = min(self._transitions + 1, MEMORY)
            self._matrix *= 1 - 1 / self._transitions
            self._matrix[self._last_kind, kind] += 1 / self._transitions
        self._last_kind = kind
        if self._transitions >= FEWEST:
            p, q = self._matrix, TYPICAL_OF_AF
            entropy = bits(p) - bits(p.sum(axis=1))
            divergence = bits((p + q) / 2) - (bits(p) + bits(q)) / 2
            beat["rr_entropy"], beat["rr_divergence"] = 1000 * entropy, 1000 * divergence
            beat["af_markov"] = float(entropy > 0.7 and divergence < 0.14 and self._p_absent > 0.25)
