"""Denoising in the stationary wavelet transform: dyadic, packet, and Wiener with a pilot."""

import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view

from embecg_ref.filters.thresholds import MEDIAN_OF_NORMAL, RULES
from embecg_ref.setup import Floats, Setup
from embecg_ref.stage import Stage

SHRINKAGES = ("garrote", "hard", "soft")
# Rysanek's table for 500 Hz: from this input SNR on, the levels, the pilot's wavelet and the last.
_BY_SNR = (
    (-math.inf, 4, "rbio3.5", "sym4"),
    (7.5, 4, "sym3", "sym4"),
    (27.5, 4, "bior4.4", "sym4"),
    (32.5, 3, "bior4.4", "sym4"),
    (42.5, 3, "bior6.8", "bior4.4"),
    (57.5, 2, "bior6.8", "bior4.4"),
)
_PIECE_HOPS = 128
_NOISE_HOPS = 4  # the noise is measured over about a second, four times a second
_MOST_LEVELS = 7
_TINY = 1e-6  # counts


class _Denoiser(Stage):
    """`threshold` is a multiple of the noise's deviation, or a rule's name.

    `snr_db` is the input's, roughly; it picks the levels and wavelets that are not given.
    """

    def __init__(
        self,
        setup: Setup,
        snr_db: float = 20,
        threshold: float | str = 3.5,
        shrinkage: str = "garrote",
        wavelet: str | None = None,
        levels: int | None = None,
    ) -> None:
        if math.isnan(snr_db):
            raise ValueError("snr_db must be a number")
        _, usual, self._pilot, last = max(row for row in _BY_SNR if row[0] <= snr_db)
        octaves = round(math.log2(setup.fs / 500))
        self._levels = max(1, usual + octaves) if levels is None else levels
        self._wavelet, self._threshold, self._shrinkage = wavelet or last, threshold, shrinkage
        if not isinstance(self._levels, int) or not 1 <= self._levels <= _MOST_LEVELS:
            raise ValueError(f"levels must be whole, from 1 to {_MOST_LEVELS}, not {levels}")
        if self._wavelet not in pywt.wavelist(kind="discrete"):
            raise ValueError(f"PyWavelets has no discrete wavelet called {wavelet}")
        if shrinkage not in SHRINKAGES:
            raise ValueError(f"shrinkage is one of {', '.join(SHRINKAGES)}, not {shrinkage}")
        if not (threshold in RULES if isinstance(threshold, str) else threshold >= 0):
            raise ValueError(f"threshold is a number from 0 or one of {', '.join(RULES)}")
        unit = 2**self._levels  # the transform takes only multiples of this
        self._hop = max(1, round(setup.fs / 4 / unit)) * unit
        longest = max(pywt.Wavelet(name).dec_len for name in (self._pilot, self._wavelet))
        self._margin = (2 * longest * unit // self._hop + _NOISE_HOPS) * self._hop

    def __call__(self, x: Floats) -> Floats:
        """Piece by piece, with margins wide enough that the joins leave no trace."""
        y = np.empty(len(x))
        step, margin = _PIECE_HOPS * self._hop, self._margin
        for start in range(0, len(x), step):
            stop = min(len(x), start + step)
            first, last = max(0, start - margin), min(len(x), stop + margin)
            missing = (first - start + margin, stop + margin - last + (start - stop) % self._hop)
            # Without its offset, which the rounded taps of some wavelets would leak.
            piece = np.pad(x[first:last] - x[0], missing, mode="reflect")
            y[start:stop] = self._denoise(piece)[margin : margin + stop - start] + x[0]
        return y

    @abstractmethod
    def _denoise(self, x: Floats) -> Floats: ...

    def _sigma(self, band: Floats) -> Floats:
        """At each sample, since muscle noise comes and goes."""
        width = _NOISE_HOPS * self._hop
        medians = np.median(sliding_window_view(np.abs(band), width)[:: self._hop], axis=1)
        middles = width / 2 + self._hop * np.arange(len(medians))
        return np.asarray(
            np.interp(np.arange(len(band)), middles, medians) / MEDIAN_OF_NORMAL + _TINY
        )

    def _shrink(self, band: Floats) -> Floats:
        sigma = self._sigma(band)
        scaled, rule = band / sigma, self._threshold
        level = RULES[rule](scaled, 1) if isinstance(rule, str) else rule
        return np.asarray(sigma * pywt.threshold(scaled, max(level, _TINY), self._shrinkage))

    def _thresholded(self, x: Floats, wavelet: str) -> Floats:
        smooth, *details = pywt.swt(x, wavelet, self._levels, trim_approx=True)
        return np.asarray(pywt.iswt([smooth, *map(self._shrink, details)], wavelet))


class Dyadic(_Denoiser):
    def _denoise(self, x: Floats) -> Floats:
        return self._thresholded(x, self._wavelet)


class Packet(_Denoiser):
    """Splits the details too, into bands of one width."""

    def _denoise(self, x: Floats) -> Floats:
        return self._through(x, 0, lambda band: band)

    def _through(self, band: Floats, level: int, lowest: Callable[[Floats], Floats]) -> Floats:
        if level == self._levels:
            return lowest(band)
        # PyWavelets has no stationary packets, but a level is one step on each interleaved phase.
        phases = band.reshape(-1, 2**level)
        low, high = pywt.swt(phases, self._wavelet, 1, axis=0, trim_approx=True)
        low = self._through(low.ravel(), level + 1, lowest).reshape(phases.shape)
        high = self._through(high.ravel(), level + 1, self._shrink).reshape(phases.shape)
        return np.asarray(pywt.iswt([low, high], self._wavelet, axis=0).ravel())


class Wiener(_Denoiser):
    """Weighs each coefficient by how much of it a thresholded pilot says is signal."""

    def _denoise(self, x: Floats) -> Floats:
        pilot = self._thresholded(x, self._pilot)
        _, *expected = pywt.swt(pilot, self._wavelet, self._levels, trim_approx=True)
        smooth, *details = pywt.swt(x, self._wavelet, self._levels, trim_approx=True)
        kept = [
            band * useful**2 / (useful**2 + self._sigma(band) ** 2)
            for band, useful in zip(details, expected, strict=True)
        ]
        return np.asarray(pywt.iswt([smooth, *kept], self._wavelet))
