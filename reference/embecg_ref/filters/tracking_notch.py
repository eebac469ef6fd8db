"""Mains hum, measured as a phasor once a block, predicted, and subtracted."""

import cmath
import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from embecg_ref.setup import FULL_SCALE, Floats, Setup
from embecg_ref.stage import Stage, saturate

BLOCK_MS, WINDOW_MS, RAMP_MS = 160, 120, 20
REACH_HZ = 1.1
LARGEST_HUM, LARGEST_SWING, LEAST_NOISE = 2**19, 2**20, 16
FAINTEST_HUM, STRONG_UV, DECISIVE_LEAD, RESTING = 64, 50, 6, 7
_TIES = (1, 0.999, 1.001, 0.997, 1.003, 0.99, 1.01)  # what rounding may make of the scout's votes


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


class _Tuning:
    """All that depends on the mains."""

    def __init__(self, setup: Setup, mains: int) -> None:
        fs = setup.fs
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
        self.weights = (real + 1j * imaginary) / (2 * math.sin(omega / 2))

        stride = max(1, math.floor(fs / (4.5 * mains) + 0.5))
        inner = round(256 * (1 + 2 * math.cos(omega * stride))) / 256
        self._not_hum = np.zeros(3 * stride + 1)
        self._not_hum[::stride] = 1, -inner, inner, -1
        if 5 <= fs - 2 * mains < 15:
            self._not_hum /= 2
        self._step = 1 if fs < 200 else 2 if stride % 2 else 3

    def new_tracker(self) -> _Tracker:
        return _Tracker(self._omega * len(self._times), self._reach)

    def wave(self, phasor: complex, turn: float) -> Floats:
        phases = (self._omega + turn / len(self._times)) * self._times + cmath.phase(phasor)
        return np.asarray(abs(phasor) * np.cos(phases))

    def measure(self, window: Floats, taken: complex = 0j) -> tuple[complex, float]:
        """The hum's phasor, and the size of all else."""
        seen = taken + complex(window @ self.weights)
        rough = np.abs(np.correlate(window, self._not_hum)[:: self._step])
        return (
            complex(_within(seen.real, LARGEST_HUM), _within(seen.imag, LARGEST_HUM)),
            min(float(rough.sum()) / len(rough), LARGEST_SWING) + LEAST_NOISE,
        )


class TrackingNotch(Stage):
    def __init__(self, setup: Setup) -> None:
        self._length, self._width = setup.samples(BLOCK_MS), setup.samples(WINDOW_MS)
        self._tunings = {mains: _Tuning(setup, mains) for mains in (50, 60)}
        self._mains, self._free = setup.mains, setup.mains_choice == "auto"
        self._least_rival = FAINTEST_HUM if self._free else setup.counts(STRONG_UV)
        self._can_tell = abs(setup.fs - 110) > 2
        self._leaning = 1.0

    def hum(self, x: Floats) -> float:
        """The largest amplitude that any block of `x` has at a mains that may be taken out."""
        windows = self._blocks(x)[:, -self._width :]
        return max(float(np.abs(windows @ self._tunings[hz].weights).max()) for hz in self._open())

    def equals(self, restarted: bool) -> Iterator[Self]:
        """Notches as right as this one: a tie may fall either way, and after a restart the mains
        is that of the signal before."""
        for leaning in _TIES if self._free else (1,):
            for mains in self._open() if restarted else (self._mains,):
                other = copy(self)
                other._leaning, other._mains = leaning, mains
                yield other

    def __call__(self, x: Floats) -> Floats:
        return self.run(x)[0]

    def run(self, x: Floats) -> tuple[Floats, Self]:
        after = copy(self)
        return saturate(after._cancel(self._blocks(x)).ravel()[: len(x)]), after

    def _open(self) -> tuple[int, ...]:
        return (50, 60) if self._free else (self._mains,)

    def _blocks(self, x: Floats) -> Floats:
        padded = np.pad(x, (0, -len(x) % self._length), mode="edge")
        return padded.reshape(-1, self._length).astype(float)

    def _cancel(self, blocks: Floats) -> Floats:
        tuning = self._tunings[self._mains]
        tracker, taken, level, lead, age = tuning.new_tracker(), 0j, blocks[0, 0], 0.0, 0
        for block in blocks:
            if taken:
                block -= tuning.wave(taken, tracker.turn)
            window = block[-self._width :] - _within(level, FULL_SCALE - LARGEST_HUM)
            window = np.minimum(np.maximum(window, -LARGEST_SWING), LARGEST_SWING)
            seen, noise = tuning.measure(window, taken)
            level, resting, age = block[-1], age >= RESTING and (age - RESTING) % 4 < 3, age + 1
            if lead or not resting:
                other = 110 - self._mains
                rival, its_noise = self._tunings[other].measure(window)
                held = _size(seen) / 2 + min(_size(taken), _size(seen))
                against = its_noise + self._least_rival + held
                lead = max(0, lead + max(self._leaning * _size(rival) / against - 1, -1 / 4))
                if lead >= DECISIVE_LEAD:
                    lead = 0
                    self._hear(other)
                    if self._free:
                        self._mains, tuning = other, self._tunings[other]
                        tracker, seen, noise, age = tuning.new_tracker(), rival, its_noise, 0
                elif not (self.mains_found or lead) and _size(taken) > FAINTEST_HUM:
                    self._hear(self._mains)
            taken = tracker.follow(seen, noise)
        return blocks

    def _hear(self, mains: int) -> None:
        self.mains_found = mains if self._can_tell else None
