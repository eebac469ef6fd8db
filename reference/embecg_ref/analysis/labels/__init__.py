"""Labels each beat N, S, V or Q from its shape and timing."""

from collections.abc import Sequence

from embecg_ref.analysis.labels.features import BeatFeatures
from embecg_ref.analysis.labels.weights import HIDDEN, OUTPUT
from embecg_ref.analysis.module import Beat, Module
from embecg_ref.analysis.network import Layers
from embecg_ref.setup import Floats, Setup

RUN_MS, RUN_ODDS = 667, 2


def decide(odds: Sequence[float], rr_ms: float, last: str) -> str:
    """From the log odds of S, V and Q against N. A fast ventricular run tends to go on."""
    s, v, q = odds
    choices = [0, s, v + RUN_ODDS * (last == "V" and 0 < rr_ms < RUN_MS - 0.5), q]
    return "NSVQ"[choices.index(max(choices))]


class Labels(Module):
    def __init__(self, setup: Setup) -> None:
        self._features = BeatFeatures(setup.fs)
        self._network = Layers(HIDDEN, OUTPUT)
        self._label = "N"

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        odds = self._network(self._features(clean, beat, r, after))
        self._label = decide(odds.tolist(), beat.get("rr_ms", 0), self._label)
        beat["label"] = ord(self._label)
