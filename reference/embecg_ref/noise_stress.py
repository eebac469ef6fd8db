"""Recorded noise added to an ECG at a set SNR, as in the MIT-BIH noise stress test (WFDB's nst)."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import trim_mean

from embecg_ref.resample import resample
from embecg_ref.setup import Floats

_MEASURED = 300  # complexes of the ECG, and seconds of the noise
_TRIMMED = 0.05
_QRS_REACH_S = 0.05
_LEARNING_S = 300
_PERIOD_S = 120


def signal_power(ecg: Floats, fs: float, normal_beats: NDArray[np.int64]) -> float:
    """That of a sine as tall, from peak to peak, as the usual normal QRS complex."""
    reach = round(_QRS_REACH_S * fs)
    inside = normal_beats[(normal_beats >= reach) & (normal_beats < len(ecg) - reach)]
    complexes = ecg[inside[:_MEASURED, None] + np.arange(-reach, reach + 1)]
    return _usual(np.ptp(complexes, axis=1), "normal beat") ** 2 / 8


def noise_power(noise: Floats, fs: float) -> float:
    """From each second's RMS about its own mean, so that slow drift does not count."""
    second = round(fs)
    seconds = min(_MEASURED, len(noise) // second)
    return _usual(noise[: seconds * second].reshape(-1, second).std(axis=1), "second of noise") ** 2


def noisy_periods(length: int, fs: float) -> list[tuple[int, int]]:
    """Five clean minutes, then two noisy and two clean by turns."""
    period = round(_PERIOD_S * fs)
    starts = range(round(_LEARNING_S * fs), length, 2 * period)
    return [(start, min(start + period, length)) for start in starts]


def add_noise(
    ecg: Floats,
    fs: float,
    normal_beats: NDArray[np.int64],
    noise: Floats,
    noise_fs: float,
    snr_db: float,
    periods: list[tuple[int, int]],
) -> Floats:
    """The noise is repeated if it is short, and offset so that switching it leaves no step."""
    noise = noise[np.isfinite(noise)]
    if noise_fs != fs and len(noise):
        noise = np.asarray(resample(noise, noise_fs, fs), dtype=float)
    power_ratio = signal_power(ecg, fs, normal_beats) / noise_power(noise, fs)
    noise = np.resize(noise, len(ecg)) * np.sqrt(power_ratio) * 10 ** (-snr_db / 20)
    steps = np.zeros(len(ecg))
    for start, stop in periods:
        steps[start + 1 : stop] = np.diff(noise[start:stop])
    return ecg + np.cumsum(steps)


def _usual(sizes: Floats, what: str) -> float:
    sizes = sizes[np.isfinite(sizes)]
    if not len(sizes) or (size := float(trim_mean(sizes, _TRIMMED))) == 0:
        raise ValueError(f"there is no {what} to set the SNR by")
    return size
