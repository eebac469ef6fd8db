"""The intervals at which humps that stand out have recurred, whichever were taken for beats."""

from collections.abc import Iterable

import numpy as np

from embecg_ref.detectors.evidence.shape import Candidate
from embecg_ref.setup import Setup

LAGS = 48  # of 32 ms


class Tempo:
    def __init__(self, setup: Setup) -> None:
        self._width = setup.samples(32)
        self._echoes = np.zeros(LAGS + 1)

    def support(self, samples: int) -> float:
        """4 times the share of the humps that had another this long before them."""
        lag = samples // self._width
        return float(self._echoes[lag : lag + 2].mean() / 4) if lag < LAGS else 0.0

    def note(self, candidate: Candidate, earlier: Iterable[Candidate]) -> None:
        self._echoes *= 1 - candidate.prominence / 16
        for other in earlier:
            if (lag := (candidate.centre - other.centre) // self._width) < LAGS:
                self._echoes[lag : lag + 2] += candidate.prominence * other.prominence
        np.minimum(self._echoes, 16, out=self._echoes)

    def backing(self, candidate: Candidate, others: Iterable[Candidate]) -> float:
        gaps = ((one.prominence, abs(one.centre - candidate.centre)) for one in others)
        return sum(prominence * self.support(gap) for prominence, gap in gaps if prominence)
