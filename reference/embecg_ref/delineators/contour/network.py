"""The small networks that score places on a contour."""

import json
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from embecg_ref.setup import Floats

WEIGHT_SCALE = 256
CONTEXT = (
    "fill", "onset", "width", "period", "size", "clutter",
    "change", "irregularity", "unseen", "prematurity",
)  # fmt: skip
# What each network knows of the beat as a whole, as a range of CONTEXT.
CONTEXT_RANGES = {
    "qrs_on": (0, 1), "qrs_off": (0, 2), "t_on": (2, 5), "t_peak": (2, 6), "t_off": (2, 5),
    "p_off": (2, 5), "p_peak": (2, 10), "p_on": (2, 5),
}  # fmt: skip


@dataclass
class Network:
    """One layer of rectifiers. A score is the base-2 logarithm of a place's odds.

    Each row of `units` is a gain, a bias, and the weights of 16 inputs and then of the context.
    """

    name: str
    offset: float
    units: Floats

    def inputs(self, places: Floats, context: dict[str, float]) -> Floats:
        known = [context[name] for name in CONTEXT[slice(*CONTEXT_RANGES[self.name])]]
        return np.hstack([places, np.broadcast_to(known, (len(places), len(known)))])

    def scores(self, places: Floats, context: dict[str, float], times: Floats) -> Floats:
        """Of the places at `times`, which only the fitting needs to know."""
        hidden = self.inputs(places, context) @ self.units[:, 2:].T + self.units[:, 1]
        return np.asarray(np.maximum(hidden, 0) @ self.units[:, 0] + self.offset)

    def expected(self, places: Floats, context: dict[str, float], times: Floats) -> float:
        """The mean of `times` by their odds."""
        scores = self.scores(places, context, times)
        odds = np.exp2(scores - scores.max())
        return float(odds @ times / odds.sum())


@cache
def fitted_networks() -> dict[str, Network]:
    stored = json.loads(resources.files(__package__).joinpath("weights.json").read_text())
    return {
        name: Network(name, offset / WEIGHT_SCALE, np.array(units) / WEIGHT_SCALE)
        for name, (offset, *units) in stored.items()
    }


def soften(value: Floats | float, knee: float) -> Floats:
    """Into -1 to 1, reaching a half at `knee`: small values keep their detail."""
    return np.asarray(value / (np.abs(value) + knee))
