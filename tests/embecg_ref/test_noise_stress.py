import numpy as np
import pytest

from embecg_ref.noise_stress import add_noise, noise_power, noisy_periods, signal_power

FS = 100
BEATS = np.arange(50, 1000 * FS, FS)


def spikes():
    """2 mV from peak to peak, which counts as a power of 0.5."""
    ecg = np.zeros(1000 * FS)
    ecg[BEATS], ecg[BEATS + 3] = 1.5, -0.5
    return ecg


def sine(fs, seconds):
    return np.sin(2 * np.pi * 5 * np.arange(seconds * fs) / fs + 1)


def test_signal_power_is_that_of_the_usual_complex_among_the_first_300():
    ecg = spikes()
    ecg[BEATS[:10]] = 40
    ecg[BEATS[300:]] = 9
    assert signal_power(ecg, FS, BEATS) == pytest.approx(0.5)


def test_noise_power_ignores_each_seconds_offset():
    offsets = np.repeat(np.arange(60.0), FS)
    assert noise_power(3 * sine(FS, 60) + offsets, FS) == pytest.approx(4.5)


def test_the_schedule():
    assert noisy_periods(800, 1) == [(300, 420), (540, 660), (780, 800)]


@pytest.mark.parametrize(("noise_fs", "snr_db"), [(100, 6), (360, -6)])
def test_short_noise_at_any_rate_comes_at_the_snr_and_without_steps(noise_fs, snr_db):
    ecg = spikes()
    periods = noisy_periods(len(ecg), FS)
    added = add_noise(ecg, FS, BEATS, sine(noise_fs, 70), noise_fs, snr_db, periods) - ecg
    assert added[: 300 * FS + 1] == pytest.approx(0)
    assert np.ptp(added[420 * FS - 1 : 540 * FS + 1]) < 1e-9
    assert 10 * np.log10(0.5 / added[540 * FS : 660 * FS].var()) == pytest.approx(snr_db, abs=0.05)


@pytest.mark.parametrize(("beats", "noise"), [(BEATS[:0], sine(FS, 9)), (BEATS, np.zeros(900))])
def test_an_snr_needs_both_beats_and_noise(beats, noise):
    with pytest.raises(ValueError, match="to set the SNR by"):
        add_noise(spikes(), FS, beats, noise, FS, 6, [])
