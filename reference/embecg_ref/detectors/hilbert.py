"""Beats as humps in the squared Hilbert envelope of the band-passed ECG."""

import numpy as np

from embecg_ref.detectors.thresholds import AdaptiveThresholds
from embecg_ref.filters.boxcar import LessMovingMean, MovingMean
from embecg_ref.setup import Floats, Setup
from embecg_ref.stage import Fir, Stage

LARGEST = 46340


class SquaredEnvelope(Stage):
    def __init__(self, step: int) -> None:
        # A maximally flat transformer has the weights of Lagrange interpolation at the midpoint.
        offsets = np.arange(-5, 6, 2)
        weights = [np.prod([m / (m - n) for m in offsets if m != n]) for n in offsets]
        taps = np.zeros(10 * step + 1)
        taps[:: 2 * step] = np.sign(offsets) * np.abs(weights)
        self._transform = Fir(taps)
        self.delay = self._transform.delay

    def __call__(self, x: Floats) -> Floats:
        x = np.clip(x, -LARGEST, LARGEST)
        delayed = np.pad(x, (self.delay, 0), mode="edge")[: len(x)]
        return (delayed**2 + self._transform(x) ** 2) / 1024


class Hilbert(AdaptiveThresholds):
    def __init__(self, setup: Setup) -> None:
        smooth = MovingMean(setup.samples(20))
        stages = {
            "smooth-1": smooth,
            "smooth-2": smooth,
            "bandpass": LessMovingMean(setup.samples(80)),
            "envelope": SquaredEnvelope(setup.samples(14)),
            "window": MovingMean(setup.samples(80)),
        }
        super().__init__(setup, list(stages.items()))
