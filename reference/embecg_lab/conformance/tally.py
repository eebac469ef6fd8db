"""Counts the differences in one field, less those that trials show to be ties.

A trial is the twin run again on inputs with noise of the size of the integer code's rounding.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from embecg_lab.beat_table import MARKS
from embecg_lab.conformance import limits
from embecg_lab.conformance.limits import Limit
from embecg_ref.setup import Floats


@dataclass(frozen=True)
class FieldCheck:
    field: str
    tolerance: float
    compared: int
    differing: int  # by more than the tolerance
    unexplained: int  # of those, not shown to be ties; trials stop once this is allowed
    allowed: int


@dataclass(frozen=True)
class Column:
    """One field of the integer code's results. NaN is absent, and `at` is each row's sample."""

    values: Floats
    at: Floats
    names: list[str] | None = None  # of the rows, where they are not beats


class Tally:
    def __init__(self, field: str, limit: Limit, ours: Column, twin: Floats, margin: int) -> None:
        self.field, self._limit, self._ours, self._twin = field, limit, ours, twin
        self._distance, self._tolerance = _distance(ours.values, twin), limit.around(twin)
        self._differs = self._distance > self._tolerance
        self._open = self._differs.copy()  # no trial speaks for these
        self._ties, self._unmatched = 0, len(twin)
        self._compared = int(np.sum(np.isfinite(ours.values) | np.isfinite(twin)))
        self._margin, self._unsure = margin, False

    @property
    def _allowed(self) -> int:
        spare = self._limit.spare + self._limit.if_unsure * self._unsure
        return int((spare + self._limit.share * self._compared) / self._margin)

    @property
    def unexplained(self) -> int:
        """Trials explain beats between them, but only twice as many as one moves as far."""
        left = int(self._open.sum()) - int(limits.PER_TIE * self._ties)
        return max(left, min(self._unmatched, int(self._differs.sum())))

    @property
    def fails(self) -> bool:
        return self.unexplained > self._allowed

    def leave_out(self, rows: np.ndarray) -> None:
        self._differs &= ~rows
        self._open &= ~rows

    def take_trial(self, nudged: Floats) -> None:
        """It speaks for a beat if it gives the integer result, or leaps half as far nearby."""
        sway = _distance(nudged, self._twin)
        if self._limit.tolerance or self.field in MARKS:
            unit = np.maximum(self._tolerance, 1)
            leap = np.where(sway > limits.WILD * unit, np.inf, np.maximum(sway - unit, 0))
        else:  # a decision has no size
            leap = np.where(sway > 0, np.inf, 0)
        self._unsure |= bool(np.isinf(leap).any())
        nearby = maximum_filter1d(leap, 2 * limits.ECHO + 1)
        swayed = self._open & (self._distance <= self._tolerance + 2 * nearby)
        alike = self._differs & (_distance(self._ours.values, nudged) <= self._tolerance)
        self._ties += int(swayed.sum())
        self._open &= ~(swayed | alike)
        reach = np.where(np.isinf(leap), np.inf, 2 * sway * (sway > self._tolerance))
        reach = np.maximum(reach, np.where(alike, self._distance, 0))
        self._unmatched = min(self._unmatched, _unmatched(self._distance[self._differs], reach))

    def result(self) -> FieldCheck:
        counts = self._compared, int(self._differs.sum()), self.unexplained, self._allowed
        return FieldCheck(self.field, self._limit.tolerance, *counts)

    def complaint(self) -> str:
        rows, ours = self._open if self._open.any() else self._differs, self._ours
        row = int(rows.argmax())
        what = f"{self.field} differs from float in {self._differs.sum()} of {self._compared}"
        if ours.names:
            side = "float" if np.isnan(ours.values[row]) else "integer"
            first = f"first {ours.names[row]}, which only {side} has"
        else:
            sizes = self._distance[rows & np.isfinite(self._distance)]
            if len(sizes) and self.field != "label":
                what += f" by up to {sizes.max():.4g}{' samples' * (self.field in MARKS)}"
            integer, twin = (shown(self.field, one[row]) for one in (ours.values, self._twin))
            first = f"first in the beat at {ours.at[row]:.0f}: {integer}, not {twin}"
        return f"{what} ({self.unexplained} not ties, over {self._allowed}); {first}"


def shown(field: str, value: float | None) -> str:
    if value is None or np.isnan(value):
        return "absent"
    if field == "label" and 32 < value < 127:
        return chr(int(value))
    return f"{round(value, 2):.12g}"


def _unmatched(distances: Floats, reaches: Floats) -> int:
    """How many distances are left when each reach covers two that are no longer than itself."""
    longer = len(reaches) - np.searchsorted(np.sort(reaches), np.sort(distances)[::-1])
    return int(np.max(np.arange(1, len(distances) + 1) - 2 * longer, initial=0))


def _distance(a: Floats, b: Floats) -> Floats:
    """Infinite where only one is absent."""
    return np.where(np.isnan(a) == np.isnan(b), np.nan_to_num(np.abs(a - b)), np.inf)
