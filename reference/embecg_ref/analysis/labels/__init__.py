"""Labels each beat N, S, V or Q from its shape and timing."""

import numpy as np

from embecg_ref.analysis.labels.features import BeatFeatures
from embecg_ref.analysis.labels.weights import NEURONS
from embecg_ref.analysis.module import Beat, Module
from embecg_ref.setup import Floats, Setup


class Labels(Module):
    def __init__(self, setup: Setup) -> None:
        self._features = BeatFeatures(setup.fs)
        self._threshold = NEURONS[0] / 256
        self._neurons = np.reshape(NEURONS[1:], (-1, 27)) / 256
        self._last = ""

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        seen = self._features
        inputs = seen(clean, r, before, after, beat.get("p_match", 0) / 100)
        hidden = np.maximum(self._neurons[:, :-2] @ inputs + self._neurons[:, -2], 0)
        limit = -3 / 64 - 2 * seen.irregularity
        early = seen.early < limit and seen.irregularity < 0.9 / 16
        if hidden @ self._neurons[:, -1] > self._threshold and inputs[0] > 1 / 8:
            self._last = "V"
        elif inputs[0] > 0.5 and seen.novelty > 0.4:
            self._last = "Q"
        elif early and (self._last == "S" or (self._last == "N" and seen.step < limit)):
            self._last = "S"
        else:
            self._last = "N"
        beat["label"] = ord(self._last)
