"""QT over a record, and its dispersion over the leads."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from embecg_ref.analysis.series import Columns, Integers, known, need
from embecg_ref.delineators.delineator import Delineator
from embecg_ref.setup import Floats, Setup

CORRECTIONS = ("bazett", "fridericia", "hodges", "framingham")
SHORT_MS, LONG_MS = 350, 450
FLAT_T_MV = 0.05
REPEATS = 8


@dataclass(frozen=True)
class Correction:
    """Short is under 350 ms and long is over 450 ms."""

    median_ms: float
    short_percent: float
    normal_percent: float
    long_percent: float


@dataclass(frozen=True)
class QtSummary:
    median_ms: float
    sd_ms: float
    corrections: dict[str, Correction]
    r: Integers
    qt_ms: Floats
    rr_ms: Floats


@dataclass(frozen=True)
class QtDispersion:
    dispersion_ms: float  # the longest less the shortest
    sd_ms: float
    qt_ms: dict[str, float | None]  # by lead; None where T is too flat to have an end


def qt_summary(beats: Columns) -> QtSummary:
    used = np.isfinite(beats["qtc_bazett"])
    need(used.sum(), 3, "normal-to-normal intervals that end in a beat with a QT interval")
    qt, corrections = beats["qt_ms"][used], {}
    for name in CORRECTIONS:
        qtc = beats[f"qtc_{name}"][used]
        kinds = qtc < SHORT_MS, (qtc >= SHORT_MS) & (qtc <= LONG_MS), qtc > LONG_MS
        shares = (float(100 * kind.mean()) for kind in kinds)
        corrections[name] = Correction(float(np.median(qtc)), *shares)
    r = known(beats, "qtc_bazett")[0]
    return QtSummary(
        float(np.median(qt)), float(qt.std(ddof=1)), corrections, r, qt, beats["nn_ms"][used]
    )


def qt_dispersion(
    cycles: Mapping[str, Floats], r: int, setup: Setup, delineator: Delineator
) -> QtDispersion:
    """`cycles` has each lead's median heart cycle in mV at `setup.fs`, with R at `r`."""
    by_lead = {name: _qt_ms(cycle, r, setup, delineator) for name, cycle in cycles.items()}
    found = [qt for qt in by_lead.values() if qt is not None]
    need(len(found), 2, "leads with a clear T wave")
    return QtDispersion(max(found) - min(found), float(np.std(found, ddof=1)), by_lead)


def _qt_ms(cycle: Floats, r: int, setup: Setup, delineator: Delineator) -> float | None:
    """The cycle is repeated, so that a delineator that learns from earlier beats has some."""
    period = len(cycle)
    margin = 2 * setup.fs // period + 1
    near = np.arange(max(0, r - setup.samples(40)), r + setup.samples(40))
    r = int(near[np.abs(cycle[near]).argmax()])
    delineator.restart(np.tile(cycle, REPEATS + 2 * margin) * setup.counts(1000))
    for beat in range(margin, margin + REPEATS):
        marks = delineator.delineate(r + beat * period, period, period)
    if not {"qrs_on", "t_peak", "t_off"} <= marks.keys():
        return None
    if abs(cycle[(r + marks["t_peak"]) % period]) < FLAT_T_MV:
        return None
    return 1000 * (marks["t_off"] - marks["qrs_on"]) / setup.fs
