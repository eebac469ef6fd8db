"""What is known of a candidate and of the beats before it. Sizes and times are in octaves."""

from dataclasses import dataclass
from math import log2

import numpy as np

from embecg_ref.setup import Floats, Setup

SHAPE_POINTS = 14
SAME_SHAPE = 0.6


@dataclass
class Candidate:
    """A hump of the envelope. Its size is relative to that of a QRS of about 1 mV."""

    centre: int
    known_at: int
    size: float
    trough: float


@dataclass
class Look:
    """The clean signal around a candidate."""

    r: int
    shape: Floats  # slopes, their magnitudes summing to 1
    steepness: float
    travel: float
    step: float
    shift: float
    body: float


@dataclass
class Template:
    shape: Floats
    votes: int = 0


def clip(value: float, lowest: float, highest: float) -> float:
    return lowest if value < lowest else highest if value > highest else value


class Inspector:
    def __init__(self, setup: Setup, clean: Floats) -> None:
        self._clean = clean
        self._stride, self._span = setup.samples(8), setup.samples(180)
        self._reach, self._wide_reach = (
            setup.samples(ms) // self._stride * self._stride for ms in (70, 118)
        )
        half = [setup.samples(12 * k) for k in range(1, SHAPE_POINTS // 2 + 1)]
        self._offsets = np.array([*(-k for k in reversed(half)), 0, *half])
        self._millivolt = setup.counts(1000)

    def look(self, candidate: Candidate) -> Look:
        clean = self._clean
        r, body = self._dominant_deflection(candidate.centre)
        points = clean[r + self._offsets]
        slopes = points[1:] - points[:-1]
        magnitudes = np.abs(slopes)
        travel, steepest = magnitudes.sum() + 1, magnitudes.max() + 1
        shift = abs(clean[candidate.centre + self._span] - clean[candidate.centre - self._span]) + 1
        unit = log2(self._millivolt) + candidate.size
        return Look(
            r,
            slopes / travel,
            steepness=clip(log2(steepest) - unit + 1, -3, 3),
            travel=clip(log2(travel) - unit - 1, -3, 3),
            step=4 * abs(points[-1] - points[0]) / travel,
            shift=clip(log2(shift / travel) + 2, -2, 3),
            body=clip(log2(body + 1) - unit, -4, 3),
        )

    def _dominant_deflection(self, centre: int) -> tuple[int, float]:
        """Its time, and the range of the signal around it."""
        clean, first, last = self._clean, centre - self._reach, centre + self._reach
        top, bottom, body = self._extremes(first, last)
        level = (clean[first] + clean[last]) / 2
        if abs(clean[first] - clean[last]) > 5 / 8 * (clean[top] - clean[bottom]):
            first = centre - self._wide_reach  # the hump is only one flank of a wide complex
            top, bottom, body = self._extremes(first, last)
            level = (3 * clean[centre - self._span] + clean[last]) / 4
        return top if clean[top] + clean[bottom] >= 2 * level else bottom, body

    def _extremes(self, first: int, last: int) -> tuple[int, int, float]:
        """Of all that lasts 8 ms, and the range of all that lasts 16: pacing spikes do neither."""
        clean, stride = self._clean, self._stride
        coarse = clean[first - stride : last + stride + 1 : stride]
        floor, ceiling = np.minimum(coarse[1:-1], coarse[2:]), np.maximum(coarse[1:-1], coarse[2:])
        top, bottom = first + stride * int(floor.argmax()), first + stride * int(ceiling.argmin())
        top += int(clean[top : top + stride + 1].argmax())
        bottom += int(clean[bottom : bottom + stride + 1].argmin())
        body = np.minimum(coarse[:-2], coarse[2:]).max() - np.maximum(coarse[:-2], coarse[2:]).min()
        return top, bottom, max(0.0, body)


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

    def features(self, candidate: Candidate, look: Look, tallest: float) -> list[float]:
        """`tallest` is the size of the largest other candidate nearby."""
        size, known = candidate.size, self.beats > 0
        wait = self.octaves(look.r - self.r) if known else 1.0
        return [
            look.steepness,
            look.travel,
            look.shift,
            look.body,
            look.step,
            2 * np.abs(look.shape - self._usual.shape).sum() - 2,
            2 * np.abs(look.shape - self._other.shape).sum() - 2,
            clip(size + 3, -3, 1),
            clip(size - self.level, -5, 3) if known else 0,
            clip(size - self.size, -5, 3) if known else 0,
            clip(size - self.noise - 2, -4, 3),
            clip(size - tallest, -5, 3),
            clip(wait - self.rr, -3, 1),
            4 * self.irregularity,
            clip(look.steepness - self.steepness, -3, 3) if known else 0,
            (4 - self.beats) / 2,
            wait,
            clip(size - candidate.trough - 3, -3, 3),
        ]

    def hindsight(self, candidate: Candidate, rival: Candidate | None, sure: bool) -> list[float]:
        """`rival` is the beat that has followed if `sure`, else the largest candidate since."""
        if rival is None:
            return [2, 1, 0, 3]
        span = self.octaves(rival.centre - self.r) - self.rr if self.beats else 1
        return [
            self.octaves(rival.centre - candidate.centre),
            clip(2 * span - 1, -3, 3),
            2 * sure,
            clip(candidate.size - rival.size, -5, 3),
        ]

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
