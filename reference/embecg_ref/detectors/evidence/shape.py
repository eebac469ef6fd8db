"""The look at the clean signal around a candidate: where R is, and what shape it has."""

from dataclasses import dataclass
from math import log2

import numpy as np

from embecg_ref.setup import Floats, Setup

SHAPE_POINTS = 14
PROFILE_MS = (-192, -96, -48, -24, -12, 12, 24, 48, 84)
BENDS = 17


@dataclass
class Candidate:
    """A hump of the envelope. Its size is relative to that of a QRS of about 1 mV."""

    centre: int
    known_at: int
    size: float
    trough: float
    odds: float = -6.0  # at sight; unlikely, unless it is examined then
    bulk: float = 0.0  # likewise, or that of a usual QRS
    prominence: float = 0.0

    @property
    def body(self) -> float:
        """The range of the signal without spikes, in octaves over 1 mV."""
        return self.size + self.bulk


@dataclass
class Look:
    """The clean signal around a candidate."""

    r: int
    shape: Floats  # slopes, their magnitudes summing to 1
    profile: Floats  # the falls from R, over the largest
    steepness: float
    sharpness: float
    length: float
    step: float
    shift: float
    bulk: float


def clip(value: float, lowest: float, highest: float) -> float:
    return lowest if value < lowest else highest if value > highest else value


class Inspector:
    def __init__(self, setup: Setup, clean: Floats) -> None:
        self._clean = clean
        self._stride, self._span = setup.samples(8), setup.samples(160)
        self._reach, self._wide_reach = (
            setup.samples(ms) // self._stride * self._stride for ms in (70, 118)
        )
        half = [setup.samples(12 * k) for k in range(1, SHAPE_POINTS // 2 + 1)]
        self._offsets = np.array([*(-k for k in reversed(half)), 0, *half])
        self._probes = np.array(
            [setup.samples(ms) if ms > 0 else -setup.samples(-ms) for ms in PROFILE_MS]
        )
        fine = setup.samples(4)
        self._fine = fine * (np.arange(BENDS + 2) - BENDS // 2 - 1)
        self._fine_unit = (250 * fine / setup.fs) ** 2
        self._millivolt = setup.counts(1000)

    def look(self, candidate: Candidate) -> Look:
        clean = self._clean
        r, sign, body = self._dominant_deflection(candidate.centre)
        points = clean[r + self._offsets]
        slopes = points[1:] - points[:-1]
        magnitudes = np.abs(slopes)
        travel, steepest = magnitudes.sum() + 1, magnitudes.max() + 1
        shift = abs(clean[candidate.centre + self._span] - clean[candidate.centre - self._span]) + 1
        unit = log2(self._millivolt) + candidate.size
        falls = sign * (clean[r] - clean[r + self._probes])
        bend = np.abs(np.diff(clean[r + self._fine], 2)).max() + 1
        return Look(
            r,
            slopes / travel,
            falls / (np.abs(falls).max() + 1),
            steepness=log2(steepest) - unit + 1,
            sharpness=log2(bend / self._fine_unit) - unit + 2,
            length=log2(travel) - unit - 1,
            step=4 * abs(points[-1] - points[0]) / travel,
            shift=log2(shift / travel) + 2,
            bulk=log2(body + 1) - unit,
        )

    def _dominant_deflection(self, centre: int) -> tuple[int, int, float]:
        """Its time, its sign, and the range of the signal around it."""
        clean, first, last = self._clean, centre - self._reach, centre + self._reach
        top, bottom, body = self._extremes(first, last)
        level = (clean[first] + clean[last]) / 2
        if abs(clean[first] - clean[last]) > 5 / 8 * (clean[top] - clean[bottom]):
            first = centre - self._wide_reach  # the hump is only one flank of a wide complex
            top, bottom, body = self._extremes(first, last)
            level = (3 * clean[centre - self._span] + clean[last]) / 4
        return (top, 1, body) if clean[top] + clean[bottom] >= 2 * level else (bottom, -1, body)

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
