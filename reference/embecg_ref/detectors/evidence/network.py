"""Turns a candidate's features into the log-odds of a beat, and its quality."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from embecg_ref.analysis.module import GOOD_QUALITY
from embecg_ref.detectors.evidence.features import CERTAIN, Features
from embecg_ref.detectors.evidence.shape import Candidate, clip

SURE = 3.0  # log-odds at which a beat is reported at once
WIDEST = 4  # beyond this, either way, a feature counts no further
GOOD_ODDS, QUALITY_STEP = 1.5, 10


class Verdict(NamedTuple):
    odds: float
    quality: float


Judge = Callable[[Candidate, Features], Verdict]


class Network:
    """One layer of rectifiers, from Q6. A row is a unit's bias, output weights and weights."""

    def __init__(self, biases: tuple[int, int], units: list[list[int]]) -> None:
        self._biases, self._units = np.array(biases) / 64, np.array(units) / 64

    def __call__(self, candidate: Candidate, features: Features) -> Verdict:
        inputs = np.array(list(features.values())).clip(-WIDEST, WIDEST)
        hidden = self._units[:, 3 : 3 + len(inputs)] @ inputs + self._units[:, 0]
        beat, sound = (np.maximum(hidden, 0) @ self._units[:, 1:3] + self._biases).tolist()
        quality = GOOD_QUALITY + QUALITY_STEP * (sound - GOOD_ODDS)
        return Verdict(clip(beat, -CERTAIN, CERTAIN), clip(quality, 0, 100))
