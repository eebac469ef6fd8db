"""Baseline removal by a first-order Butterworth high-pass."""

from scipy import signal

from embecg_ref.setup import Setup
from embecg_ref.stage import Linear


class Highpass(Linear):
    def __init__(self, setup: Setup) -> None:
        self.sections = [signal.butter(1, 0.5, "highpass", fs=setup.fs)]
