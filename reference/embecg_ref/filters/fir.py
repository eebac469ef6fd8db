"""A low-pass by Hamming's window."""

from scipy import signal

from embecg_ref.setup import Setup
from embecg_ref.stage import Fir


class Hamming(Fir):
    def __init__(self, setup: Setup, cutoff_hz: int = 25) -> None:
        super().__init__(signal.firwin(2 * setup.samples(84) + 1, cutoff_hz, fs=setup.fs))
