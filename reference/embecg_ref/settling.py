"""Doubts the first beats of a run, if the notch had not yet taken out the hum around them."""

import numpy as np

from embecg_ref.presence import Passed
from embecg_ref.setup import Floats, Setup

UNSETTLED_QUALITY = 25


def trusted(setup: Setup, clean: Floats, start: int, peak: Passed) -> Passed:
    frame, half = setup.frame, setup.samples(9)
    if peak.r - start > 15 * frame:
        return peak
    at = max(start, peak.r - 4 * frame) + np.array([[0], [frame]]) + np.arange(8) * frame // 16
    ripple = np.abs(clean[at] - 2 * clean[at + half] + clean[at + 2 * half]).mean(axis=1)
    if ripple.min() < setup.counts(100):
        return peak
    return peak._replace(quality=min(peak.quality, UNSETTLED_QUALITY))
