"""Baseline removal by a first-order Butterworth high-pass."""

from scipy import signal

from embecg_ref.setup import Setup
from embecg_ref.stage import Linear


class Highpass(Linear):
    def __init__(self, setup: Setup, cutoff_millihertz: int = 500) -> None:
        self.sections = [signal.butter(1, cutoff_millihertz / 1000, "highpass", fs=setup.fs)]
