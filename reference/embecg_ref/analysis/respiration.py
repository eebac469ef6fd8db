"""Breathing from the height of the QRS complex, which follows the chest."""

import numpy as np

from embecg_ref.analysis.module import Beat, Module, is_good
from embecg_ref.setup import Floats, Setup

RATES = np.arange(6, 41)  # breaths a minute
FEWEST = 24
LONGEST_MS = 5000
TALLEST = 448_000  # counts


class BreathTracker:
    """A leaky Fourier transform of one value a beat, up to half the heart rate."""

    def __init__(self, resolution: float) -> None:
        self._resolution = resolution
        self._minutes = self._mean = self._swing = 0.0
        self._mean_rr = 800.0
        self._beats = 0
        self._phasors, self._powers = np.zeros(len(RATES), complex), np.zeros(len(RATES))

    def advance(self, rr_ms: float) -> None:
        """By one beat; an unknown or very long interval starts it afresh."""
        if rr_ms <= LONGEST_MS:
            self._minutes += rr_ms / 60_000
            self._mean_rr += (rr_ms - self._mean_rr) / 16
        else:
            self._beats = 0
            self._phasors[:] = self._powers[:] = 0

    def rate(self, value: float) -> float | None:
        if not self._beats:
            self._mean, self._swing = value, 0.0
        self._beats += 1
        self._mean += (value - self._mean) / 4
        self._swing += (abs(value - self._mean) - self._swing) / 16
        x = min(max((value - self._mean) / (self._swing + self._resolution), -2), 2)
        self._phasors += (x * np.exp(2j * np.pi * self._minutes * RATES) - self._phasors) / 16
        self._powers += (np.abs(self._phasors) ** 2 - self._powers) / 16
        powers = self._powers[RATES * self._mean_rr <= 30_000]
        if self._beats < FEWEST or self._swing <= self._mean / 512 or not powers.any():
            return None
        return float(RATES[powers.argmax()])


class Respiration(Module):
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._tracker = BreathTracker(resolution=16)

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        self._tracker.advance(beat.get("rr_ms", np.nan))
        if chr(int(beat["label"])) in "NS" and is_good(beat):
            reach = self._setup.samples(48)
            height = min(float(np.ptp(clean[r - reach : r + reach + 1])), TALLEST)
            beat["qrs_height_uv"] = height / self._setup.counts(1)
            if rate := self._tracker.rate(height):
                beat["breath_rate"] = rate
