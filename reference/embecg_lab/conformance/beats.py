"""Compares two beat tables."""

from dataclasses import dataclass

import numpy as np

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
    differences: list[Difference]  # beats on one side only; marks over a sample apart; labels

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
    for name in (*MARKS[1:], "label"):
        a, b = integer[name][ours], twin[name][theirs]
        apart = (np.abs(a - b) > (name != "label")) | (np.isnan(a) != np.isnan(b))
        for index in np.flatnonzero(apart):
            r = int(integer["r"][ours[index]])
            differences.append(Difference(r, name, _value(a[index]), _value(b[index])))
    differences.sort(key=lambda difference: difference.r)
    return BeatAgreement(len(integer["r"]), len(twin["r"]), len(ours), differences)


def _pairs(ours: Floats, theirs: Floats) -> tuple[np.ndarray, np.ndarray]:
    nearest = np.searchsorted(theirs, ours - 1)
    matched = np.flatnonzero(np.append(theirs, np.inf)[nearest] <= ours + 1)
    return matched, nearest[matched]


def _value(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
