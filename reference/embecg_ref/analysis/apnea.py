"""Sleep apnea from the slow swing of the heart rate, by the Hilbert transform of RR intervals."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from embecg_ref.analysis.apnea_weights import WEIGHTS
from embecg_ref.analysis.series import Columns, exact_intervals, need, runs
from embecg_ref.setup import Floats

BAND_EDGES_HZ = (0.003, 0.01, 0.02, 0.04, 0.08, 0.15, 0.25, 0.45)
APNEA_BAND_HZ = (0.01, 0.04)
FEWEST_MINUTES = 15
NIGHT_MINUTES = 180
APNEIC_MINUTES_PER_HOUR = 5


@dataclass(frozen=True)
class Apnea:
    """The series have a value for each minute from the record's start, NaN where unjudged."""

    night: str | None  # apneic or healthy; None under three hours
    apnea_minutes: int
    judged_minutes: int
    minutes_per_hour: float
    episodes: list[tuple[int, int]]  # start and stop, in samples
    by_minute: Floats  # 1 or 0
    score: Floats  # over 0.5 is apnea
    amplitude_percent: Floats  # of the swing of RR from 0.01 to 0.04 Hz
    frequency_hz: Floats


class Night:
    """The logarithm of the intervals once a second, so that every swing is relative."""

    def __init__(self, beats: Columns, fs: float) -> None:
        nn = exact_intervals(beats, fs)
        times, nn = beats["r"][np.isfinite(nn)] / fs, nn[np.isfinite(nn)]
        need(nn.sum() / 60_000, FEWEST_MINUTES, "minutes of normal-to-normal intervals")
        steady = np.abs(nn / scipy.ndimage.median_filter(nn, 5, mode="reflect") - 1) < 0.2
        times, nn = times[steady], nn[steady]
        self.fs = fs
        self.judged = np.bincount((times // 60).astype(int), nn) >= 20_000
        need(self.judged.sum(), FEWEST_MINUTES, "minutes with 20 s of steady intervals")
        self._series = np.interp(np.arange(60.0 * len(self.judged)), times, np.log(nn))
        swing = self._analytic(APNEA_BAND_HZ)
        self.amplitude = np.abs(swing)
        self.frequency = np.gradient(np.unwrap(np.angle(swing))) / (2 * np.pi)

    def features(self) -> Floats:
        """For each minute: the amplitude in seven bands and how steady the swing is, as means
        over 3 and over 15 minutes."""
        bands = pairwise(BAND_EDGES_HZ)
        columns = [np.log(per_minute(np.abs(self._analytic(band))) + 1e-3) for band in bands]
        for series in (np.log(self.amplitude + 1e-3), 100 * self.frequency):
            columns.append(per_minute(np.abs(series - scipy.ndimage.uniform_filter1d(series, 300))))
        table = np.column_stack(columns) * self.judged[:, None]
        means = []
        for minutes in (3, 15):
            share = scipy.ndimage.uniform_filter1d(self.judged.astype(float), minutes)[:, None]
            means.append(
                scipy.ndimage.uniform_filter1d(table, minutes, axis=0) / np.maximum(share, 1e-6)
            )
        return np.column_stack([*means, np.ones(len(table))])

    def summary(self, score: Floats) -> Apnea:
        flags = (score > 0.5) & self.judged
        count, judged = int(flags.sum()), int(self.judged.sum())
        per_hour = 60 * count / judged
        verdict = "apneic" if per_hour >= APNEIC_MINUTES_PER_HOUR else "healthy"
        episodes = [(round(a), round(b)) for a, b in (60 * self.fs * runs(flags)).tolist()]
        series = flags, score, 100 * per_minute(self.amplitude), per_minute(self.frequency)
        shown = (np.where(self.judged, one, np.nan) for one in series)
        night = verdict if judged >= NIGHT_MINUTES else None
        return Apnea(night, count, judged, per_hour, episodes, *shown)

    def _analytic(self, band: tuple[float, float]) -> Floats:
        sections = scipy.signal.butter(2, band, "band", fs=1, output="sos")
        return np.asarray(scipy.signal.hilbert(scipy.signal.sosfiltfilt(sections, self._series)))


def per_minute(series: Floats) -> Floats:
    return np.asarray(series.reshape(-1, 60).mean(axis=1))


def apnea(beats: Columns, fs: float) -> Apnea:
    """Logistic regression on absolute amplitudes, so that a calm night stays calm."""
    night = Night(beats, fs)
    return night.summary(scipy.special.expit(night.features() @ WEIGHTS))


def apnea_by_threshold(beats: Columns, fs: float) -> Apnea:
    """Apnea wherever the swing is slow and above the record's own mean."""
    night = Night(beats, fs)
    amplitude = scipy.ndimage.uniform_filter1d(per_minute(night.amplitude), 3)
    slow = per_minute(night.frequency) <= APNEA_BAND_HZ[1]
    return night.summary(slow * amplitude / (amplitude + amplitude[night.judged].mean() + 1e-9))
