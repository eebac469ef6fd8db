"""Turns a candidate's features into the log-odds of a beat, and its quality."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from embecg_ref.analysis.module import GOOD_QUALITY
from embecg_ref.detectors.evidence.features import CERTAIN, Features
from embecg_ref.detectors.evidence.shape import Candidate, clip

SURE = 3.0  # log-odds at which a beat is reported at once
WIDEST = 4  # beyond this, either way, a feature counts no further
DEEP, FULLEST = 15, 32  # units in the second layer, and the most that a unit gives
GOOD_ODDS, QUALITY_STEP = 1.5, 10


class Verdict(NamedTuple):
    odds: float
    quality: float

    def swayed(self, log_odds: float) -> "Verdict":
        return Verdict(self.odds + log_odds, clip(self.quality + QUALITY_STEP * log_odds, 0, 100))


Judge = Callable[[Candidate, Features], Verdict]


class Network:
    """Two layers of rectifiers, from the rows in Q6 that weights.py describes."""

    def __init__(self, biases: tuple[int, int], units: list[list[int]]) -> None:
        self._biases = np.array(biases) / 64
        self._deep, self._first = np.array(units[:DEEP]) / 64, np.array(units[DEEP:]) / 64

    def __call__(self, candidate: Candidate, features: Features) -> Verdict:
        inputs = np.array(list(features.values())).clip(-WIDEST, WIDEST)
        bias, to_outputs, to_deep, weights = np.split(self._first, [1, 3, 3 + DEEP], axis=1)
        hidden = (weights[:, : len(inputs)] @ inputs + bias[:, 0]).clip(0, FULLEST)
        deep = (hidden @ to_deep + self._deep[:, 0]).clip(0, FULLEST)
        beat, sound = (hidden @ to_outputs + deep @ self._deep[:, 1:] + self._biases).tolist()
        quality = GOOD_QUALITY + QUALITY_STEP * (sound - GOOD_ODDS)
        return Verdict(clip(beat, -CERTAIN, CERTAIN), clip(quality, 0, 100))
