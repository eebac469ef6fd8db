"""What fixed point costs a stage: error, bias, frequency response, and how it comes to rest."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from embecg_lab.audit.measuring import stimuli
from embecg_lab.audit.sites import SAMPLE
from embecg_lab.conformance.bounds import Formats, impulse_response, quantised_sections
from embecg_ref.setup import Floats

_BIAS_SAMPLES = 2000
_LONGEST_SETTLING_S = 60
_RESTING_LEVELS = ((0, 100), (0, 20_000), (6_000_001, 20_000), (-1_234_567, 2_000_000))


@dataclass(frozen=True)
class Error:
    """Integer less float."""

    worst_lsb: float
    rms_lsb: float
    bias_lsb: float
    worst_uv: float
    rms_uv: float
    sqnr_db: float | None  # None where they are equal, or the signal is constant
    bound_lsb: float | None = None
    saturated: int = 0


@dataclass(frozen=True)
class Response:
    pole_radius: float
    deviation_db: float | None  # the largest |quantised - ideal|; None where there is none
    hz: list[float]
    ideal_db: list[float]
    quantised_db: list[float]
    difference_db: list[float]


def error(
    integer: NDArray[Any],
    twin: Floats,
    counts_per_uv: float,
    bound: float | None = None,
    saturated: int = 0,
) -> Error:
    if not len(twin):
        return Error(0, 0, 0, 0, 0, None, bound, saturated)
    errors = integer - twin
    worst, rms = float(np.abs(errors).max()), float(np.sqrt(np.mean(errors**2)))
    power = float(twin.std())  # an electrode offset is no signal
    sqnr = 20 * math.log10(power / rms) if min(power, rms) > 1e-6 else None
    in_uv = worst / counts_per_uv, rms / counts_per_uv
    return Error(worst, rms, float(errors.mean()), *in_uv, sqnr, bound, saturated)


def pole_radius(formats: Formats) -> float:
    poles = [pole for _, a in quantised_sections(formats) for pole in np.roots(a)]
    return float(max(np.abs(poles), default=0.0))


def memory(formats: Formats) -> int:
    """The samples after which a stable linear stage has forgotten a full-scale input."""
    return sum(len(impulse_response(b, a)) for b, a in quantised_sections(formats))


def response(formats: Formats, twin: Any, fs: int) -> Response:
    hz = np.union1d(np.geomspace(0.05, fs / 2, 200), np.linspace(0.05, fs / 2, 2000))
    ours, ideal = (
        np.prod([signal.freqz(b, a, worN=hz, fs=fs)[1] for b, a in sections], axis=0)
        for sections in (quantised_sections(formats), twin.sections)
    )
    curves = 20 * np.log10(np.maximum(np.abs([ideal, ours, ours - ideal]), 1e-9))
    worst = float(curves[2].max())
    shown = np.union1d(np.searchsorted(hz, np.geomspace(0.05, fs / 2.001, 150)), curves[0].argmin())
    ideal_db, quantised_db, difference_db = curves[:, shown].round(2).tolist()
    return Response(
        pole_radius(formats),
        worst if worst > -179 else None,
        hz[shown].round(3).tolist(),
        ideal_db,
        quantised_db,
        difference_db,
    )


def bias_fault(stage: Any, twin: Any) -> str | None:
    """Holds the mean error on noise to what the declared rounding leads to."""
    formats = stage.formats()
    x = np.append(0, stimuli.noise(_BIAS_SAMPLES, 20_000))
    if "sections" in formats:
        expected, allowed = x.astype(float), 0.0
        for (_, whole, rounding), (b, a) in zip(
            formats["sections"], quantised_sections(formats), strict=True
        ):
            if rounding == "feedback":
                shaping, mean = np.array([1.0, -1.0]), (1 - whole[0]) / (2 * whole[0])
            else:
                shaping, mean = np.ones(1), (1 - whole[0] % 2) / (2 * whole[0])  # halves go up
            drift = signal.lfilter(shaping, a, np.full(len(x), mean))
            expected = signal.lfilter(b, a, expected) + drift
            noise = impulse_response(shaping, a)
            allowed *= max(1, abs(b.sum() / a.sum()))
            allowed += 0.1 * max(abs(noise.sum()), math.hypot(*noise))
    elif formats["rounding"] == "nearest" and formats["error"] <= 1:
        expected, allowed = twin(x.astype(float)), 0.25
    else:
        return None
    y, saturated = stimuli.filtered(stage, x, 0)
    bias = float(np.mean(y - expected))
    if abs(bias) <= allowed or saturated:
        return None
    return f"truncation bias: {bias:+.2f} LSB on noise, where its rounding allows ±{allowed:.2f}"


def rest_fault(stage: Any, fs: int) -> str | None:
    """After a burst of noise, a constant input must lead to exactly the output that it primes."""
    formats = stage.formats()
    stretch = max(fs, len(stage.state))
    longest = memory(formats) + stretch if "sections" in formats else _LONGEST_SETTLING_S * fs
    for seed, (level, peak) in enumerate(_RESTING_LEVELS):
        resting = stage.prime(level)
        steady = np.full(stretch, level)
        y, _ = stimuli.filtered(stage, steady)
        if (y != resting).any():
            return f"DC drift: from rest at {level} the output moves from {resting} to {_span(y)}"
        stimuli.filtered(stage, np.clip(level + stimuli.noise(fs, peak, seed), *SAMPLE))
        for _ in range(longest // stretch + 2):
            y, _ = stimuli.filtered(stage, steady)
            if (y == resting).all():
                break
        else:
            name = "limit cycle" if np.ptp(y) else "DC drift"
            return f"{name}: on a constant {level} the output stays at {_span(y)}, not {resting}"
    return None


def _span(samples: NDArray[Any]) -> str:
    return f"{samples.min()} to {samples.max()}" if np.ptp(samples) else str(samples[0])
