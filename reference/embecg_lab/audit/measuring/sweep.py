"""What shorter words would cost, against the float pipeline at full precision."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from embecg_lab.audit.measuring.accuracy import error
from embecg_lab.audit.measuring.signals import display_stage
from embecg_lab.audit.sites import SAMPLE
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal
from embecg_lab.targets import Target
from embecg_lab.targets.reference import Reference, twin_pipeline
from embecg_ref.setup import Floats

INPUT_BITS = (24, 20, 18, 16, 14, 12, 10)
COEFFICIENT_BITS = (24, 20, 16, 14, 12, 10, 8, 6)
SECONDS = 60
_MATCH_MS = 150


@dataclass(frozen=True)
class SweepPoint:
    word: str  # input or coefficients
    bits: int
    sqnr_db: float | None  # of the display signal
    f1: float | None  # of the beats; both are None if a pole reaches the unit circle


def sweep(target: Target, signal: Signal, settings: Settings) -> list[SweepPoint]:
    signal, settings = signal.head(SECONDS), replace(settings, modules=())
    ideal = Reference().run(signal, settings, capture=True)
    shown = display_stage(ideal)

    def sqnr(signals: dict[str, Any], step: int = 1) -> float | None:
        return (
            error(signals[shown] * float(step), ideal.signals[shown], 1).sqnr_db if shown else None
        )

    def f1(r: Floats) -> float:
        return _f1(r, ideal.beats["r"], _MATCH_MS * signal.fs / 1000)

    points = []
    for bits in INPUT_BITS:
        step = 2 ** (24 - bits)
        short = np.clip(np.rint(signal.counts / step), SAMPLE[0] // step, SAMPLE[1] // step)
        # Filters then round at the short word's LSB; the detector needs its own scale.
        small, coarse = (replace(signal, counts=(short * k).astype(np.int32)) for k in (1, step))
        display = target.run(small, settings, capture=True).signals
        beats = target.run(coarse, settings).beats
        points.append(SweepPoint("input", bits, sqnr(display, step), f1(beats["r"])))
    for bits in COEFFICIENT_BITS:
        pipeline = twin_pipeline(settings, signal.fs)
        stages = [*pipeline.filters.values(), *(stage for _, stage in pipeline.detector.stages)]
        if all(_shorten(stage, bits) for stage in stages if hasattr(stage, "sections")):
            result = pipeline.run(signal.counts.astype(float), signal.gaps, capture=True)
            found = np.array([beat["r"] for beat in result.beats], dtype=float)
            points.append(SweepPoint("coefficients", bits, sqnr(result.signals), f1(found)))
        else:
            points.append(SweepPoint("coefficients", bits, None, None))
    return points


def _shorten(twin: Any, bits: int) -> bool:
    """Round its coefficients to Q1.(bits - 2). False if that makes it unstable."""
    scale = 2.0 ** (bits - 2)
    twin.sections = [tuple(np.rint(taps * scale) / scale for taps in one) for one in twin.sections]
    return all((np.abs(np.roots(a)) < 1 - 1e-9).all() for _, a in twin.sections)


def _f1(found: Floats, true: Floats, tolerance: float) -> float:
    if not len(found) + len(true):
        return 1.0
    nearest = np.searchsorted(found, true - tolerance)
    hits = np.unique(nearest[np.append(found, np.inf)[nearest] <= true + tolerance])
    return 2 * len(hits) / (len(found) + len(true))
