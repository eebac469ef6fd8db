"""Heart rate turbulence: how the sinus rhythm answers a ventricular premature beat."""

from dataclasses import dataclass

import numpy as np

from embecg_ref.analysis.series import Columns, Integers, exact_intervals, need
from embecg_ref.setup import Floats

BEFORE, AFTER = 5, 15
FEWEST_RELIABLE = 5


@dataclass(frozen=True)
class Turbulence:
    """Normal is an onset below 0 and a slope above 2.5."""

    onset_percent: float
    slope_ms_per_beat: float
    usable_beats: int
    ventricular_beats: int
    warning: str | None
    r: Integers  # of the usable beats
    tachogram_ms: Floats  # the mean: 5 intervals, the coupling interval, the pause, 15 more
    slope_start: int  # where in the tachogram the five steepest intervals begin


def turbulence(beats: Columns, fs: float) -> Turbulence:
    rr = exact_intervals(beats, fs, "rr_ms")
    ventricular = np.flatnonzero(beats["label"] == ord("V"))
    need(len(ventricular), 1, "ventricular beat")
    at = ventricular[(ventricular >= BEFORE) & (ventricular + 1 + AFTER < len(rr))]
    rows = at[:, None] + np.arange(-BEFORE, AFTER + 2)
    tachograms = rr[rows]
    usable = np.ones(len(at), dtype=bool)
    for side in (rows[:, :BEFORE], rows[:, -AFTER:]):
        usable &= np.isfinite(beats["nn_ms"][side]).all(axis=1)
        usable &= (np.abs(np.diff(rr[side])) < 200).all(axis=1)
    reference = tachograms[:, :BEFORE].mean(axis=1)
    usable &= tachograms[:, BEFORE] <= 0.8 * reference + 1e-6
    usable &= tachograms[:, BEFORE + 1] >= 1.2 * reference - 1e-6
    count = int(usable.sum())
    need(count, 1, "premature ventricular beat with a full pause amid 20 normal intervals")

    tachograms = tachograms[usable]
    last, first = (tachograms[:, k : k + 2].sum(axis=1) for k in (BEFORE - 2, BEFORE + 2))
    mean = tachograms.mean(axis=0)
    slopes = np.correlate(mean[-AFTER:], np.arange(-2, 3) / 10)
    few = f"only {count} usable ventricular beats; {FEWEST_RELIABLE} make it reliable"
    return Turbulence(
        float(np.mean(100 * (first - last) / last)),
        float(slopes.max()),
        count,
        len(ventricular),
        few if count < FEWEST_RELIABLE else None,
        np.rint(beats["r"][at[usable]]).astype(np.int64),
        mean,
        BEFORE + 2 + int(slopes.argmax()),
    )
