import tracemalloc

import numpy as np
import pytest

from embecg_ref.filters import wavelet
from embecg_ref.filters.polynomial import PolynomialBaseline
from embecg_ref.filters.spectral import SpectralZeroing
from embecg_ref.filters.thresholds import RULES, birge_massart, noise_sigma, sure, universal
from embecg_ref.generator import Noise, generate
from embecg_ref.setup import Setup

DENOISERS = (wavelet.Dyadic, wavelet.Packet, wavelet.Wiener)


def snr(output, ecg):
    return 10 * np.log10(ecg.clean.var() / (output - ecg.clean).var())


def sparse():
    coefficients = np.random.default_rng(0).standard_normal(1000)
    coefficients[:20] += 15
    return coefficients


def test_sigma_and_the_universal_threshold():
    assert noise_sigma(3 * sparse()) == pytest.approx(3, rel=0.1)
    assert universal(sparse(), 2) == pytest.approx(7.434, abs=1e-3)


def test_sure_minimises_steins_risk():
    sizes = np.abs(2 * sparse())
    risks = [np.sum(np.minimum(sizes, t) ** 2) - 8 * np.sum(sizes <= t) for t in sizes]
    assert sure(2 * sparse(), 2) == pytest.approx(sizes[np.argmin(risks)])


@pytest.mark.parametrize("scale", [0.01, 1, 100])
def test_birge_massart_keeps_the_outliers_at_any_scale(scale):
    coefficients = scale * sparse()
    strict, lenient = (birge_massart(coefficients, scale, sparsity) for sparsity in (10, 1))
    assert strict == pytest.approx(np.abs(coefficients[:20]).min())
    assert 2 * scale < lenient < 4 * scale


@pytest.mark.parametrize("denoiser", DENOISERS)
@pytest.mark.parametrize("fs", [125, 360, 1000])
def test_wavelets_take_out_white_noise(denoiser, fs):
    ecg = generate(8, fs, noise=Noise(10, offset_mv=300))
    assert snr(denoiser(Setup(fs), snr_db=10)(ecg.millivolts), ecg) > 12


@pytest.mark.parametrize("threshold", [2.5, *RULES])
@pytest.mark.parametrize("shrinkage", wavelet.SHRINKAGES)
def test_every_threshold_and_shrinkage_helps(threshold, shrinkage):
    ecg = generate(8, 500, noise=Noise(5))
    denoiser = wavelet.Dyadic(Setup(500), threshold=threshold, shrinkage=shrinkage)
    assert snr(denoiser(ecg.millivolts), ecg) > 6


@pytest.mark.parametrize("denoiser", DENOISERS[:2])
def test_without_a_threshold_the_transform_gives_its_input_back(denoiser):
    x = np.random.default_rng(0).standard_normal(1001)
    assert denoiser(Setup(500), threshold=0)(x) == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize("denoiser", DENOISERS)
def test_pieces_leave_no_joins(denoiser, monkeypatch):
    x = generate(12, noise=Noise(10)).millivolts
    whole = denoiser(Setup())(x)
    monkeypatch.setattr(wavelet, "_PIECE_HOPS", 7)
    assert denoiser(Setup())(x) == pytest.approx(whole, abs=1e-9)


def test_memory_does_not_grow_with_the_record():
    x = np.random.default_rng(0).standard_normal(500_000)
    tracemalloc.start()
    wavelet.Wiener(Setup())(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - x.nbytes < 2e6


@pytest.mark.parametrize("method", [*DENOISERS, SpectralZeroing, PolynomialBaseline])
@pytest.mark.parametrize("length", [1, 2, 777])
def test_any_length_of_flat_line(method, length):
    level = 0 if method is PolynomialBaseline else 5e6
    assert method(Setup())(np.full(length, 5e6)) == pytest.approx([level] * length, abs=1e-6)


def test_spectral_zeroing():
    ecg = generate(10, noise=Noise(hum_mv=1))
    assert snr(SpectralZeroing(Setup(), width_hz=0)(ecg.millivolts), ecg) > 35
    ecg = generate(10, noise=Noise(hum_mv=1, hum_hz=50.5, drift_mv=20, drift_hz=0.01))
    line, band = (SpectralZeroing(Setup(), width)(ecg.millivolts) for width in (0, 2))
    assert [round(np.abs(y - ecg.millivolts)[250:-250].max(), 1) for y in (line, band)] == [0, 1]


def test_polynomial_baseline_follows_drift_across_windows():
    ecg = generate(47, noise=Noise(drift_mv=1, drift_hz=0.2, offset_mv=300))
    baseline = PolynomialBaseline(Setup())
    assert np.abs(baseline(ecg.millivolts) - baseline(ecg.clean)).max() < 0.02
    assert snr(baseline(ecg.millivolts), ecg) > 15


@pytest.mark.parametrize(
    "option", [{"wavelet": "morl"}, {"levels": 0}, {"shrinkage": "x"}, {"threshold": "x"}]
)
def test_bad_wavelet_options_are_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        wavelet.Dyadic(Setup(), **option)
