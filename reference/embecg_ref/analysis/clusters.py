"""Groups beats by their shape factors, with no number of groups given."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from embecg_ref.analysis.series import Columns, Integers, need, spread_over
from embecg_ref.setup import Floats

FACTORS = ("shape_area", "shape_bend", "shape_fast")
CRITICAL = 1.8692  # of the Anderson-Darling statistic at a level of 0.0001
MOST_CLUSTERS = 8
MOST_FITTED = 5000
FEWEST_TO_SPLIT = 16
# The marks and the 8 ms grid quantise the factors, and the test would split at every such step.
DITHER = 0.1
WAVE_S = (-0.25, 0.45)

Method = Callable[[Floats, Floats], Integers]
"""Fits groups to the first points, and gives the group of each of the second."""


@dataclass(frozen=True)
class Cluster:
    beats: int
    labels: dict[str, int]
    factors: dict[str, float]  # medians
    example: int  # the sample of the most typical beat
    wave_mv: Floats  # the median beat


@dataclass(frozen=True)
class Clusters:
    clusters: list[Cluster]  # the largest first
    wave_ms: Floats
    member_of: Integers  # for each row of the beat table; -1 without shape factors


def anderson_darling(values: Floats) -> float:
    """Against a normal distribution with the values' own mean and variance."""
    n = len(values)
    y = np.sort(values - values.mean()) / values.std(ddof=1)
    statistic = -n - np.mean(
        (2 * np.arange(n) + 1) * (scipy.special.log_ndtr(y) + scipy.special.log_ndtr(-y[::-1]))
    )
    return float(statistic * (1 + 4 / n - 25 / n**2))


def g_means(points: Floats) -> Floats:
    """The centres: a cluster is split for as long as it is not normal along its split."""
    centres: Floats = points.mean(axis=0, keepdims=True)
    for _ in range(MOST_CLUSTERS - 1):
        nearest = scipy.cluster.vq.vq(points, centres)[0]
        splits = [_split(points[nearest == k]) for k in range(len(centres))]
        worst = max(range(len(splits)), key=lambda k: splits[k][0])
        if splits[worst][0] < CRITICAL:
            break
        centres = _k_means(points, np.vstack([np.delete(centres, worst, 0), splits[worst][1]]))
    return centres


def by_g_means(fitted: Floats, points: Floats) -> Integers:
    return np.asarray(scipy.cluster.vq.vq(points, g_means(fitted))[0], dtype=np.int64)


def by_mixture(fitted: Floats, points: Floats) -> Integers:
    """Expectation maximisation of a Gaussian mixture, started from G-means."""
    start = by_g_means(fitted, fitted)
    shares = (start[:, None] == np.unique(start)).astype(float)
    for _ in range(100):
        last, shares = shares, _memberships(fitted, shares, fitted)
        if np.abs(shares - last).max() < 1e-3:
            break
    return np.asarray(_memberships(fitted, shares, points).argmax(axis=1), dtype=np.int64)


def clusters(
    beats: Columns,
    fs: float,
    millivolts: NDArray[np.floating[Any]],
    method: Method = by_g_means,
) -> Clusters:
    factors = np.column_stack([beats[name] for name in FACTORS])
    rows = np.flatnonzero(np.isfinite(factors).all(axis=1))
    need(len(rows), 5, "beats with a QRS onset and end")
    points = np.log(factors[rows] + 25)
    fitted = points[spread_over(len(rows), MOST_FITTED)]
    groups = method(fitted + np.random.default_rng(0).normal(0, DITHER, fitted.shape), points)
    around = np.arange(round(WAVE_S[0] * fs), round(WAVE_S[1] * fs))
    found: list[Cluster] = []
    member_of = np.full(len(factors), -1)
    for group, count in Counter(groups.tolist()).most_common():
        own, members = points[groups == group], rows[groups == group]
        member_of[members] = len(found)
        r = beats["r"][members].astype(int)
        waves = np.take(millivolts, r[spread_over(count, 50), None] + around, mode="clip")
        waves = np.nan_to_num(waves - np.median(waves, axis=1, keepdims=True))
        found.append(
            Cluster(
                count,
                dict(Counter(map(chr, beats["label"][members].astype(int).tolist()))),
                dict(zip(FACTORS, np.median(factors[members], axis=0).tolist(), strict=True)),
                int(r[np.abs(own - np.median(own, axis=0)).sum(axis=1).argmin()]),
                np.median(waves, axis=0).astype(float),
            )
        )
    return Clusters(found, 1000 * around / fs, member_of)


def _k_means(points: Floats, centres: Floats) -> Floats:
    for _ in range(30):
        nearest = scipy.cluster.vq.vq(points, centres)[0]
        moved = np.array([points[nearest == k].mean(axis=0) for k in np.unique(nearest)])
        if moved.shape == centres.shape and np.abs(moved - centres).max() < 1e-3:
            break
        centres = moved
    return centres


def _split(points: Floats) -> tuple[float, Floats]:
    """How far from normal the points are along their best split, and its two centres."""
    if len(points) < FEWEST_TO_SPLIT:
        return 0, points[:0]
    variances, axes = np.linalg.eigh(np.cov(points.T))
    reach = axes[:, -1] * np.sqrt(2 * variances[-1] / np.pi)
    pair = _k_means(points, points.mean(axis=0) + np.outer((1, -1), reach))
    return anderson_darling(points @ (pair[0] - pair[1])) if len(pair) == 2 else 0, pair


def _memberships(fitted: Floats, shares: Floats, points: Floats) -> Floats:
    """One maximisation on `fitted`, then the expectation at `points`."""
    scores = []
    for weights in shares.T + 1e-12:
        spread = np.cov(fitted.T, aweights=weights, bias=True) + 1e-4 * np.eye(fitted.shape[1])
        offsets = points - np.average(fitted, axis=0, weights=weights)
        distances = np.sum(offsets @ np.linalg.inv(spread) * offsets, axis=1)
        scores.append(np.log(weights.sum()) - (distances + np.linalg.slogdet(spread)[1]) / 2)
    return np.asarray(scipy.special.softmax(np.column_stack(scores), axis=1))
