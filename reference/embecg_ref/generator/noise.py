"""What is added to the heart's own signal."""

from dataclasses import dataclass

import numpy as np

from embecg_ref.generator.checks import check_range
from embecg_ref.setup import Floats


@dataclass(frozen=True)
class Noise:
    """White noise at `snr_db` below the ECG's variance, hum and drift by amplitude, an offset."""

    snr_db: float | None = None
    hum_mv: float = 0
    hum_hz: float = 50
    drift_mv: float = 0
    drift_hz: float = 0.3
    offset_mv: float = 0

    def __post_init__(self) -> None:
        check_range("the SNR in dB", self.snr_db or 0, -60, 200)
        for name in ("hum_mv", "hum_hz", "drift_mv", "drift_hz"):
            check_range(name, getattr(self, name), 0, 1000)
        check_range("offset_mv", self.offset_mv, -1000, 1000)


def at_snr(noise: Floats, clean: Floats, snr_db: float) -> Floats:
    """`noise` without its mean, scaled to `snr_db` below the variance of `clean`."""
    if not noise.std():
        return np.zeros(len(noise))
    return np.asarray((noise - noise.mean()) * clean.std() / noise.std() * 10 ** (-snr_db / 20))


def tone(hz: float, count: int, fs: float, rng: np.random.Generator) -> Floats:
    """Of amplitude 1, in a random phase."""
    return np.sin(2 * np.pi * hz * np.arange(count) / fs + rng.uniform(0, 2 * np.pi))


def muscle(count: int, fs: float, rng: np.random.Generator) -> Floats:
    """Noise with the spectrum of a surface EMG, which peaks near 60 Hz, swelling and fading."""
    hz = np.fft.rfftfreq(count, 1 / fs)
    shape = hz / np.sqrt(hz**2 + 60**2) / (hz**2 + 120**2)
    steady = np.fft.irfft(np.fft.rfft(rng.standard_normal(count)) * shape, count)
    return np.asarray(steady * (1 + tone(0.25, count, fs, rng) / 2))


def interference(noise: Noise, clean: Floats, fs: float, rng: np.random.Generator) -> Floats:
    total: Floats = noise.offset_mv + noise.hum_mv * tone(noise.hum_hz, len(clean), fs, rng)
    total += noise.drift_mv * tone(noise.drift_hz, len(clean), fs, rng)
    if noise.snr_db is not None:
        total += at_snr(rng.standard_normal(len(clean)), clean, noise.snr_db)
    return total
