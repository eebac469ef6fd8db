"""Compares two beat tables."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embecg.beats import FIELDS
from embecg_lab.beat_table import MARKS, BeatTable
from embecg_ref.setup import Floats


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
    # The intervals follow from the marks.
    for name in (*MARKS[1:], "label", *(name for name in integer if name not in FIELDS)):
        a, b = integer[name][ours], twin[name][theirs]
        for index in np.flatnonzero(~agrees(name, a, b)):
            r = int(integer["r"][ours[index]])
            differences.append(Difference(r, name, _value(a[index]), _value(b[index])))
    differences.sort(key=lambda difference: difference.r)
    return BeatAgreement(len(integer["r"]), len(twin["r"]), len(ours), differences)


def agrees(field: str, integer: ArrayLike, twin: ArrayLike) -> NDArray[np.bool_]:
    """Marks within a sample; labels, flags and counts exactly; measures within 1 and 1 %."""
    ours, theirs = np.asarray(integer, dtype=float), np.asarray(twin, dtype=float)
    allowed = 1 if field in MARKS else np.where(theirs % 1 == 0, 0, 1 + np.abs(theirs) / 100)
    return np.asarray((np.abs(ours - theirs) <= allowed) | (np.isnan(ours) & np.isnan(theirs)))


def _pairs(ours: Floats, theirs: Floats) -> tuple[np.ndarray, np.ndarray]:
    nearest = np.searchsorted(theirs, ours - 1)
    matched = np.flatnonzero(np.append(theirs, np.inf)[nearest] <= ours + 1)
    return matched, nearest[matched]


def _value(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
