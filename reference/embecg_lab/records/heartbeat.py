"""What the samples themselves say: whether they hold heartbeats, and how high those are."""

import math

import numpy as np

from embecg_lab.records.source import Samples

CLEAR = 5.0  # the least `likeness` of an ECG; white noise has about 4
FAINT = 2.0  # less than that of even a noisy one
_WINDOW = 2  # seconds, which hold a beat
_MOST_WINDOWS = 200
_BANDS = np.array([0, 0.25, 0.75, 1.001])  # a square pulse has nothing in the middle one


def typical_height(samples: Samples, fs: float) -> float:
    """From peak to peak in a typical two seconds; 0 if all is flat or missing."""
    if not len(samples):
        return 0
    windows = _windows(samples, fs)
    heights = np.fmax.reduce(windows, axis=1) - np.fmin.reduce(windows, axis=1)
    heights = heights[heights > 0]
    return float(np.median(heights)) if len(heights) else 0


def likeness(samples: Samples, fs: float) -> float:
    """How far, in a typical two seconds, a spike as narrow as a QRS stands out from the rest.

    It is the same at any scale, and near 0 for steps, slow waves and square pulses.
    """
    smooth, reach = max(1, round(fs / 50)), max(1, round(fs * 0.05))
    if len(samples) < 8 * reach:
        return 0
    scores = []
    for window in _windows(samples, fs):
        levels = np.unique(window)
        if len(levels) < 8 or not np.isfinite(levels).all():
            continue
        even = np.convolve(window.astype(float), np.ones(smooth) / smooth, "valid")  # no hum
        rise = even[reach:-reach] - even[: -2 * reach]
        fall = even[reach:-reach] - even[2 * reach :]
        spike = np.minimum(np.abs(rise), np.abs(fall)) * (rise * fall > 0)
        rest = np.median(np.abs(rise + fall)) / 2 + np.diff(levels).min() + np.ptp(even) / 100
        low, middle, high = np.histogram(window, levels[0] + np.ptp(levels) * _BANDS)[0]
        scores.append(spike.max() / rest if 2 * middle >= min(low, high) else 0)
    return float(np.median(scores)) if scores else 0


def _windows(samples: Samples, fs: float) -> Samples:
    width = min(len(samples), math.ceil(_WINDOW * fs))
    windows = samples[: len(samples) // width * width].reshape(-1, width)
    return windows[:: len(windows) // _MOST_WINDOWS + 1]
