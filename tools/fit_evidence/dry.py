"""The noise of dry electrodes, taken from between TELE's beats and put on other people's ECG."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.signal import butter, sosfiltfilt

from embecg_ref.setup import Floats
from episode import Episode, Random, between, sign

_FS = 500
_AROUND_QRS = 45  # samples that are cut out on either side


def dry_noises(records: list[Episode]) -> list[Floats]:
    """Of the noisier half: what is left when the QRS is cut out and the mean T and P taken off."""
    noises = []
    for one in records:
        r = np.rint(one.beats * _FS).astype(int)
        pieces = [
            one.millivolts[a + _AROUND_QRS : b - _AROUND_QRS]
            for a, b in pairwise(r)
            if 0.55 * _FS < b - a < 1.5 * _FS
        ]
        if len(pieces) < 10:
            continue
        steps = [np.diff(piece) for piece in pieces]
        for part in (slice(None, 130), slice(-50, None)):
            mean = np.mean([step[part] for step in steps], axis=0)
            for step in steps:
                step[part] -= mean
        joined = np.cumsum(np.concatenate(steps))
        noise = sosfiltfilt(butter(1, 0.3, "highpass", fs=_FS, output="sos"), joined)
        noises.append((_in_qrs_band(noise, _FS).std() / one.qrs_size, noise))
    noises.sort(key=lambda pair: pair[0])
    return [noise for _, noise in noises[len(noises) // 2 :]]


def _in_qrs_band(x: Floats, fs: int) -> Floats:
    return np.abs(sosfiltfilt(butter(2, (7, 25), "bandpass", fs=fs, output="sos"), x))


def on_dry_electrodes(one: Episode, noises: list[Floats], rng: Random) -> Episode:
    """Small, and from 2.8 to 10 times the noise's RMS in the QRS band."""
    one = replace(one.scaled(between(rng, 0.2, 1.3) / one.qrs_size), group="dry noise")
    if not len(one.beats):
        return one
    noise = noises[rng.integers(len(noises))]
    noise = np.roll(np.append(noise, noise[::-1]), rng.integers(2 * len(noise)))
    source = Episode("", None, _FS, sign(rng) * noise, np.empty(0))
    noise = np.resize(
        source.resampled(one.fs, int(rng.integers(8, 13))).millivolts, len(one.millivolts)
    )
    around = np.rint(one.beats[:, None] * one.fs) + np.arange(-one.fs // 16, one.fs // 16)
    peaks = _in_qrs_band(one.millivolts, one.fs).take(around.astype(int), mode="clip").max(axis=1)
    rms = np.sqrt(np.mean(_in_qrs_band(noise, one.fs) ** 2))
    return one.plus_noise(noise * np.median(peaks) / rms / between(rng, 2.8, 10))
