"""Puts runs of real beats into a real recording, as the databases have few with marked beats."""

from dataclasses import replace

import numpy as np
from scipy.signal.windows import tukey

from embecg_lab.evaluation.annotations import Indices
from embecg_lab.signal import Signal
from embecg_ref.setup import Floats

_BEFORE_S, _AFTER_S = 0.14, 0.44


def waves_of(signal: Signal, r: Indices) -> Floats:
    """A row for each beat, from before its QRS to the end of its T wave, with level ends."""
    offsets = np.arange(-round(_BEFORE_S * signal.fs), round(_AFTER_S * signal.fs))
    r = r[(r > signal.fs) & (r < len(signal.counts) - signal.fs)]
    waves = signal.counts[r[:, None] + offsets].astype(float)
    line = np.linspace(waves[:, 0], waves[:, -1], len(offsets), axis=1)
    return np.asarray((waves - line) * tukey(len(offsets), 0.15))


def _run(waves: Floats, rr: float, fs: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """The signal, and its beats in seconds. T waves shorten with the interval."""
    count = int(np.exp(random.uniform(1.1, 3.2)))
    steps = rr * (1 + random.uniform(0, 0.08) * random.standard_normal(count))
    r = _BEFORE_S + np.cumsum(steps) - steps[0]
    seconds = np.arange(int((r[-1] + _AFTER_S) * fs)) / fs
    own = np.arange(waves.shape[1]) / fs - _BEFORE_S
    own = np.where(own > 0.06, 0.06 + (own - 0.06) * min(1, 1.7 * rr), own)
    sizes = np.exp(random.uniform(0, 0.2) * random.standard_normal(count))
    shapes = waves[random.integers(len(waves), size=count)] * sizes[:, None]
    parts = [np.interp(seconds - at, own, shape) for at, shape in zip(r, shapes, strict=True)]
    return np.sum(parts, axis=0), r


def with_runs(
    signal: Signal, r: Indices, symbols: np.ndarray, foci: list[Floats], seed: int
) -> tuple[Signal, Indices, np.ndarray]:
    """Two runs in three are from one of the ventricular `foci`, the rest of the wearer's beat."""
    random, fs, counts = np.random.default_rng(seed), signal.fs, signal.counts
    r, symbols = r[r < len(counts)], symbols[r < len(counts)]
    usual = np.isin(symbols, list("NLR"))
    normal = np.median(waves_of(signal, r[usual]), axis=0, keepdims=True)
    places = np.flatnonzero(usual[:-1] & usual[1:] & (np.diff(r) > 0.55 * fs))
    for index in places[20::24][::-1]:
        sinus = (r[index + 1] - r[index]) / fs
        symbol, waves, rr = "A", normal, sinus * random.uniform(0.45, 0.7)
        if random.random() < 2 / 3:
            focus = foci[random.integers(len(foci))]
            symbol, waves = "V", focus[random.integers(len(focus), size=random.choice([1, 1, 2]))]
            size = np.ptp(normal) / np.ptp(waves) * np.exp(random.uniform(-0.5, 1))
            waves, rr = waves * size * random.choice([-1, 1]), random.uniform(0.24, 0.6)
        run, beats = _run(waves, max(rr, 0.3) if symbol == "A" else rr, fs, random)
        cut = r[index + 1] - round(0.25 * fs)
        start = r[index] + round((max(rr, sinus * random.uniform(0.5, 0.8)) - _BEFORE_S) * fs)
        room = max(start + len(run) - cut, 0) + round(random.uniform(0, 0.6) * sinus * fs)
        rest = counts[cut] + random.normal(0, np.ptp(normal) / 300, room)
        counts = np.insert(counts, cut, rest.astype(np.int32))
        counts[start : start + len(run)] += run.astype(np.int32)
        added = start + np.rint(beats * fs).astype(int)
        r = np.concatenate([r[: index + 1], added, r[index + 1 :] + room])
        symbols = np.insert(symbols, index + 1, [symbol] * len(added))
    return replace(signal, counts=counts), r, symbols
