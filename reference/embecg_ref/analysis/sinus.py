"""Keeps the intervals that the sinus node made, for the analyses that are about it."""

import numpy as np

from embecg_ref.analysis.af_episodes import episode_flags
from embecg_ref.analysis.nn import BLOCKED
from embecg_ref.analysis.series import Columns

SUSPECTED_AF = 25  # an af_score halfway to the flag


def in_sinus_rhythm(beats: Columns) -> tuple[Columns, int]:
    """The beats without `nn_ms` in certain or suspected AF, and how many intervals that took.

    The board knows a blocked beat by the intervals before it. Here the one after it tells too.
    """
    nn = beats["nn_ms"]
    in_af = episode_flags(beats) | (beats["af_score"] > SUSPECTED_AF)
    kept, known = np.where(in_af, np.nan, nn), np.flatnonzero(np.isfinite(nn))
    kept[known[:-1][nn[known[:-1]] > BLOCKED * nn[known[1:]]]] = np.nan
    return beats | {"nn_ms": kept}, int(np.isfinite(nn[in_af]).sum())
