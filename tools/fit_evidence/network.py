"""Fits the network by Adam on the cross-entropy of its two outputs."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Singles = NDArray[np.float32]
Weights = tuple[tuple[int, int], list[list[int]]]

STEPS, BATCH, DECAY = 2000, 512, 1.5e-6  # steps between two looks at which examples are hard
SHRINKING = 0.04  # of the weights at each step, times the pace
WEIGHT_ONE = 64  # weights are stored in Q6


class Network:
    """A row of `units` is a unit's bias, its two output weights and its inputs' weights."""

    def __init__(self, units: int, inputs: int) -> None:
        self._rng = np.random.default_rng(0)
        self.values = self._rng.normal(0, 0.15, 2 + units * (3 + inputs)).astype(np.float32)
        self._inputs = inputs

    def _parts(self, values: Singles) -> tuple[Singles, Singles]:
        return values[:2], values[2:].reshape(-1, 3 + self._inputs)

    def rounded(self) -> Singles:
        return np.asarray(np.rint(self.values * WEIGHT_ONE).clip(-512, 511) / WEIGHT_ONE)

    def in_q6(self) -> Weights:
        biases, units = (part.astype(int).tolist() for part in self._parts(self.rounded() * 64))
        return (biases[0], biases[1]), units

    def _forward(self, values: Singles, features: Singles) -> tuple[Singles, Singles]:
        biases, units = self._parts(values)
        hidden = features @ units[:, 3:].T
        hidden += units[:, 0]
        np.maximum(hidden, 0, out=hidden)
        return hidden, hidden @ units[:, 1:3] + biases

    def log_odds(self, features: Singles, values: Singles | None = None) -> Singles:
        values = self.values if values is None else values
        pieces = np.array_split(features, len(features) // 4096 + 1)
        return np.concatenate([self._forward(values, piece)[1] for piece in pieces])

    def fit(
        self, features: Singles, answers: Singles, weight: Singles, spells: int, pace: float
    ) -> None:
        """Goes on from the present weights. `weight` has a column for each output."""
        total = weight.sum(axis=1, dtype=float)
        mean, square, gradient = (np.zeros_like(self.values) for _ in range(3))
        units, (to_biases, to_units) = self._parts(self.values)[1], self._parts(gradient)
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
                hidden, odds = self._forward(self.values, inputs)
                error = (expit(odds) - answers.take(batch, 0)) * pull.take(batch, 0)
                inner = error @ units[:, 1:3].T
                inner *= hidden > 0
                to_biases[:], to_units[:, 0] = ones @ error, ones @ inner
                to_units[:, 1:3], to_units[:, 3:] = hidden.T @ error, inner.T @ inputs
                gradient += DECAY * self.values
                mean += 0.1 * (gradient - mean)
                square += 0.002 * (gradient**2 - square)
                rate = pace * (1 - step / (spells * STEPS)) * (1 - 0.998**step) ** 0.5
                self.values *= 1 - rate * SHRINKING
                self.values -= rate * mean / (np.sqrt(square) + 1e-8)
                self.values[np.abs(self.values) < 1e-12] = 0  # subnormal numbers are slow
