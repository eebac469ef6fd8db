"""Collects what the contour delineator's networks see, and fits them to the annotations."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_ref.delineators.contour import Contour
from embecg_ref.delineators.contour.network import CONTEXT_RANGES, WEIGHT_SCALE, Network
from embecg_ref.delineators.delineator import Marks
from embecg_ref.setup import Floats, Setup
from tracks import MARKS, NO_WAVE, QRS_OFF, QRS_ON, Track

Networks = dict[str, Network]

# Of one beat. The first leads count most; in QTDB the marks were made looking at both.
WEIGHTS = {
    "qtdb": 1.7, "qtdb-other": 0.2, "ludb": 1.5, "ludb-other": 0.3, "no-p": 0.4, "generated": 0.25,
}  # fmt: skip
ALTERED_WEIGHT = 0.4
# QTDB leaves some visible P waves unmarked; LUDB does not, and has few beats without one.
NO_WAVE_WEIGHTS = {"qtdb": 0.3, "qtdb-other": 0.5, "ludb": 5, "generated": 1.3}
WARM_UP_BEATS = 6
PATIENCE_S = 1.1  # after this the pipeline finishes a beat without knowing the next
SHORT_RECORD_BEATS = 10  # altered tracks start afresh this often, as short records do
# Bits in favour of each wave that may be absent: a miss is worse than a doubtful mark.
ODDS = {"p_peak": 1.8, "t_peak": 3}
STEPS, BATCH, LEARNING_RATE = 2500, 128, 0.03


class Recipe(NamedTuple):
    units: int
    blur_ms: float  # how far a place may be from the annotation and still be right
    error_ms: float  # the scale of the penalty on the mean place's error; 0 for a choice of peak
    decay: float = 3e-4
    generated: float = 1  # a factor on the weight of generated beats


RECIPES = {
    "qrs_on": Recipe(5, 6, 15), "qrs_off": Recipe(12, 7, 8, 1e-4),
    "t_on": Recipe(3, 14, 30), "t_peak": Recipe(6, 20, 0), "t_off": Recipe(6, 14, 25),
    "p_off": Recipe(4, 9, 15), "p_peak": Recipe(12, 15, 0, generated=4.8), "p_on": Recipe(4, 9, 15),
}  # fmt: skip


class Example(NamedTuple):
    inputs: NDArray[np.float32]
    times: Floats
    truth: float
    source: str
    altered: bool
    patient: str

    @property
    def weight(self) -> float:
        factor = NO_WAVE_WEIGHTS.get(self.source, 1) if self.truth == NO_WAVE else 1
        return WEIGHTS[self.source] * factor * (ALTERED_WEIGHT if self.altered else 1)


@dataclass
class Watched(Network):
    """Notes what it is asked. With `rng`, it errs as often as it doubts, as it will on new data."""

    asked: list[tuple[Floats, Floats]] = field(default_factory=list)
    rng: np.random.Generator | None = None

    def scores(self, places: Floats, context: dict[str, float], times: Floats) -> Floats:
        self.asked.append((self.inputs(places, context), times))
        scores = super().scores(places, context, times)
        return scores + self.rng.gumbel(size=len(times)) / np.log(2) if self.rng else scores


def blank_networks() -> Networks:
    return {
        name: Network(name, 0, np.zeros((1, 18 + stop - first)))
        for name, (first, stop) in CONTEXT_RANGES.items()
    }


def delineated(
    track: Track, networks: Networks, thorough: bool = False
) -> Iterator[tuple[int, Marks]]:
    """The marks of each annotated beat and the few before it."""
    twin = Contour(Setup(track.fs))
    twin.networks, twin.thorough = networks, thorough
    twin.restart(track.clean())
    annotated = ~np.isnan(track.marks).all(1)
    rr = np.diff(track.r, prepend=track.r[:1], append=track.r[-1:]).tolist()
    for i, r in enumerate(track.r.tolist()):
        if track.altered and i % SHORT_RECORD_BEATS == 0:
            twin.restart(twin.clean)
        if annotated[i : i + WARM_UP_BEATS].any():
            after = rr[i + 1] if rr[i + 1] <= PATIENCE_S * track.fs else 0
            yield i, twin.delineate(r + 2 * track.fs, rr[i], after)


def collect(
    tracks: list[Track], networks: Networks, rng: np.random.Generator
) -> dict[str, list[Example]]:
    examples = defaultdict(list)
    for track in tracks:
        watched = {name: Watched(name, one.offset, one.units) for name, one in networks.items()}
        watched["t_peak"].rng = watched["p_peak"].rng = rng if track.altered else None
        truths = (track.marks - track.r[:, None]) * 1000 / track.fs
        origin = (track.source, track.altered, track.patient)
        for i, _ in delineated(track, dict(watched), thorough=True):
            misplaced = truths[i, QRS_ON] > 0 or truths[i, QRS_OFF] < -10
            for name, truth in zip(MARKS, truths[i], strict=True):
                if watched[name].asked:
                    inputs, times = watched[name].asked.pop()
                    within_reach = np.abs(times - truth).min() < 3 * RECIPES[name].blur_ms
                    if not misplaced and (within_reach or truth == NO_WAVE):
                        examples[name].append(Example(inputs.astype("f4"), times, truth, *origin))
    return examples


def fit(name: str, examples: list[Example], steps: int = STEPS) -> Network:
    """Adam on the cross-entropy over each beat's places, plus a Huber loss on their mean."""
    recipe, rng = RECIPES[name], np.random.default_rng(0)
    every = np.concatenate([one.inputs for one in examples])
    centre, spread = every.mean(0), every.std(0) + 0.02
    inputs, times, wanted = _padded(examples, recipe, centre, spread)
    truth = np.array([one.truth for one in examples], "f4")
    weights = np.array([one.weight for one in examples])
    weights[[one.source == "generated" for one in examples]] *= recipe.generated

    first = rng.normal(0, 0.6 / len(centre) ** 0.5, (len(centre), recipe.units))
    start = (first, np.full(recipe.units, 0.2), np.resize([0.5, -0.5, -0.5], recipe.units), [0])
    first, bias, gain, offset = parameters = [np.array(one, "f4") for one in start]
    means, squares = ([np.zeros_like(one) for one in parameters] for _ in range(2))
    batches = rng.choice(len(examples), (steps, BATCH), p=weights / weights.sum())
    for step, batch in enumerate(batches):
        x, at = inputs[batch].reshape(-1, len(centre)), times[batch]
        hidden = np.maximum(x @ first + bias, 0)
        scores = np.where(np.isnan(at), -1e4, (hidden @ gain + offset).reshape(BATCH, -1))
        odds = np.exp(scores - (top := np.maximum(scores.max(1, keepdims=True), -50)))
        odds /= odds.sum(1, keepdims=True) + (np.exp(-top) if name in ODDS else 1e-30)
        slope = odds - wanted[batch]
        if recipe.error_ms:
            at = np.nan_to_num(at) / recipe.error_ms
            mean = (odds * at).sum(1, keepdims=True)
            slope += (
                np.clip(mean - truth[batch, None] / recipe.error_ms, -3, 3) * odds * (at - mean)
            )
        slope = slope.ravel() / BATCH
        back = (hidden > 0) * slope[:, None] * gain
        gradients = (
            x.T @ back + recipe.decay * first,
            back.sum(0),
            slope @ hidden + recipe.decay * gain,
            slope.sum() * (name in ODDS),
        )
        rate = LEARNING_RATE * min(1, 2 * (1 - step / steps))
        for value, gradient, mean, square in zip(
            parameters, gradients, means, squares, strict=True
        ):
            mean += (gradient - mean) / 10
            square += (gradient**2 - square) / 100
            value -= rate * mean / (np.sqrt(square / (1 - 0.99 ** (step + 1))) + 1e-7)

    first = first / spread[:, None]
    units = np.column_stack([gain / np.log(2), bias - centre @ first, first.T]).astype(float)
    bits = float(offset[0]) / np.log(2) + ODDS.get(name, 0)
    return Network(name, float(_rounded(bits)), _rounded(units))


def _padded(
    examples: list[Example], recipe: Recipe, centre: Floats, spread: Floats
) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.float32]]:
    """Standardised inputs, the places' times (NaN past the last) and the odds they should get."""
    size = (len(examples), max(len(one.times) for one in examples))
    inputs, times = np.zeros((*size, len(centre)), "f4"), np.full(size, np.nan, "f4")
    for i, one in enumerate(examples):
        inputs[i, : len(one.times)], times[i, : len(one.times)] = one.inputs, one.times
    distance = (times - np.array([[one.truth] for one in examples], "f4")) / recipe.blur_ms
    wanted = np.nan_to_num(np.exp(-(distance**2) / 2))
    return (inputs - centre) / spread, times, wanted / (wanted.sum(1, keepdims=True) + 1e-30)


def _rounded(values: Floats | float) -> Floats:
    return np.asarray(np.rint(np.multiply(values, WEIGHT_SCALE)) / WEIGHT_SCALE)
