"""Heart rate variability of a whole record, in time and in frequency."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from embecg_ref.analysis.hrv import count_over_50_ms, interval_measures, step_measures
from embecg_ref.analysis.series import Columns, Integers, exact_intervals, need
from embecg_ref.setup import Floats

SEGMENT_S = 300
GRID_HZ = 4
LONG_HOLE_S = 5
LEAST_MEASURED = 0.75  # of a segment's time
POINTS = 4096


@dataclass(frozen=True)
class Variability:
    """SDANN and the SDNN index need three segments of 5 minutes, each half filled."""

    intervals: int
    excluded: int
    heart_rate: float
    mean_nn_ms: float
    sdnn_ms: float
    rmssd_ms: float | None
    sdsd_ms: float | None
    nn50: int | None
    pnn50: float | None
    sdann_ms: float | None
    sdnn_index_ms: float | None
    r: Integers  # the tachogram
    nn_ms: Floats


@dataclass(frozen=True)
class Spectrum:
    """Powers in ms^2. HF needs a minute, LF two, VLF four and ULF an hour; TP sums those."""

    tp: float
    ulf: float | None
    vlf: float | None
    lf: float | None
    hf: float
    lf_hf: float | None
    frequency_hz: Floats
    density: Floats  # ms^2/Hz


def variability(beats: Columns, fs: float) -> Variability:
    series = exact_intervals(beats, fs)
    normal = np.isfinite(series)
    nn, r = series[normal], beats["r"][normal]
    need(len(nn), 5, "normal-to-normal intervals")
    steps = np.diff(series)
    steps = steps[np.isfinite(steps)]
    of_steps = step_measures(steps) if len(steps) >= 4 else {}
    segment = ((r - r[0]) / fs + nn[0] / 1000) // SEGMENT_S
    parts = np.split(nn, np.flatnonzero(np.diff(segment)) + 1)
    parts = [part for part in parts if part.sum() >= 1000 * SEGMENT_S / 2]
    long = len(parts) >= 3
    return Variability(
        intervals=len(nn),
        excluded=len(series) - 1 - len(nn),
        heart_rate=float(60_000 / nn.mean()),
        **interval_measures(nn),
        rmssd_ms=of_steps.get("rmssd_ms"),
        sdsd_ms=of_steps.get("sdsd_ms"),
        nn50=count_over_50_ms(steps) if of_steps else None,
        pnn50=of_steps.get("pnn50"),
        sdann_ms=float(np.std([part.mean() for part in parts], ddof=1)) if long else None,
        sdnn_index_ms=float(np.mean([part.std(ddof=1) for part in parts])) if long else None,
        r=np.rint(r).astype(np.int64),
        nn_ms=nn,
    )


def spectrum(beats: Columns, fs: float) -> Spectrum:
    """LF and HF by Welch's method over 5 minutes; the slower bands from the whole record."""
    series = exact_intervals(beats, fs)
    nn, times = series[np.isfinite(series)], beats["r"][np.isfinite(series)] / fs
    seconds = nn.sum() / 1000
    need(seconds, 55, "s of normal-to-normal intervals")
    grid = np.arange(times[0], times[-1], 1 / GRID_HZ)
    tachogram = _resampled(times, nn, grid)
    following = np.searchsorted(times, grid, side="right")
    hole = np.diff(times)[following - 1] - nn[following] / 1000
    measured = times[following] - grid <= nn[following] / 1000 + 1e-3
    filled = hole < LONG_HOLE_S

    size = min(len(grid), SEGMENT_S * GRID_HZ)
    starts = np.linspace(0, len(grid) - size, -(-2 * len(grid) // size) - 1).astype(int)
    windows = [slice(at, at + size) for at in starts]
    best = max(measured[window].mean() for window in windows)
    stretch = f"{size / GRID_HZ:.0f} s"
    need(100 * best, 100 * LEAST_MEASURED, f"% of {stretch} to be normal-to-normal intervals")
    windows = [window for window in windows if measured[window].mean() >= LEAST_MEASURED]
    frequency = np.fft.rfftfreq(POINTS, 1 / GRID_HZ).astype(float)
    density = np.mean([_density(tachogram[one], measured[one]) for one in windows], axis=0)
    slow: tuple[Floats, Floats] = scipy.signal.periodogram(tachogram, GRID_HZ)

    hf = _power(frequency, density, 0.15, 0.4)
    lf = _power(frequency, density, 0.04, 0.15) if seconds >= 115 else None
    # A long hole is bridged by a line, which has no power: that share of the time does not count.
    vlf = _power(*slow, 0.003, 0.04) / float(filled.mean()) if seconds >= 240 else None
    ulf = _power(*slow, 0, 0.003) if seconds >= 3600 else None
    total = sum(band or 0 for band in (ulf, vlf, lf, hf))
    ratio = lf / hf if lf is not None and hf > 1e-6 else None
    shown = frequency <= 0.5
    return Spectrum(total, ulf, vlf, lf, hf, ratio, frequency[shown], np.maximum(density[shown], 0))


def _density(tachogram: Floats, measured: NDArray[np.bool_]) -> Floats:
    """The periodogram under a Hann window, from the measured points alone.

    Each lag of their autocovariance is scaled up by the share of its pairs that holes took, so
    that holes, even regular ones, move no power from band to band. Without holes nothing changes.
    """
    taper = scipy.signal.get_window("hann", len(tachogram))
    weights = taper * measured
    swing = tachogram - tachogram[measured].mean()
    covariance, pairs, all_pairs = (
        np.fft.irfft(np.abs(np.fft.rfft(one, POINTS)) ** 2)
        for one in (weights * swing, weights, taper)
    )
    covariance *= all_pairs / np.maximum(pairs, all_pairs / 4 + 1e-9)
    density = 2 * np.fft.rfft(covariance).real / (GRID_HZ * all_pairs[0])
    density[0] /= 2
    return np.asarray(density)


def _resampled(times: Floats, nn: Floats, grid: Floats) -> Floats:
    """By a quintic spline, as a cubic one loses 8 % of the power at 0.3 Hz and 60 beats a minute.

    Holes get points on a straight line first, so that the spline cannot swing in them.
    """
    missing = np.maximum(np.rint(1000 * np.diff(times) / nn[1:]), 1)
    position = np.concatenate([[0], np.cumsum(missing)])
    every = np.arange(position[-1] + 1)
    spline = scipy.interpolate.make_interp_spline(
        *(np.interp(every, position, one) for one in (times, nn)), k=5
    )
    return np.asarray(spline(grid))


def _power(frequency: Floats, density: Floats, low: float, high: float) -> float:
    return max(0.0, float(density[(frequency > low) & (frequency <= high)].sum() * frequency[1]))
