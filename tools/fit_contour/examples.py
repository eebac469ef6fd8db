"""Runs the twin over the tracks and notes what each network is asked.

A network's inputs depend on the marks made before it. Those are made by the annotations, with the
help of rough networks that have seen drawn beats only. So no patient shapes another's examples.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from embecg_lab.files import written_whole
from embecg_ref.delineators import contour
from embecg_ref.delineators.contour.network import CONTEXT_RANGES, Network
from embecg_ref.setup import Floats, Setup
from tracks import MARKS, NO_WAVE, QRS_OFF, QRS_ON, Track, copies, fluttering, generated, recorded
from training import Examples, Recipe, fit

WARM_UP_BEATS = 5
REPORTED_IN_TIME_S = 2.1  # a later R is not yet known when the pipeline finishes a beat
ROUGH_TRACKS = 300
BEYOND_MS = 20  # a wave that runs this far past its contour is beyond reach
# How closely the marks made here keep to the annotations. The odd wrong lobe is wanted.
LEEWAY_MS = {
    "p_on": 12, "p_peak": 25, "p_off": 12, "qrs_on": 8, "qrs_off": 10,
    "t_on": 20, "t_peak": 70, "t_off": 20,
}  # fmt: skip


@dataclass
class Guided(Network):
    """Notes what it is asked, and answers near the `truth` of the beat in hand."""

    rng: np.random.Generator
    truth: dict[str, float]
    asked: list[tuple[Floats, Floats, float]] = field(default_factory=list)

    def scores(self, places: Floats, context: dict[str, float], times: Floats) -> Floats:
        scores, truth = super().scores(places, context, times), self.truth[self.name]
        if np.isnan(truth):
            return scores
        is_peak = self.name.endswith("peak")
        if is_peak and self._beyond_reach(context):
            truth = NO_WAVE
        self.asked.append((self.inputs(places, context).astype("f4"), times, truth))
        if truth == NO_WAVE:
            return np.full(len(times), -9.0)
        if np.isfinite(truth):
            scores = (0.4 * scores - ((times - truth) / LEEWAY_MS[self.name]) ** 2 / 2) / np.log(2)
        if is_peak:
            scores = scores + self.rng.gumbel(size=len(times))
        return np.asarray(scores - scores.max() + 5)

    def _beyond_reach(self, context: dict[str, float]) -> bool:
        """P may ride on the last T wave, which then hides its onset."""
        far = context["far_ms"]
        if self.name == "t_peak":
            return self.truth["t_off"] > far + 2 * BEYOND_MS
        outermost = self.truth["p_on" if context["open"] else "p_peak"]
        return -np.inf < outermost < far - BEYOND_MS


def collect(tracks: Iterable[Track], rough: dict[str, Network]) -> dict[str, Examples]:
    rng, truth = np.random.default_rng(0), dict.fromkeys(MARKS, np.nan)
    guided = {name: Guided(name, one.offset, one.units, rng, truth) for name, one in rough.items()}
    origins: dict[str, list[tuple[str, bool, str]]] = defaultdict(list)
    for track in tracks:
        twin = contour.Contour(Setup(track.fs))
        twin.networks = dict(guided)
        twin.restart(track.clean())
        truths = (track.marks - track.r[:, None]) * 1000 / track.fs
        truths[(truths[:, QRS_ON] > 0) | (truths[:, QRS_OFF] < -10)] = np.nan  # R is misplaced
        annotated = (~np.isnan(truths)).sum(1)
        rr = np.diff(track.r, prepend=track.r[:1], append=track.r[-1:]).tolist()
        for i, r in enumerate(track.r.tolist()):
            if annotated[i : i + WARM_UP_BEATS].any():
                truth.update(zip(MARKS, truths[i].tolist(), strict=True))
                twin.wanted = {name for name in MARKS if not np.isnan(truth[name])}
                known = rr[i + 1] <= REPORTED_IN_TIME_S * track.fs
                twin.delineate(r + 2 * track.fs, rr[i], rr[i + 1] if known else 0)
        for name, one in guided.items():
            fresh = len(one.asked) - len(origins[name])
            origins[name] += fresh * [(track.source, track.altered, track.patient)]
    return {name: _stacked(one.asked, origins[name]) for name, one in guided.items()}


def _stacked(asked: list[tuple[Floats, Floats, float]], origins: list[Any]) -> Examples:
    inputs, times, truth = zip(*asked, strict=True)
    return Examples(
        np.concatenate(inputs),
        np.concatenate(times).astype("f4"),
        np.array([len(one) for one in times]),
        np.array(truth),
        *map(np.array, zip(*origins, strict=True)),
    )


def _rough_networks(tracks: list[Track]) -> dict[str, Network]:
    blank = {
        name: Network(name, 0, np.zeros((1, 18 + stop - first)))
        for name, (first, stop) in CONTEXT_RANGES.items()
    }
    rough = {}
    for name, some in collect(tracks, blank).items():
        recipe = Recipe(6, 12, 0 if name.endswith("peak") else 20, steps=600)
        every = np.ones((1, len(some.truth)), bool)
        [rough[name]] = fit(name, recipe, some, np.ones(len(some.truth)), every)
    return rough


def gathered(data: Path, cache: Path) -> dict[str, Examples]:
    """From the cache, if the code that makes them is unchanged."""
    here, twin = Path(__file__).parent, Path(contour.__file__).parent
    sources = [here / f"{name}.py" for name in ("drawn", "tracks", "examples", "training")]
    code = b"".join(path.read_bytes() for path in [*sources, *sorted(twin.glob("*.py"))])
    path = cache / f"{hashlib.sha256(code + bytes(data.resolve())).hexdigest()[:16]}.npz"
    if not path.exists():
        real = list(recorded(data))
        drawn = list(generated(data))
        tracks = chain(real, copies(real, data), drawn, fluttering(drawn))
        found = collect(tracks, _rough_networks(drawn[:ROUGH_TRACKS]))
        cache.mkdir(parents=True, exist_ok=True)
        with written_whole(path) as scratch, scratch.open("wb") as file:
            np.savez(file, *(np.asarray(one) for name in CONTEXT_RANGES for one in found[name]))
    with np.load(path) as stored:
        arrays = iter(stored.values())
        return {
            name: Examples(*(next(arrays) for _ in Examples._fields)) for name in CONTEXT_RANGES
        }
