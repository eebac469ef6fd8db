"""What is known of a candidate and of the beats before it. Sizes and times are in octaves."""

from dataclasses import dataclass
from math import log2

import numpy as np

from embecg_ref.detectors.evidence.shape import SHAPE_POINTS, Candidate, Look, clip
from embecg_ref.setup import Floats, Setup

SAME_SHAPE = 0.6

Features = dict[str, float]
"""In the order of the weights."""


@dataclass
class Template:
    shape: Floats
    votes: int = 0


class Memory:
    """Running levels, rhythm and the two commonest shapes of the beats so far."""

    def __init__(self, setup: Setup) -> None:
        self.beats = 0
        self.r = 0
        self.size = self.level = self.steepness = 0.0
        self.noise = -5.0
        self.rr = self.irregularity = 1.0
        self._unit = log2(setup.samples(400))
        self._usual, self._other = (Template(np.zeros(SHAPE_POINTS)) for _ in range(2))

    def octaves(self, samples: int) -> float:
        """Of a time, over 400 ms."""
        return clip(log2(max(samples, 1)) - self._unit, -2, 3)

    def features(self, candidate: Candidate, look: Look, tallest: float) -> Features:
        """`tallest` is the size of the largest other candidate nearby."""
        size, known = candidate.size, self.beats > 0
        wait = self.octaves(look.r - self.r) if known else 1.0
        return {
            "steepness": look.steepness,
            "length": look.length,
            "shift": look.shift,
            "bulk": look.bulk,
            "step": look.step,
            "from_usual": 2 * np.abs(look.shape - self._usual.shape).sum() - 2,
            "from_other": 2 * np.abs(look.shape - self._other.shape).sum() - 2,
            "size": clip(size + 3, -3, 1),
            "over_level": clip(size - self.level, -5, 3) if known else 0,
            "over_last": clip(size - self.size, -5, 3) if known else 0,
            "over_noise": clip(size - self.noise - 2, -4, 3),
            "over_tallest": clip(size - tallest, -5, 3),
            "earliness": clip(wait - self.rr, -3, 1),
            "scatter": 4 * self.irregularity,
            "steeper": clip(look.steepness - self.steepness, -3, 3) if known else 0,
            "novice": (4 - self.beats) / 2,
            "wait": wait,
            "over_trough": clip(size - candidate.trough - 3, -3, 3),
        }

    def hindsight(self, candidate: Candidate, rival: Candidate | None, sure: bool) -> Features:
        """`rival` is the beat that has followed if `sure`, else the largest candidate since."""
        span = self.octaves(rival.centre - self.r) - self.rr if rival and self.beats else 1
        return {
            "rival_gap": self.octaves(rival.centre - candidate.centre) if rival else 2,
            "rival_span": clip(2 * span - 1, -3, 3),
            "rival_is_sure": 2 * sure,
            "over_rival": clip(candidate.size - rival.size, -5, 3) if rival else 3,
        }

    def reject(self, candidate: Candidate) -> None:
        self.noise += clip(candidate.size - self.noise, -2, 2) / 8

    def remember(self, look: Look) -> None:
        """A rejected shape that keeps coming back may be the QRS after all."""
        self._other = Template(look.shape)

    def accept(self, candidate: Candidate, look: Look) -> None:
        if self.beats == 0:
            self.level, self.steepness = candidate.size, look.steepness
        else:
            surprise = self.octaves(look.r - self.r) - self.rr
            self.rr += surprise if self.beats == 1 else clip(surprise, -1, 1) / 4
            self.irregularity += (min(abs(surprise), 1) - self.irregularity) / 4
            self.level += clip(candidate.size - self.level, -2, 2) / 4
            self.steepness += (look.steepness - self.steepness) / 8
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
