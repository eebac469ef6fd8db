"""Ladaev's detector: wavelet coefficients of one level that pass the Birgé-Massart threshold."""

from collections.abc import Iterator

import numpy as np
import pywt
from numpy.typing import NDArray
from scipy import ndimage, signal

from embecg_ref.detectors.detector import Detection, Detector, dominant_deflection
from embecg_ref.filters.thresholds import birge_massart, noise_sigma
from embecg_ref.resample import resample
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import Timeline

WAVELETS = ("haar", "db2", "db3", "db4", "db5", "coif1", "sym2", "sym3", "sym4", "sym5")
LEVELS = (1, 2, 3, 4)

_RATE = 100  # of the transform, so that level 2 is 12.5 to 25 Hz whatever the input's rate
_SPARSITY = 10
_HOP = 4 * _RATE  # a threshold serves this long, and is set from twice as much
_SUPPORT = 256  # longer than any of these wavelets at any of these levels


class BirgeMassart(Detector):
    def __init__(self, setup: Setup, wavelet: str = "db2", level: int = 2) -> None:
        if wavelet not in WAVELETS or level not in LEVELS:
            raise ValueError(f"choose a wavelet from {', '.join(WAVELETS)}, and a level of 1 to 4")
        self.stages = []
        self._setup, self._wavelet, self._level = setup, wavelet, level

    def detect(self, clean: Floats, feature: Floats, timeline: Timeline) -> list[Detection]:
        fs, samples = self._setup.fs, self._setup.samples
        ecg = _at_transform_rate(clean[timeline.start : timeline.end], fs)
        detections: list[Detection] = []
        for centre in timeline.start + _complexes(ecg, fs, self._wavelet, self._level):
            r = dominant_deflection(clean, int(centre), samples(80))
            if not detections or r - detections[-1].r >= samples(200):
                detections.append(Detection(r, timeline.frame_end(r + samples(300))))
        return detections


def compare_wavelets(counts: Floats, fs: int) -> Iterator[tuple[str, int, NDArray[np.int64]]]:
    """Each wavelet and level, with the sample numbers of the complexes that it finds."""
    ecg = _at_transform_rate(counts, fs)
    for wavelet in WAVELETS:
        for level in LEVELS:
            yield wavelet, level, _complexes(ecg, fs, wavelet, level)


def _at_transform_rate(counts: Floats, fs: int) -> Floats:
    return np.asarray(resample(counts - counts[0], fs, _RATE), dtype=float)


def _complexes(ecg: Floats, fs: int, wavelet: str, level: int) -> NDArray[np.int64]:
    finest, detail = _detail(ecg, wavelet, 1), _detail(ecg, wavelet, level)
    kept = np.zeros(len(ecg))
    for start in range(0, len(ecg), _HOP):
        around, served = (
            slice(max(0, start - _HOP // 2), start + 3 * _HOP // 2),
            slice(start, start + _HOP),
        )
        threshold = birge_massart(detail[around], noise_sigma(finest[around]), _SPARSITY)
        kept[served] = np.where(np.abs(detail[served]) >= threshold, detail[served], 0)

    # In a quiet record P and T waves pass the threshold too, so clusters are compared by size:
    # with what lies within 360 ms, and with the usual complex of the nine seconds around them.
    size = np.sqrt(ndimage.convolve1d(kept**2, np.hanning(_RATE // 5 + 1), mode="constant"))
    peaks = signal.find_peaks(np.pad(size, 1), height=1, distance=_RATE // 5)[0] - 1
    nearby = ndimage.maximum_filter1d(size, 72 * _RATE // 100 + 1)[peaks]
    by_second = ndimage.maximum_filter1d(size, 2 * _RATE)[::_RATE]
    # Where the size changes suddenly, the smaller side sets the scale.
    usual = ndimage.minimum_filter1d(ndimage.median_filter(by_second, 9), 5)[peaks // _RATE]
    peaks = peaks[(size[peaks] >= nearby / 2) & (size[peaks] > usual / 4)]
    return np.asarray(peaks * fs // _RATE, dtype=np.int64)


def _detail(ecg: Floats, wavelet: str, level: int) -> Floats:
    """Undecimated, so that a beat's size does not depend on where it falls, and without delay."""
    taps = pywt.swt(signal.unit_impulse(_SUPPORT, "mid"), wavelet, level)[0][1]
    first, last = np.flatnonzero(taps)[[0, -1]]
    taps = taps[first : last + 1]
    centre = round(float(np.average(np.arange(len(taps)), weights=taps**2)))
    padded = np.pad(ecg, (len(taps) - 1 - centre, centre), mode="edge")
    return np.convolve(padded, taps, mode="valid")
