"""Fits one network to its examples: once for each fold and once for all patients, side by side."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_ref.delineators.contour.network import Network
from embecg_ref.setup import Floats
from tracks import NO_WAVE, SOME_WAVE

BATCH, LEARNING_RATE = 128, 0.03
RIGHT_BLURS = 3  # how far from the annotation an answer is still right


class Examples(NamedTuple):
    """What a network was asked. `inputs` and `times` have a row for each place, the rest a beat."""

    inputs: NDArray[np.float32]
    times: NDArray[np.float32]
    places: NDArray[np.int64]
    truth: Floats
    source: NDArray[np.str_]
    altered: NDArray[np.bool_]
    patient: NDArray[np.str_]


class Recipe(NamedTuple):
    units: int
    blur_ms: float  # how far a place may be from the annotation and still be right
    error_ms: float  # the scale of the penalty on the mean place's error; 0 for a choice of peak
    jitter: float = 0.2  # noise on the inputs, in their SDs, against learning patients by heart
    decay: float = 3e-4
    odds: float = 0  # bits in favour of a wave that may be absent
    steps: int = 4000


def fit(
    name: str, recipe: Recipe, examples: Examples, weights: Floats, shown: NDArray[np.bool_]
) -> list[Network]:
    """A network for each row of `shown`, which says what beats it learns from.

    Adam on the cross-entropy over each beat's places, plus a Huber loss on their mean.
    """
    rng, models = np.random.default_rng(0), len(shown)
    centre, spread = examples.inputs.mean(0), examples.inputs.std(0) + 0.02
    inputs = np.column_stack([(examples.inputs - centre) / spread, np.ones_like(examples.times)])
    starts = np.cumsum(examples.places) - examples.places
    wanted, usable = _wanted(examples, starts, recipe.blur_ms)
    weights = weights * usable
    shares = (shown * weights.sum() / (shown @ weights)[:, None] / BATCH).astype("f4")
    width = len(centre)
    jitter = rng.normal(0, recipe.jitter, (8192, width + 1)).astype("f4")
    jitter[:, width] = 0  # the input that carries the bias
    decay = np.append(np.full(width, recipe.decay), 0).astype("f4")

    first = rng.normal(0, 0.6 / width**0.5, (recipe.units, width + 1))
    first[:, width] = 0.2
    start = (first, [np.resize([0.5, -0.5, -0.5], recipe.units)], [0])
    first, gain, offset = parameters = [np.array([one] * models, "f4") for one in start]
    means, squares = ([np.zeros_like(one) for one in parameters] for _ in range(2))
    batches = rng.choice(len(weights), (recipe.steps, BATCH), p=weights / weights.sum())
    for step, batch in enumerate(batches):
        counts = examples.places[batch]
        heads, owner = np.cumsum(counts) - counts, np.repeat(np.arange(BATCH), counts)
        rows = np.arange(len(owner)) + (starts[batch] - heads)[owner]
        x = inputs[rows] + jitter[rng.integers(len(jitter) - len(rows)) :][: len(rows)]
        hidden = np.maximum(first.reshape(-1, width + 1) @ x.T, 0).reshape(models, recipe.units, -1)
        scores = (gain @ hidden)[:, 0] + offset
        truth = examples.truth[batch].astype("f4")
        slope = _slope(recipe, scores, heads, owner, examples.times[rows], wanted[rows], truth)
        slope *= shares[:, batch[owner]]
        back = ((hidden > 0) * slope[:, None]).reshape(-1, len(rows)) @ x
        gradients = (
            back.reshape(first.shape) * gain.transpose(0, 2, 1) + decay * first,
            slope[:, None] @ hidden.transpose(0, 2, 1) + recipe.decay * gain,
            slope.sum(1, keepdims=True) * (not recipe.error_ms),
        )
        rate = LEARNING_RATE * min(1, 1.5 * (1 - step / recipe.steps))
        for value, gradient, mean, square in zip(
            parameters, gradients, means, squares, strict=True
        ):
            mean += (gradient - mean) / 10
            square += (gradient**2 - square) / 100
            value -= rate * mean / (np.sqrt(square / (1 - 0.99 ** (step + 1))) + 1e-7)

    plain = first[..., :width].astype(float) / spread
    units = np.dstack([gain[:, 0] / np.log(2), first[..., width] - plain @ centre, plain])
    bits = offset[:, 0] / np.log(2) + recipe.odds
    return [Network(name, float(bits[model]), units[model]) for model in range(models)]


def mistaken(recipe: Recipe, examples: Examples, scores: Floats) -> NDArray[np.bool_]:
    """For each beat, whether the answer that `scores` give is at odds with the annotation."""
    starts = np.cumsum(examples.places) - examples.places
    top = np.maximum.reduceat(scores, starts)
    behind = scores - np.repeat(top, examples.places)
    odds = np.exp2(behind) if recipe.error_ms else (behind == 0).astype(float)
    answer = np.add.reduceat(odds * examples.times, starts) / np.add.reduceat(odds, starts)
    near = np.abs(answer - examples.truth) < RIGHT_BLURS * recipe.blur_ms
    right = near | (examples.truth == SOME_WAVE)
    return np.asarray(
        ~np.where((top > 0) | bool(recipe.error_ms), right, examples.truth == NO_WAVE)
    )


def _wanted(
    examples: Examples, starts: NDArray[np.int64], blur_ms: float
) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """The odds that each place should get, and the beats for which some answer is right."""
    distance = np.abs(examples.times - np.repeat(examples.truth, examples.places)) / blur_ms
    odds = np.exp(-(distance**2) / 2)
    odds /= np.repeat(np.add.reduceat(odds, starts), examples.places) + 1e-30
    return odds.astype("f4"), (np.minimum.reduceat(distance, starts) < RIGHT_BLURS) | np.isinf(
        examples.truth
    )


def _slope(
    recipe: Recipe,
    scores: NDArray[np.float32],
    heads: NDArray[np.int64],
    owner: NDArray[np.int64],
    times: NDArray[np.float32],
    wanted: NDArray[np.float32],
    truth: NDArray[np.float32],
) -> NDArray[np.float32]:
    """Of the loss by each score. A beat's places start at `heads`; `owner` is a place's beat."""
    top = np.maximum(np.maximum.reduceat(scores, heads, 1), -50)
    odds = np.exp(np.maximum(scores - top[:, owner], -30))
    total = np.add.reduceat(odds, heads, 1)
    if not recipe.error_ms:  # "no wave" competes with a score of 0
        anywhere = (truth == SOME_WAVE)[owner] * odds / total[:, owner]
        return np.asarray(odds / (total + np.exp(-top))[:, owner] - wanted - anywhere)
    odds /= total[:, owner]
    at = times / recipe.error_ms
    mean = np.add.reduceat(odds * at, heads, 1)
    error = np.clip(mean - truth / recipe.error_ms, -3, 3)
    return np.asarray(odds - wanted + error[:, owner] * odds * (at - mean[:, owner]))
