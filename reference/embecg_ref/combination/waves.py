"""The marks that the leads agree on. The first lead is the main one."""

from collections.abc import Sequence

import numpy as np
import scipy

from embecg_ref.combination.clusters import LINK_MS, SHARED_MARKS, agreed_time
from embecg_ref.combination.lead import Lead
from embecg_ref.combination.voting import Sighting, time_of
from embecg_ref.delineators.delineator import Marks
from embecg_ref.setup import Floats, Setup

NEIGHBOURS = 31  # beats over which a lead's lag is taken
BOUND_LAG_SHARE = 0.75


def agreed_marks(setup: Setup, leads: Sequence[Lead], beats: list[Sighting]) -> dict[int, Marks]:
    """By time of R, as offsets from it. A mark needs half of the leads that have the beat."""
    link, main_votes = setup.samples(LINK_MS), max(1, len(leads) // 2)
    rows = np.array([[beat.get(k, -1) for beat in beats] for k in range(len(leads))], dtype=int)
    r = [time_of(beat, leads) for beat in beats]
    agreed: dict[int, Marks] = {time: {} for time in r}
    for name in (*SHARED_MARKS, "q", "s"):
        columns = (np.append(lead.beats[name], np.nan) for lead in leads)
        offsets = np.array([column[own] for column, own in zip(columns, rows, strict=True)]) - r
        if name in SHARED_MARKS:
            margin = 2 * np.isfinite(offsets).sum(axis=0) - (rows >= 0).sum(axis=0)
            # A T wave that one of two leads has is flat in the other; a P wave may be noise.
            present = margin + (np.isfinite(offsets[0]) | (name[:2] != "p_")) > 0
            # A peak's time depends on the lead; a bound is the same event in all, seen more or
            # less well.
            offsets -= _lags(offsets) * (1 if name.endswith("peak") else BOUND_LAG_SHARE)
        else:
            offsets = offsets[:1]
            present = np.isfinite(offsets[0])
        offsets = np.concatenate([offsets[:1]] * (main_votes - 1) + [offsets])
        for index in np.flatnonzero(present):
            opinions = [offset for offset in offsets[:, index].tolist() if offset == offset]
            agreed[r[index]][name] = agreed_time(opinions, link)
    return agreed


def _lags(offsets: Floats) -> Floats:
    """How far each lead's mark steadily follows the main lead's."""
    lags = np.zeros_like(offsets)
    for lag, behind in zip(lags, offsets - offsets[0], strict=True):
        known = np.flatnonzero(np.isfinite(behind))
        if len(known) > NEIGHBOURS:
            steady = scipy.ndimage.median_filter(behind[known], NEIGHBOURS, mode="mirror")
            lag[:] = np.interp(np.arange(len(lag)), known, steady)
        elif len(known):
            lag[:] = np.median(behind[known])
    return lags
