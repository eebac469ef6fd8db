"""Fits a network of one hidden layer, and writes it for the board and for the twin."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from embecg_ref.analysis.network import ONE, Layers
from embecg_ref.setup import Floats

ROOT = Path(__file__).resolve().parents[2]
FOLDS = 5
_BATCH, _PACE = 512, 0.02
_SEED = 0
_LARGEST = (1 << 9) - 1


class Examples(NamedTuple):
    """The beats of one recording."""

    inputs: Floats
    allowed: np.ndarray  # whether each class would be right
    weights: Floats  # 0 for those that are not fitted
    patient: int


def _gradient(hidden: Floats, output: Floats, inputs: Floats, allowed: Floats) -> Floats:
    """Of the mean cross entropy. An example is a column, whose first input is 1."""
    active = np.maximum(hidden @ inputs, 0)
    odds = np.exp(np.clip(output[:, :1] + output[:, 1:] @ active, -30, 30))
    total, right = 1 + odds.sum(axis=0), allowed[0] + (odds * allowed[1:]).sum(axis=0)
    error = odds * (1 / total - allowed[1:] / right) / len(total)
    back = (output[:, 1:].T @ error) * (active > 0)
    slopes = back @ inputs.T, np.column_stack([error.sum(axis=1), error @ active.T])
    return np.concatenate(slopes, axis=None)


def fit(
    examples: list[Examples], neurons: int, jitter: float, decay: float, steps: int = 6000
) -> Layers:
    """The outputs are the log odds of each further class against the first.

    By Adam, on examples drawn by their weights. Noise of `jitter` deviations on every input keeps
    the network from leaning on any one, which is what carries over to other patients.
    """
    inputs, allowed, weights = (
        np.concatenate([one[k][one.weights > 0] for one in examples]) for k in range(3)
    )
    mean, deviation = inputs.mean(axis=0), inputs.std(axis=0) + 0.02
    inputs = np.insert((inputs - mean) / deviation, 0, 1, axis=1).astype(np.float32)
    random, width, outputs = np.random.default_rng(_SEED), inputs.shape[1], allowed.shape[1] - 1
    noise = jitter * random.standard_normal((20 * _BATCH, width), np.float32)
    noise[:, 0] = 0
    flat = random.normal(0, 0.1, neurons * width + outputs * (neurons + 1)).astype(np.float32)
    hidden = flat[: neurons * width].reshape(neurons, width)
    output = flat[neurons * width :].reshape(outputs, neurons + 1)
    drawn = np.repeat(
        np.arange(len(weights)), random.multinomial(steps * _BATCH, weights / weights.sum())
    )
    momentum, power = np.zeros_like(flat), np.full_like(flat, 1e-4)
    for step, batch in enumerate(random.permutation(drawn).reshape(steps, _BATCH)):
        noisy = inputs[batch] + noise[random.integers(len(noise) - _BATCH) :][:_BATCH]
        gradient = _gradient(hidden, output, noisy.T, allowed[batch].T) + decay * flat
        momentum += (gradient - momentum) / 10
        power += (gradient**2 - power) / 200
        flat -= _PACE * (1 - step / steps) * momentum / np.sqrt(power + 1e-12)
    hidden[:, 1:] /= deviation
    hidden[:, 0] -= hidden[:, 1:] @ mean
    return _rounded(hidden, output, mean)


def _rounded(hidden: Floats, output: Floats, mean: Floats) -> Layers:
    """Each neuron is scaled so that its weights in and out are of a size, to suit their 10 bits.
    Its bias makes up for their rounding at the `mean` inputs."""
    inward, outward = np.abs(hidden[:, 1:]).max(axis=1), np.abs(output[:, 1:]).max(axis=0)
    scales = np.sqrt((outward + 1e-3) / (inward + 1e-3))
    hidden, output = ONE * hidden * scales[:, None], ONE * output / np.append(1, scales)
    weights = np.clip(np.rint(hidden[:, 1:]), -_LARGEST, _LARGEST)
    hidden = np.column_stack([hidden[:, 0] + (hidden[:, 1:] - weights) @ mean, weights])
    output[:, 1:] = output[:, 1:].clip(-_LARGEST, _LARGEST)
    return Layers(*(np.rint(one).astype(int).tolist() for one in (hidden, output)))


def held_out(examples: list[Examples], fitter: Callable[[list[Examples]], Layers]) -> list[Floats]:
    """The outputs for each recording, from a fit that saw none of its patient's fold."""
    fits = [fitter([one for one in examples if one.patient % FOLDS != k]) for k in range(FOLDS)]
    return [fits[one.patient % FOLDS](one.inputs) for one in examples]


def _packed(neuron: list[int]) -> list[int]:
    weights = np.pad(neuron[1:], (0, (1 - len(neuron)) % 3))
    triples = weights.reshape(-1, 3) + np.array([0, _LARGEST + 1, _LARGEST + 1])
    return [neuron[0], *(triples @ [1 << 20, 1 << 10, 1]).tolist()]


def _lines(rows: list[str]) -> str:
    indents = {"initial_indent": "    ", "subsequent_indent": "    "}
    return "".join(textwrap.fill(f"{row},", 100, **indents) + "\n" for row in rows)


def write(layers: Layers, path: str) -> None:
    """`path` is within the folder analysis."""
    heading = '"""Written by tools/fit_modules. Each neuron is a bias and its weights, in Q5."""\n'
    board, twin = f"{heading}\nfrom embecg._viper import table\n", heading
    for name, layer in (("HIDDEN", layers.hidden), ("OUTPUT", layers.output)):
        words = _lines([", ".join(map(str, _packed(neuron))) for neuron in layer])
        board += f"\n{name} = table([\n{words}])  # fmt: skip\n"
        twin += f"\n{name} = [\n{_lines(list(map(str, layer)))}]  # fmt: skip\n"
    for package, text in (("embecg", board), ("reference/embecg_ref", twin)):
        (ROOT / package / "analysis" / path).write_text(text, encoding="utf-8")
