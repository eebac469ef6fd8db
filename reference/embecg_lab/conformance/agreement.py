"""Compares two beat tables."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embecg_lab.beat_table import BeatTable
from embecg_lab.conformance.limits import limits_of
from embecg_ref.assembler import INTERVALS
from embecg_ref.setup import Floats

_BETWEEN = ("rr_ms", "heart_rate", *INTERVALS)


@dataclass(frozen=True)
class Difference:
    r: int
    field: str
    integer: float | None
    twin: float | None


@dataclass(frozen=True)
class BeatAgreement:
    integer: int
    twin: int
    both: int  # R within one sample
    differences: list[Difference]  # beats on one side only, and fields that do not agree

    @property
    def share(self) -> float:
        either = self.integer + self.twin - self.both
        return self.both / either if either else 1.0


def first_beat_difference(ours: BeatTable, theirs: BeatTable) -> str | None:
    """Where two tables that should be identical first are not."""
    rows = min(len(ours["r"]), len(theirs["r"]))
    firsts = []
    for name in ours:
        a, b = ours[name][:rows], theirs[name][:rows]
        unequal = np.flatnonzero((a != b) & ~(np.isnan(a) & np.isnan(b)))
        firsts += [(int(row), name) for row in unequal[:1]]
    if firsts:
        row, name = min(firsts, key=lambda first: first[0])
        return (
            f"beat {row} at sample {ours['r'][row]:.0f}: "
            f"{name} is {theirs[name][row]:.0f}, not {ours[name][row]:.0f}"
        )
    if len(ours["r"]) != len(theirs["r"]):
        return f"{len(theirs['r'])} beats, not {len(ours['r'])}"
    return None


def agreement(integer: BeatTable, twin: BeatTable) -> BeatAgreement:
    ours, theirs = _pairs(integer["r"], twin["r"])
    differences = [Difference(int(r), "r", r, None) for r in np.delete(integer["r"], ours).tolist()]
    differences += [Difference(int(r), "r", None, r) for r in np.delete(twin["r"], theirs).tolist()]
    for name in list(integer)[1:]:
        a, b = integer[name][ours], twin[name][theirs]
        differs = ~agrees(name, a, b)
        interval = "qt_ms" if name.startswith("qtc_") else name
        if interval in _BETWEEN:  # not listed again where the marks at its ends differ
            differs &= _length(integer, interval)[ours] == _length(twin, interval)[theirs]
        for index in np.flatnonzero(differs):
            r = int(integer["r"][ours[index]])
            differences.append(Difference(r, name, _value(a[index]), _value(b[index])))
    differences.sort(key=lambda difference: difference.r)
    return BeatAgreement(len(integer["r"]), len(twin["r"]), len(ours), differences)


def agrees(field: str, integer: ArrayLike, twin: ArrayLike) -> NDArray[np.bool_]:
    """Within the field's tolerance, which for a mark is a sample."""
    ours, theirs = np.asarray(integer, dtype=float), np.asarray(twin, dtype=float)
    allowed = limits_of(field, {field: theirs})[0].around(theirs)
    return np.asarray((np.abs(ours - theirs) <= allowed) | (np.isnan(ours) & np.isnan(theirs)))


def _length(beats: BeatTable, interval: str) -> Floats:
    """In samples."""
    if interval in INTERVALS:
        first, last = INTERVALS[interval]
        return beats[last] - beats[first]
    return np.diff(beats["r"], prepend=np.nan)


def _pairs(ours: Floats, theirs: Floats) -> tuple[np.ndarray, np.ndarray]:
    nearest = np.searchsorted(theirs, ours - 1)
    matched = np.flatnonzero(np.append(theirs, np.inf)[nearest] <= ours + 1)
    return matched, nearest[matched]


def _value(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
