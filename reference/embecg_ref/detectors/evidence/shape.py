"""The look at the clean signal around a candidate: where R is, and what shape it has."""

from dataclasses import dataclass
from math import log2

import numpy as np

from embecg_ref.setup import Floats, Setup

SHAPE_POINTS = 14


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
    length: float
    step: float
    shift: float
    bulk: float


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
            length=clip(log2(travel) - unit - 1, -3, 3),
            step=4 * abs(points[-1] - points[0]) / travel,
            shift=clip(log2(shift / travel) + 2, -2, 3),
            bulk=clip(log2(body + 1) - unit, -4, 3),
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
