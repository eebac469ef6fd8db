"""The T loop of the vectorcardiogram. X points left, Y down and Z back."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from embecg_ref.analysis.median_cycle import Cycles
from embecg_ref.analysis.series import TooLittleData, need
from embecg_ref.setup import Floats

FRANK_LEADS = (("vx", "vy", "vz"), ("x", "y", "z"))
KORS_LEADS = ("i", "ii", "v1", "v2", "v3", "v4", "v5", "v6")
KORS = np.array(  # the regression matrix of Kors and others, 1990
    [
        [0.38, -0.07, -0.13, 0.05, -0.01, 0.14, 0.06, 0.54],
        [-0.07, 0.93, 0.06, -0.02, -0.05, 0.06, -0.17, 0.13],
        [0.11, -0.23, -0.43, -0.06, -0.14, -0.20, -0.11, 0.31],
    ]
)


@dataclass(frozen=True)
class TLoop:
    leads: str  # frank or kors
    axis: Floats  # the longest T vector, in mV
    azimuth_deg: float  # from left towards the back
    elevation_deg: float  # from the horizontal plane downwards
    area_mv2: float
    roundness: float  # width over length
    qrs_t_angle_deg: float  # between the mean vectors
    peak_qrs_t_angle_deg: float  # between the longest
    qrs_mv: Floats  # rows of X, Y, Z
    t_mv: Floats


def leads_for_vcg(names: Collection[str]) -> tuple[str, ...]:
    """Of lower-case `names`: the Frank leads, or else the eight of the Kors transform."""
    for wanted in (*FRANK_LEADS, KORS_LEADS):
        if set(wanted) <= set(names):
            return wanted
    raise TooLittleData("needs the Frank leads, or I, II and V1 to V6")


def orthogonal(leads: Mapping[str, Floats]) -> tuple[str, Floats]:
    """Where X, Y and Z come from, and a row of them for each sample."""
    names = leads_for_vcg(leads)
    columns = np.column_stack([leads[name] for name in names])
    return ("kors", columns @ KORS.T) if names == KORS_LEADS else ("frank", columns)


def t_loop_of(leads: Mapping[str, NDArray[np.floating[Any]]], cycles: Cycles) -> TLoop:
    """Of the median beat. `leads` are in mV, by lower-case name."""
    fs = min(cycles.fs, 500)
    origin, xyz = orthogonal(
        {name: cycles.median(leads[name], fs) for name in leads_for_vcg(leads)}
    )
    onset, j, end = (round(s * fs) for s in (cycles.qrs_on_s, cycles.qrs_off_s, cycles.t_off_s))
    return t_loop(origin, xyz[onset : j + 1], xyz[j : end + 1])


def t_loop(leads: str, qrs: Floats, t: Floats) -> TLoop:
    need(min(len(qrs), len(t)), 3, "samples in each of QRS and T")
    axis = _longest(t)
    need(1000 * np.linalg.norm(axis), 20, "uV of T wave")
    x, y, z = axis
    return TLoop(
        leads,
        axis,
        float(np.degrees(np.arctan2(z, x))),
        float(np.degrees(np.arctan2(y, np.hypot(x, z)))),
        float(np.linalg.norm(np.cross(t, np.roll(t, -1, axis=0)).sum(axis=0)) / 2),
        _roundness(t),
        angle_between(qrs.mean(axis=0), t.mean(axis=0)),
        angle_between(_longest(qrs), axis),
        qrs,
        t,
    )


def angle_between(a: Floats, b: Floats) -> float:
    return float(np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b)), a @ b)))


def _longest(loop: Floats) -> Floats:
    return np.asarray(loop[np.linalg.norm(loop, axis=1).argmax()])


def _diameter(loop: Floats) -> Floats:
    return _longest((loop[:, None] - loop).reshape(-1, 3))


def _roundness(loop: Floats) -> float:
    """From extents, which unlike singular values do not depend on the speed along the loop."""
    length = _diameter(loop)
    if not length.any():
        return 0.0
    end_on = loop - np.outer(loop @ length, length) / (length @ length)
    return float(np.linalg.norm(_diameter(end_on)) / np.linalg.norm(length))
