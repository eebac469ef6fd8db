"""Labels each beat N, S, V or Q from its shape and timing."""

from collections.abc import Sequence

import numpy as np

from embecg_ref.analysis.labels.features import APART, CHANGE, DOUBT, BeatFeatures
from embecg_ref.analysis.labels.weights import HIDDEN, OUTPUT
from embecg_ref.analysis.module import Beat, Module
from embecg_ref.analysis.network import Layers
from embecg_ref.setup import Floats, Setup

RUN_MS = 667


def run_odds(inputs: Floats, rr_ms: float | Floats) -> Floats:
    """What V gains in a run. A fast one tends to go on, with a clear beat that is more like the
    last than the usual one."""
    odds = 4 + 5 * (inputs[..., APART] - inputs[..., CHANGE]) - 8 * inputs[..., DOUBT]
    return np.asarray(odds * ((rr_ms > 0) & (rr_ms < RUN_MS - 0.5)))


def decide(odds: Sequence[float], in_run: float, last: str) -> str:
    """From the log odds of S, V and Q against N, and `run_odds`. `last` has four labels.

    A run of three may go on across one captured beat.
    """
    s, v, q = odds
    choices = [0, s, v + in_run * (last[3] == "V" or last[:3] == "VVV"), q]
    return "NSVQ"[choices.index(max(choices))]


class Labels(Module):
    def __init__(self, setup: Setup) -> None:
        self._features = BeatFeatures(setup.fs)
        self._network = Layers(HIDDEN, OUTPUT)
        self._last = "NNNN"

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        inputs = self._features(clean, beat, r, after)
        in_run = float(run_odds(inputs, beat.get("rr_ms", 0)))
        label = decide(self._network(inputs).tolist(), in_run, self._last)
        beat["label"], self._last = ord(label), self._last[1:] + label
