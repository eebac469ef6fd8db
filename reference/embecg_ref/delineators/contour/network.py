"""The small networks that score places on a contour."""

import json
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import NDArray

from embecg_ref.setup import Floats

WEIGHT_SCALE = 256
CONTEXT = (
    "fill", "sharpness", "onset", "width", "period", "size", "clutter", "noise",
    "wobble", "t_wobble", "irregularity", "sway", "unseen", "prematurity",
)  # fmt: skip
# What each network knows of the beat as a whole, as a range of CONTEXT.
CONTEXT_RANGES = {
    "qrs_on": (0, 2), "qrs_off": (0, 3), "t_on": (3, 6), "t_peak": (3, 8), "t_off": (3, 6),
    "p_off": (3, 6), "p_peak": (3, 14), "p_on": (3, 6),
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
        return self.run(self.inputs(places, context))

    def run(self, inputs: Floats | NDArray[np.float32]) -> Floats:
        hidden = inputs @ self.units[:, 2:].T + self.units[:, 1]
        return np.asarray(np.maximum(hidden, 0) @ self.units[:, 0] + self.offset)

    def expected(self, places: Floats, context: dict[str, float], times: Floats) -> float:
        return mean_by_odds(times, self.scores(places, context, times))


def mean_by_odds(times: Floats, scores: Floats) -> float:
    odds = np.exp2(scores - scores.max())
    return float(odds @ times / odds.sum())


@cache
def stored_fit() -> dict[str, Any]:
    """Each network's offset and units in Q8, and what that `rounding` costs."""
    return dict(json.loads(resources.files(__package__).joinpath("weights.json").read_text()))


@cache
def fitted_networks() -> dict[str, Network]:
    return {
        name: Network(name, offset / WEIGHT_SCALE, np.array(units) / WEIGHT_SCALE)
        for name, (offset, *units) in stored_fit().items()
        if name in CONTEXT_RANGES
    }


def soften(value: Floats | float, knee: float) -> Floats:
    """Into -1 to 1, reaching a half at `knee`: small values keep their detail."""
    return np.asarray(value / (np.abs(value) + knee))
