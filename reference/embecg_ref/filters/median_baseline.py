"""The baseline as a low-pass of block means that are held near their running median."""

import numpy as np
from scipy import ndimage, signal

from embecg_ref.setup import Floats, Setup
from embecg_ref.stage import Stage, saturate

BLOCK_MS, HALF_MS, CUTOFF_HZ, LEEWAY_UV, MEDIAN_BLOCKS = 50, 2500, 0.6, 200, 7


class MedianBaseline(Stage):
    def __init__(self, setup: Setup) -> None:
        block = self._block = setup.samples(BLOCK_MS) // 2 * 2 + 1
        half = setup.samples(HALF_MS) // block
        self._leeway = round(setup.counts(LEEWAY_UV))
        # The design is the rounded one, so that only arithmetic parts this from the integer stage.
        ideal = signal.firwin(2 * half + 1, CUTOFF_HZ, fs=setup.fs / block)
        self._taps = np.diff(np.rint(np.cumsum(ideal) * 2**16), prepend=0) / 2**16
        self.delay = (half + MEDIAN_BLOCKS // 2 + 2) * block - block // 2

    def __call__(self, x: Floats) -> Floats:
        block = self._block
        before = (self.delay // block + 1) * block
        padded = np.pad(x, (before, -len(x) % block), mode="edge")
        means = padded.reshape(-1, block).mean(axis=1)
        medians = ndimage.median_filter(means, MEDIAN_BLOCKS, mode="nearest")
        held = np.clip(means, medians - self._leeway, medians + self._leeway)
        baseline = ndimage.convolve1d(held, self._taps, mode="nearest")
        times = np.arange(len(x)) + before - self.delay
        middles = np.arange(len(means)) * block + block // 2
        return saturate(padded[times] - np.interp(times, middles, baseline))
