"""Fits the network by Adam on the cross-entropy of its two outputs."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from embecg.detectors.evidence.layout import ALL_INPUTS, DEEP, FULLEST, ONE

Singles = NDArray[np.float32]
Weights = tuple[tuple[int, int], list[list[int]]]

STEPS, BATCH, DECAY = 2000, 512, 2e-5  # steps between two looks at which examples are hard
SHRINKING = 0.04  # of the weights at each step, times the pace
WEIGHT_ONE = 64  # weights are stored in Q6
_FED = slice(1, 3 + DEEP)  # of a first unit's row: its weights in the outputs and the deep units
_INPUTS = slice(3 + DEEP, None)


def _parts(values: Singles) -> tuple[Singles, Singles, Singles]:
    """The outputs' biases, the deep units' rows and the first units', as the detector has them."""
    biases, deep, first = np.split(values, [2, 2 + 3 * DEEP])
    return biases, deep.reshape(DEEP, 3), first.reshape(-1, 3 + DEEP + ALL_INPUTS)


def _forward(parts: tuple[Singles, ...], features: Singles) -> tuple[Singles, Singles, Singles]:
    """What the first units give, the deep ones, and the outputs."""
    biases, deep, first = parts
    hidden = features @ first[:, _INPUTS].T
    hidden += first[:, 0]
    fed = hidden.clip(0, FULLEST / ONE, out=hidden) @ first[:, _FED]
    deeper = (fed[:, 2:] + deep[:, 0]).clip(0, FULLEST / ONE)
    return hidden, deeper, fed[:, :2] + deeper @ deep[:, 1:] + biases


class Network:
    def __init__(self, units: int) -> None:
        self._rng = np.random.default_rng(0)
        count = 2 + 3 * DEEP + units * (3 + DEEP + ALL_INPUTS)
        self.values = self._rng.normal(0, 0.15, count).astype(np.float32)

    def rounded(self) -> Singles:
        return np.asarray(np.rint(self.values * WEIGHT_ONE).clip(-512, 511) / WEIGHT_ONE)

    def in_q6(self) -> Weights:
        biases, deep, first = (x.astype(int).tolist() for x in _parts(self.rounded() * WEIGHT_ONE))
        return (biases[0], biases[1]), deep + first

    def log_odds(self, features: Singles, values: Singles | None = None) -> Singles:
        parts = _parts(self.values if values is None else values)
        pieces = np.array_split(features, len(features) // 4096 + 1)
        return np.concatenate([_forward(parts, piece)[2] for piece in pieces])

    def fit(
        self, features: Singles, answers: Singles, weight: Singles, spells: int, pace: float
    ) -> None:
        """Goes on from the present weights. `weight` has a column for each output."""
        total = weight.sum(axis=1, dtype=float)
        mean, square, gradient = (np.zeros_like(self.values) for _ in range(3))
        parts = _, deep, first = _parts(self.values)
        to_biases, to_deep, to_first = _parts(gradient)
        ones = np.ones(BATCH, np.float32)
        for spell in range(spells):
            # Most candidates are easy: draw the hard ones more often, and weigh them less.
            hardness = (np.abs(expit(self.log_odds(features)) - answers) * weight).sum(axis=1)
            chance = np.sqrt(hardness * total) + 0.03 * total + 1e-9
            share = (chance.sum() / total.sum() / chance / BATCH).astype(np.float32)
            drawn = np.repeat(
                np.arange(len(chance)), self._rng.multinomial(STEPS * BATCH, chance / chance.sum())
            )
            batches = self._rng.permutation(drawn).reshape(STEPS, BATCH)
            pull = weight * share[:, None]
            for step, batch in enumerate(batches, 1 + spell * STEPS):
                inputs = features.take(batch, 0)
                hidden, deeper, odds = _forward(parts, inputs)
                error = (expit(odds) - answers.take(batch, 0)) * pull.take(batch, 0)
                fed = np.hstack([error, error @ deep[:, 1:].T * (deeper > 0)])
                inner = fed @ first[:, _FED].T
                inner *= hidden > 0
                to_biases[:], to_deep[:, 0] = np.split(ones @ fed, [2])
                to_deep[:, 1:], to_first[:, 0] = deeper.T @ error, ones @ inner
                to_first[:, _FED], to_first[:, _INPUTS] = hidden.T @ fed, inner.T @ inputs
                gradient += DECAY * self.values
                mean += 0.1 * (gradient - mean)
                square += 0.002 * (gradient**2 - square)
                rate = pace * (1 - step / (spells * STEPS)) * (1 - 0.998**step) ** 0.5
                self.values *= 1 - rate * SHRINKING
                self.values -= rate * mean / (np.sqrt(square) + 1e-8)
                self.values[np.abs(self.values) < 1e-12] = 0  # subnormal numbers are slow
