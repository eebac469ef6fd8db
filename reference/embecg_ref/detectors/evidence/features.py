"""What is known of a candidate and of the beats before it. Sizes and times are in octaves."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log2

import numpy as np

from embecg_ref.detectors.evidence.shape import SHAPE_POINTS, Candidate, Look, clip
from embecg_ref.detectors.evidence.tempo import Tempo
from embecg_ref.setup import Floats, Setup

SAME_SHAPE = 0.75
CERTAIN = 8.0  # beyond these log-odds, either way, no more is remembered
LEAST_SIZE = -6.0
LARGE = -1.5  # over the tallest nearby, from which a rejected shape is a decoy

Features = dict[str, float]
"""In the order of the weights."""


@dataclass
class Template:
    shape: Floats
    votes: int = 0


def _towards(mean: float, size: float, share: float) -> float:
    return mean + share * clip(size - mean, -2, 2)


def _build_of(look: Look) -> Floats:
    return np.array([look.steepness, look.sharpness, look.bulk])


class Memory:
    """Running levels, rhythm and the two commonest shapes of the beats so far."""

    def __init__(self, setup: Setup) -> None:
        self.beats = 0
        self.r = 0
        self.size = self.level = self.settled = self.trust = self.quality = self.variety = 0.0
        self.noise = self.floor = -5.0
        self._crowd, self._tempo = -3.0, Tempo(setup)
        self.usual_rr = self.rr = self.irregularity = 1.0
        self._usual_r: int | None = None  # of the last beat of the usual shape
        self._build = np.zeros(3)  # the usual steepness, sharpness and bulk
        self._decoy = np.zeros(SHAPE_POINTS)
        self._unit, self._nearby = log2(setup.samples(400)), setup.samples(1500)
        self._usual, self._other = (Template(np.zeros(SHAPE_POINTS)) for _ in range(2))

    def octaves(self, samples: int) -> float:
        """Of a time, over 400 ms."""
        return clip(log2(max(samples, 1)) - self._unit, -2, 3)

    def _wait(self, look: Look) -> float:
        return self.octaves(look.r - self.r) if self.beats else 1.0

    def _usual_wait(self, look: Look) -> float:
        return 3 if self._usual_r is None else self.octaves(look.r - self._usual_r)

    def _from_usual(self, look: Look) -> float:
        return float(np.abs(look.shape - self._usual.shape).sum())

    def features(self, candidate: Candidate, look: Look, recent: Sequence[Candidate]) -> Features:
        """`recent` are the newest candidates in order, this one among them."""
        size, known, wait = candidate.size, self.beats > 0, self._wait(look)
        body, since = size + look.bulk, candidate.centre - self._nearby
        others = [one for one in recent if one.centre > since and one is not candidate]
        earlier = [one for one in recent if one.centre < candidate.centre]
        previous, support = earlier[-1] if earlier else None, self._tempo.support
        steeper, sharper, bulkier = known * (_build_of(look) - self._build)
        return {
            "steepness": look.steepness,
            "sharpness": look.sharpness,
            "length": look.length,
            "shift": look.shift,
            "bulk": look.bulk,
            "step": look.step,
            "from_usual": 2 * self._from_usual(look) - 2,
            "from_other": 2 * np.abs(look.shape - self._other.shape).sum() - 2,
            "from_decoy": 2 * np.abs(look.shape - self._decoy).sum() - 2,
            "steeper": steeper,
            "sharper": sharper,
            "bulkier": bulkier,
            "size": size + 1,
            "over_level": size - self.level if known else 0,
            "over_last": size - self.size if known else 0,
            "over_noise": size - self.noise - 2,
            "over_tallest": size - max((one.size for one in others), default=LEAST_SIZE),
            "over_previous": size - (previous.size if previous else LEAST_SIZE) - 1,
            "over_trough": size - candidate.trough - 3,
            "over_floor": size - self.floor - 3,
            "previous_gap": self.octaves(candidate.centre - previous.centre) if previous else 3,
            "wait": wait,
            "earliness": wait - self.rr,
            "scatter": 4 * self.irregularity,
            "novice": (4 - self.beats) / 2,
            "assurance": self.trust / 2 - 2,
            "repute": self.quality * 12 / 256 - 2,
            "variety": self.variety,
            "usual_earliness": 2 * (self._usual_wait(look) - self.usual_rr),
            "over_settled": size - self.settled if known else 0,
            "over_crowd": size - self._crowd - 1,
            "kinship": self._usual.votes / 4 - 1,
            "backing": self._tempo.backing(candidate, earlier),
            "wait_support": support(look.r - self.r) if known else 0,
            "over_bulkiest": body - max([LEAST_SIZE, *(one.body for one in others)]),
            "over_previous_body": body - (previous.body if previous else LEAST_SIZE),
            **{f"profile {k}": 2 * fall - 1 for k, fall in enumerate(look.profile.tolist())},
        }

    def hindsight(
        self, candidate: Candidate, look: Look, rival: Candidate | None, later: Sequence[Candidate]
    ) -> Features:
        """`rival` is the sure beat that has followed, or else the largest candidate since."""
        support = self._tempo.support
        span = self.octaves(rival.centre - self.r) - self.rr if rival and self.beats else 1
        return {
            "waited": 1,
            "rival_gap": self.octaves(rival.centre - candidate.centre) if rival else 2,
            "rival_span": 2 * span - 1,
            "rival_odds": (rival.odds if rival else -CERTAIN) / 2,
            "over_rival": candidate.size - rival.size if rival else 3,
            "over_rival_body": candidate.size + look.bulk - rival.body if rival else 3,
            "later_backing": self._tempo.backing(candidate, later),
            "gap_support": support(rival.centre - candidate.centre) if rival else 0,
            "span_support": support(rival.centre - self.r) if rival and self.beats else 0,
        }

    def notice(self, candidate: Candidate, earlier: Sequence[Candidate]) -> None:
        candidate.prominence = clip(candidate.size - self._crowd, 0, 1)
        self._tempo.note(candidate, earlier)
        self._crowd = _towards(self._crowd, candidate.size, 1 / 8)
        self.floor = _towards(self.floor, candidate.trough, 1 / 8)

    def reject(self, candidate: Candidate) -> None:
        self.noise = _towards(self.noise, candidate.size, 1 / 8)

    def beware(self, look: Look, features: Features) -> None:
        """Of a candidate that was examined and is no beat."""
        if features["over_tallest"] > LARGE:
            self._decoy = look.shape

    def accept(self, candidate: Candidate, look: Look, odds: float, quality: float) -> None:
        wait = self._wait(look)
        if self.beats == 0:
            self.level = self.settled = candidate.size
            self._build = _build_of(look)
        else:
            surprise = wait - self.rr
            self.rr += surprise if self.beats == 1 else clip(surprise, -1, 1) / 4
            self.irregularity += (min(abs(surprise), 1) - self.irregularity) / 4
            self.level = _towards(self.level, candidate.size, 1 / 4)
            self.settled = _towards(
                self.settled, candidate.size, 1 / 32 if self.beats == 4 else 0.5
            )
            self._build += (_build_of(look) - self._build) / 8
        self.trust += (odds - self.trust) / 4
        self.quality += (quality - self.quality) / 4
        self.variety += (2 * self._from_usual(look) - 2 - self.variety) / 4
        if self._from_usual(look) < SAME_SHAPE:
            self.usual_rr += clip(self._usual_wait(look) - self.usual_rr, -0.5, 0.5) / 4
            self._usual_r = look.r
        self.beats = min(self.beats + 1, 4)
        self.r, self.size = look.r, candidate.size
        self._learn_shape(look.shape)

    def _learn_shape(self, shape: Floats) -> None:
        usual, other = self._usual, self._other
        if np.abs(shape - usual.shape).sum() < SAME_SHAPE:
            usual.shape = usual.shape + (shape - usual.shape) / 4
            usual.votes = min(usual.votes + 1, 8)
            return
        if np.abs(shape - other.shape).sum() < SAME_SHAPE:
            other.shape = other.shape + (shape - other.shape) / 4
            other.votes = min(other.votes + 1, 8)
        else:
            other.shape, other.votes = shape, 1
        usual.votes = max(usual.votes - 1, 0)
        if other.votes > usual.votes:
            self._usual, self._other = other, usual
