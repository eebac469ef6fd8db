"""Fits one small network by Adam on the cross-entropy."""

import numpy as np
from scipy.special import expit

from embecg_ref.setup import Floats

SPELLS, STEPS, BATCH, DECAY = 6, 3000, 256, 5e-6
WEIGHT_ONE = 64  # weights are stored in Q6


def fit(features: Floats, truth: Floats, weight: Floats, units: int) -> tuple[Floats, float]:
    """Rows of (bias, weights, output weight) and the output's bias, all rounded to Q6."""
    rng = np.random.default_rng(0)
    inputs = np.column_stack([np.ones(len(features)), features])
    rows = rng.normal(0, 0.2, (units, inputs.shape[1] + 1))
    rows[:, -1] = np.resize([0.5, -0.5], units)
    values = np.append(rows, 0.0)
    mean, square = np.zeros_like(values), np.zeros_like(values)
    rows = values[:-1].reshape(units, -1)  # a view

    def forward(chosen: Floats | slice) -> tuple[Floats, Floats]:
        hidden = np.maximum(inputs[chosen] @ rows[:, :-1].T, 0)
        return hidden, expit(hidden @ rows[:, -1] + values[-1]) - truth[chosen]

    for spell in range(SPELLS):
        # Most candidates are easy: draw the hard ones more often, and weigh them less.
        chance = weight * (np.abs(forward(slice(None))[1]) + 0.02)
        share = weight / weight.sum() * chance.sum() / chance / BATCH
        batches = rng.choice(len(inputs), (STEPS, BATCH), p=chance / chance.sum())
        for step, batch in enumerate(batches, 1 + spell * STEPS):
            hidden, error = forward(batch)
            error *= share[batch]
            inner = (np.outer(error, rows[:, -1]) * (hidden > 0)).T @ inputs[batch]
            gradient = np.append(np.column_stack([inner, error @ hidden]), error.sum())
            gradient += DECAY * values
            mean += 0.1 * (gradient - mean)
            square += 0.001 * (gradient**2 - square)
            pace = 0.015 * (1 - step / (SPELLS * STEPS)) * np.sqrt(1 - 0.999**step)
            values -= pace * mean / (np.sqrt(square) + 1e-8)
    values = np.clip(np.rint(values * WEIGHT_ONE), -1023, 1023) / WEIGHT_ONE
    return values[:-1].reshape(units, -1), float(values[-1])
