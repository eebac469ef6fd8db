"""Turns a candidate's features into the log-odds of a beat."""

from collections.abc import Callable

import numpy as np

from embecg_ref.detectors.evidence.features import Features
from embecg_ref.detectors.evidence.shape import Candidate
from embecg_ref.setup import Floats

SURE = 3.0  # log-odds at which a beat is reported at once
TALL = 0.5  # octaves under the tallest nearby within which a candidate stands out
HUM = 2.75  # so much signal under so small an envelope is hum
SPIKE = -1.5  # and so little is a spike that the shape has passed over
ALIKE = -1.5  # the image of the usual beat, at its size, is most likely a beat

Judge = Callable[[Candidate, Features], float]


class Network:
    """One hidden layer of rectifiers. Each row is a unit's bias, weights and output weight."""

    def __init__(self, rows: Floats, bias: float) -> None:
        self.rows, self.bias = rows, bias

    @classmethod
    def from_q6(cls, bias: int, rows: list[list[int]]) -> "Network":
        return cls(np.array(rows) / 64, bias / 64)

    def __call__(self, candidate: Candidate, features: Features) -> float:
        # Two rules for what the networks have seen too little of.
        steepness = features["steepness"]
        if max(steepness, features["bulk"]) > HUM or steepness < SPIKE:
            return -SURE
        tall = min(features["over_level"], features["over_tallest"]) > -TALL
        familiar = tall and features["from_usual"] < ALIKE
        hidden = self.rows[:, 1:-1] @ list(features.values()) + self.rows[:, 0]
        return float(np.maximum(hidden, 0) @ self.rows[:, -1] + self.bias + SURE * familiar)
