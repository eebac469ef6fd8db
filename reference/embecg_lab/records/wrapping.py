"""Samples that ran over the end of a narrow converter's range and came back at its other end."""

import numpy as np
from numpy.typing import NDArray

from embecg_lab.records.heartbeat import FAINT, likeness
from embecg_lab.records.source import BLOCK, Samples

_LEAST_WRAPS = 4
_MOST_TURNS = 16  # times the range, over the whole record
_BURST_S = 0.1  # jumps closer than this belong to one wave
_AROUND_S = 0.04
_STEEPEST, _HIGHEST = 2, 6  # ranges in a step, and in a wave
_LONGEST_SEARCH = 500  # samples
_TRIAL_BURSTS = 200  # after which a record that does not wrap is left alone

Integers = NDArray[np.int64]


def unwrap(samples: Samples, fs: float) -> float | None:
    """In place, if they wrap. Then gives the converter's range.

    A wrap is a jump by the whole range against the way that the signal is going, and is undone by
    a later one. A spike or a square pulse is going nowhere, and a fall from R to S within one
    sample is never undone.
    """
    lowest = float(np.fmin.reduce(samples))
    extent = float(np.fmax.reduce(samples)) - lowest
    jumps = _jumps(samples, extent / 2)
    if not _LEAST_WRAPS <= len(jumps) <= len(samples) / 8:
        return None
    if np.count_nonzero(np.abs(samples - (lowest + extent / 2)) < extent / 4) < len(jumps) / 2:
        return None  # a wave that wraps passes through the middle too
    bends = np.abs(np.diff(samples[jumps[:, None] + np.arange(-1, 3)].astype(float), 2))
    bends = bends[(bends > 0.75 * extent) & (bends < 1.5 * extent)]
    if len(bends) < _LEAST_WRAPS:
        return None
    period = max(extent, float(np.median(bends)))
    if not (found := _turns(samples, _jumps(samples, period / 2), period, fs)):
        return None
    at, turns = found
    levels = np.cumsum(np.append(0, turns))
    if np.ptp(levels) > min(_MOST_TURNS, np.abs(turns).sum() / 2):
        return None
    lengths = np.diff(at + 1, prepend=0, append=len(samples))
    usual = np.bincount(levels - levels.min(), lengths).argmax() + levels.min()
    whole = samples + np.repeat(((levels - usual) * period).astype(samples.dtype), lengths)
    if likeness(whole, fs) < FAINT:
        return None
    samples[:] = whole
    return period


def _jumps(samples: Samples, size: float) -> Integers:
    """The samples after which there is one, away from the record's ends."""
    found = [
        first + np.flatnonzero(np.abs(np.diff(samples[first : first + BLOCK + 1])) > size)
        for first in range(0, len(samples), BLOCK)
    ]
    at = np.concatenate(found)
    return at[(at > 0) & (at < len(samples) - 2)]


def _turns(
    samples: Samples, jumps: Integers, period: float, fs: float
) -> tuple[Integers, Integers] | None:
    """After which samples to add how many periods; None if that does not make smooth waves."""
    around = max(2, round(_AROUND_S * fs))
    bursts = np.split(jumps, 1 + np.flatnonzero(np.diff(jumps) > _BURST_S * fs))
    places: list[int] = []
    counts: list[int] = []
    before = after = onward = 0.0
    for number, burst in enumerate(bursts if len(jumps) else ()):
        if number == _TRIAL_BURSTS and onward < number / 3:
            return None
        first = max(0, burst[0] - around)
        steps = np.nan_to_num(np.diff(samples[first : burst[-1] + around + 2].astype(float)))
        slopes = _slopes(steps, period)
        turns = np.rint((slopes - steps) / period).astype(np.int64)
        at = np.flatnonzero(turns)
        beside = np.pad(slopes, 1)[at[:, None] + (0, 2)] * np.sign(turns[at, None])
        onward += bool(np.any(beside > period / 100))
        before, after = before + _roughness(steps), after + _roughness(slopes)
        places += (first + at).tolist()
        counts += turns[at].tolist()
    if len(places) < _LEAST_WRAPS or onward < len(bursts) / 3 or after > before / 2:
        return None
    return np.array(places), np.array(counts)


def _slopes(steps: Samples, period: float) -> Samples:
    """The least slopes that explain the steps, unless a steep wave makes those turn sharply."""
    least = steps / period - np.rint(steps / period)
    if np.abs(np.diff(least)).max() < 1 / 2 or len(steps) > _LONGEST_SEARCH:
        return np.asarray(least * period)
    # The smoothest path, by Viterbi's search. A state is the last step's turn and the sum of all.
    turns, sums = np.arange(-_STEEPEST, _STEEPEST + 1), np.arange(-_HIGHEST, _HIGHEST + 1)
    costs = np.where((turns[:, None] == 0) & (sums == 0), 0, np.inf)
    earlier = (np.arange(len(sums)) - turns[:, None]) % len(sums)
    plain, last, ways = steps / period, 0.0, []
    for step in plain:
        bends = (step + turns[:, None] - last - turns) ** 2 + (step + turns[:, None]) ** 2 / 8
        options = costs[:, earlier].transpose(1, 0, 2) + bends[:, :, None]
        costs, last = options.min(axis=1), step
        ways.append(options.argmin(axis=1))
    costs += (last + turns[:, None]) ** 2 + np.abs(sums)  # a wave ends level, where it began
    turn, total = np.unravel_index(costs.argmin(), costs.shape)
    for n in range(len(plain) - 1, -1, -1):
        plain[n] += turns[turn]
        turn, total = ways[n][turn, total], earlier[turn, total]
    return plain * period


def _roughness(slopes: Samples) -> float:
    return float(np.abs(np.diff(slopes)).sum())
