"""Mains hum, measured as a phasor once a block, predicted, and subtracted."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from embecg_ref.setup import FULL_SCALE, Floats, Setup
from embecg_ref.stage import Stage, saturate

BLOCK_MS, WINDOW_MS, RAMP_MS = 160, 120, 20
REACH_HZ = 1.1
LARGEST_HUM, LARGEST_SWING, LEAST_NOISE = 2**19, 2**20, 16


def _size(phasor: complex) -> float:
    return abs(phasor.real) + abs(phasor.imag)


def _within(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


@dataclass
class _Doubt:
    """The spread of an estimate, kept as a scalar Kalman filter keeps it."""

    spread: float

    def gain(self, surprise: float, noise: float, drift: float) -> float:
        spread = max(self.spread * 33 / 32 + drift, surprise - 4 * noise)
        gain = spread**2 / (spread**2 + noise**2)
        self.spread = min(spread * (1 - gain / 2), noise)
        return gain


class _Tracker:
    """Phasors are those at the middle of a window; `turn` is their extra angle per block."""

    def __init__(self, nominal_turn: float, reach: float) -> None:
        self.nominal_turn, self.reach = nominal_turn, reach
        self.hum = self.last = 0j
        self.turn = self.misfit = 0.0
        self.last_noise = float(LARGEST_SWING)
        self.hum_doubt, self.turn_doubt = _Doubt(LARGEST_SWING), _Doubt(1)

    def follow(self, seen: complex, noise: float) -> complex:
        """The phasor to subtract from the next block."""
        seen = complex(_within(seen.real, LARGEST_HUM), _within(seen.imag, LARGEST_HUM))
        both = noise + self.last_noise
        noisiness = both / (both + _size(seen) + _size(self.last))
        power = abs(seen) ** 2 + abs(self.last) ** 2 + both**2 / 16
        slip = 2 * (seen * self.last.conjugate()).imag / power
        gain = self.turn_doubt.gain(abs(slip), noisiness + 1 / 512, 1 / 1024)
        self.turn = _within(self.turn + gain * (slip - self.turn * noisiness**2 / 32), self.reach)

        surprise = _size(seen - self.hum)
        gain = self.hum_doubt.gain(surprise, noise, _size(self.hum) / 256)
        self.hum += gain * (seen - self.hum)
        self.misfit += gain * (surprise - self.misfit)
        share = _size(self.hum) / (self.hum_doubt.spread + self.misfit) - 1

        rotation = cmath.exp(1j * (self.nominal_turn + self.turn))
        self.hum, self.last, self.last_noise = self.hum * rotation, seen * rotation, noise
        return self.hum * max(0, min(1, share))


class TrackingNotch(Stage):
    def __init__(self, setup: Setup) -> None:
        fs, mains = setup.fs, setup.mains
        length, width, ramp = (setup.samples(ms) for ms in (BLOCK_MS, WINDOW_MS, RAMP_MS))
        omega = self._omega = 2 * math.pi * mains / fs
        self._reach = 2 * math.pi * min(REACH_HZ, abs(fs - 2 * mains) / 4) * length / fs
        self._times = np.arange(width - length, width) - (width - 1) / 2

        # Weighted least squares on first differences. Near half the rate one of sine and cosine
        # all but vanishes, and the floor on its energy keeps noise from being blown up.
        window = np.convolve(np.ones(width - ramp), np.ones(ramp))
        between = omega * (self._times[1 - width :] - 0.5)
        real, imaginary = (
            np.diff(window * wave, prepend=0, append=0) / max(window @ wave**2, window.sum() / 16)
            for wave in (np.sin(between), np.cos(between))
        )
        self._weights = (real + 1j * imaginary) / (2 * math.sin(omega / 2))

        stride = max(1, math.floor(fs / (4.5 * mains) + 0.5))
        inner = round(256 * (1 + 2 * math.cos(omega * stride))) / 256
        self._not_hum = np.zeros(3 * stride + 1)
        self._not_hum[::stride] = 1, -inner, inner, -1
        if 5 <= fs - 2 * mains < 15:
            self._not_hum /= 2
        self._step = 1 if fs < 200 else 2 if stride % 2 else 3

    def hum(self, x: Floats) -> float:
        """The largest amplitude that any block of `x` has at the mains."""
        return float(np.abs(self._blocks(x)[:, -len(self._weights) :] @ self._weights).max())

    def _blocks(self, x: Floats) -> Floats:
        length = len(self._times)
        return np.pad(x, (0, -len(x) % length), mode="edge").reshape(-1, length).astype(float)

    def __call__(self, x: Floats) -> Floats:
        length, width = len(self._times), len(self._weights)
        blocks = self._blocks(x)
        tracker = _Tracker(self._omega * length, self._reach)
        taken, level = 0j, x[0]
        for block in blocks:
            if taken:
                phases = (self._omega + tracker.turn / length) * self._times + cmath.phase(taken)
                block -= abs(taken) * np.cos(phases)
            swing = block[-width:] - _within(level, FULL_SCALE - LARGEST_HUM)
            swing = np.minimum(np.maximum(swing, -LARGEST_SWING), LARGEST_SWING)
            rough = np.abs(np.correlate(swing, self._not_hum)[:: self._step])
            noise = min(float(rough.sum()) / len(rough), LARGEST_SWING) + LEAST_NOISE
            level = block[-1]
            taken = tracker.follow(taken + complex(swing @ self._weights), noise)
        return saturate(blocks.ravel()[: len(x)])
