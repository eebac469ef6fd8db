"""The respiration signal and rate of a record, from one lead or two."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from embecg_ref.analysis.respiration import FEWEST, BreathTracker
from embecg_ref.analysis.series import Columns, Integers, known, need
from embecg_ref.setup import Floats

WINDOW_S = 60
QRS_REACH_S = 0.05
LONGEST_STEP_S = 3
_BEATS_AT_ONCE = 4096


@dataclass(frozen=True)
class Breathing:
    rate_per_minute: float  # the median
    rate_by_minute: Floats  # NaN where unknown
    units: str  # of the signal: uV of QRS height, or degrees of axis
    r: Integers
    signal: Floats  # a value a beat

    def continuous(self, samples: Floats, fs: float) -> Floats:
        """The signal at any `samples`, by a cubic spline; NaN where no beat is near."""
        values = scipy.interpolate.CubicSpline(self.r, self.signal, extrapolate=False)(samples)
        step = np.diff(self.r)[np.clip(np.searchsorted(self.r, samples), 1, len(self.r) - 1) - 1]
        return np.where(step <= LONGEST_STEP_S * fs, values, np.nan)


def from_height(beats: Columns, fs: float) -> Breathing:
    return _summary(beats, fs, "qrs_height_uv", "uV")


def from_axis(beats: Columns, fs: float, leads: Sequence[NDArray[np.floating[Any]]]) -> Breathing:
    """Moody's method: the angle whose tangent is the ratio of two leads' QRS areas."""
    angles = np.degrees(np.arctan2(*(_areas(lead, beats["r"], fs) for lead in leads)))
    angles[~np.isin(beats["label"], (ord("N"), ord("S")))] = np.nan
    tracker, rates = BreathTracker(resolution=1e-3), np.full(len(angles), np.nan)
    for row, (rr, angle) in enumerate(zip(beats["rr_ms"].tolist(), angles.tolist(), strict=True)):
        tracker.advance(rr)
        if np.isfinite(angle):
            rates[row] = tracker.rate(angle) or np.nan
    return _summary({"r": beats["r"], "axis": angles, "breath_rate": rates}, fs, "axis", "degrees")


def _areas(lead: NDArray[np.floating[Any]], r: Floats, fs: float) -> Floats:
    """Over a fixed window and about its mean, as jitter of the marks would drown the breathing."""
    around = np.arange(-round(QRS_REACH_S * fs), round(QRS_REACH_S * fs) + 1)
    areas = np.empty(len(r))
    for first in range(0, len(r), _BEATS_AT_ONCE):
        part = slice(first, first + _BEATS_AT_ONCE)
        qrs = np.take(lead, r[part].astype(int)[:, None] + around, mode="clip")
        areas[part] = np.abs(qrs - qrs.mean(axis=1, keepdims=True)).sum(axis=1)
    return areas


def _summary(beats: Columns, fs: float, field: str, units: str) -> Breathing:
    r, signal = known(beats, field)
    need(len(r), FEWEST + 4, "normal beats")
    times, rates = known(beats, "breath_rate")
    need(len(rates), 5, "beats at which the QRS swings with the breath")
    edges = WINDOW_S * fs * np.arange(1, beats["r"][-1] // (WINDOW_S * fs) + 1)
    minutes = np.split(rates, np.searchsorted(times, edges))
    by_minute = np.array([np.median(one) if len(one) >= 5 else np.nan for one in minutes])
    return Breathing(float(np.median(rates)), by_minute, units, r, signal)
