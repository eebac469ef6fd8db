"""What annotations stand for, and the pairing of their marks with ours."""

import numpy as np
from numpy.typing import NDArray

from embecg_lab.records import Annotations
from embecg_ref.setup import Floats

Indices = NDArray[np.int64]

WINDOW_S = 0.150  # EC57's, for beats; wave marks get the same

SUPRAVENTRICULAR = "NLRBAaJSejn"
ATRIAL = "AaJS"  # those of them that are premature, and so S
VENTRICULAR = "VEr"
UNDECIDED = "FfQ?"  # fusion and unclassifiable
BEATS = SUPRAVENTRICULAR + VENTRICULAR + UNDECIDED + "/"


def among(marks: Annotations, symbols: str) -> NDArray[np.bool_]:
    return np.isin(np.array(marks.symbols, dtype=str), list(symbols))


def marked(column: Floats) -> Indices:
    """The marks of a beat table's column that are there, in order."""
    return np.sort(column[np.isfinite(column)]).astype(np.int64)


def pair(truth: Indices, found: Indices, fs: float) -> tuple[Indices, Indices]:
    """Positions in `truth` and sorted `found` of one-to-one pairs, the nearest served first."""
    firsts = np.searchsorted(found, truth - WINDOW_S * fs)
    counts = np.searchsorted(found, truth + WINDOW_S * fs, side="right") - firsts
    theirs = np.repeat(np.arange(len(truth)), counts)
    ours = np.arange(counts.sum()) + np.repeat(firsts + counts - np.cumsum(counts), counts)
    order = np.argsort(np.abs(found[ours] - truth[theirs]), kind="stable")
    partner, free = [-1] * len(truth), [True] * len(found)
    for i, j in zip(theirs[order].tolist(), ours[order].tolist(), strict=True):
        if partner[i] < 0 and free[j]:
            partner[i], free[j] = j, False
    partners = np.array(partner, dtype=np.int64)
    return np.flatnonzero(partners >= 0), partners[partners >= 0]
