"""Thresholds for wavelet coefficients, and ways to apply them."""

import math
from collections.abc import Callable

import numpy as np

from embecg_ref.setup import Floats

MEDIAN_OF_NORMAL = 0.6745


def noise_sigma(coefficients: Floats) -> float:
    """The noise's standard deviation from the median magnitude, which sparse waves hardly move."""
    return float(np.median(np.abs(coefficients))) / MEDIAN_OF_NORMAL


def universal(coefficients: Floats, sigma: float) -> float:
    return sigma * math.sqrt(2 * math.log(len(coefficients)))


def sure(coefficients: Floats, sigma: float) -> float:
    """The threshold at which Stein's estimate of the risk of soft shrinkage is least."""
    squares = np.append(0, np.sort(coefficients**2))
    below = np.arange(len(squares))
    risk = np.cumsum(squares) + below[::-1] * squares - 2 * sigma**2 * below
    return math.sqrt(squares[risk.argmin()])


def birge_massart(coefficients: Floats, sigma: float, sparsity: float = 2) -> float:
    """The smallest coefficient still worth its penalty; a higher `sparsity` keeps fewer."""
    squares = np.sort(coefficients**2)[::-1]
    kept = np.arange(1, len(squares) + 1)
    penalty = 2 * sigma**2 * kept * (sparsity + np.log(len(squares) / kept))
    return math.sqrt(squares[(penalty - np.cumsum(squares)).argmin()])


RULES: dict[str, Callable[[Floats, float], float]] = {
    "universal": universal,
    "sure": sure,
    "birge-massart": birge_massart,
}
