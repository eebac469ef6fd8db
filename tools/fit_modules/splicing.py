"""Puts runs of real beats, or bursts of noise, into a real recording: the databases mark few."""

from dataclasses import replace

import numpy as np
from scipy.signal.windows import tukey

from embecg_lab.evaluation.annotations import Indices
from embecg_lab.signal import Signal
from embecg_ref.setup import Floats

_BEFORE_S, _AFTER_S = 0.14, 0.44
# A run's symbol, and the range of its intervals: in seconds, but for A against the sinus node's.
_RUNS = (*[("A", 0.45, 0.7)] * 3, *[("V", 0.24, 0.65)] * 5, ("V", 0.6, 1), ("/", 0.7, 1))


def _offsets(fs: int) -> Indices:
    return np.arange(-round(_BEFORE_S * fs), round(_AFTER_S * fs))


def waves_of(signal: Signal, r: Indices) -> Floats:
    """A row for each beat, from before its QRS to the end of its T wave, with level ends."""
    offsets = _offsets(signal.fs)
    r = r[(r > signal.fs) & (r < len(signal.counts) - signal.fs)]
    waves = signal.counts[r[:, None] + offsets].astype(float)
    line = np.linspace(waves[:, 0], waves[:, -1], len(offsets), axis=1)
    return np.asarray((waves - line) * tukey(len(offsets), 0.15))


def at_rate(waves: Floats, fs: int, wanted: int) -> Floats:
    """Some of the `waves`, at another sample rate."""
    times, own = (_offsets(one) / one for one in (wanted, fs))
    return np.array([np.interp(times, own, wave) for wave in waves[:: 1 + len(waves) // 20]])


def _run(
    waves: Floats, rr: float, scatter: float, fs: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The signal, and its beats in seconds. T waves shorten with the interval."""
    count = int(np.exp(random.uniform(1.1, 2.8)))
    steps = rr * (1 + scatter * random.standard_normal(count))
    steps = np.maximum(steps, 0.22)
    r = _BEFORE_S + np.cumsum(steps) - steps[0]
    seconds = np.arange(int((r[-1] + _AFTER_S) * fs)) / fs
    own = np.arange(waves.shape[1]) / fs - _BEFORE_S
    own = np.where(own > 0.06, 0.06 + (own - 0.06) * min(1, 1.7 * rr), own)
    sizes = np.exp(random.uniform(0, 0.2) * random.standard_normal(count))
    shapes = waves[random.integers(len(waves), size=count)] * sizes[:, None]
    parts = [np.interp(seconds - at, own, shape) for at, shape in zip(r, shapes, strict=True)]
    return np.sum(parts, axis=0), r


def with_runs(
    signal: Signal, r: Indices, symbols: np.ndarray, foci: dict[str, list[Floats]], seed: int
) -> tuple[Signal, Indices, np.ndarray]:
    """Most runs are from one of the ventricular or paced `foci`, the rest of the wearer's beat."""
    random, fs, counts = np.random.default_rng(seed), signal.fs, signal.counts
    r, symbols = r[r < len(counts)], symbols[r < len(counts)]
    usual = np.isin(symbols, list("NLR"))
    normal = np.median(waves_of(signal, r[usual]), axis=0, keepdims=True)
    places = np.flatnonzero(usual[:-1] & usual[1:] & (np.diff(r) > 0.5 * fs))
    for index in places[20::24][::-1]:
        sinus = (r[index + 1] - r[index]) / fs
        symbol, shortest, longest = _RUNS[random.integers(len(_RUNS) - (not foci["/"]))]
        if symbol == "A":
            waves, rr = normal, max(0.3, sinus * random.uniform(shortest, longest))
        else:
            focus = foci[symbol][random.integers(len(foci[symbol]))]
            waves = focus[random.integers(len(focus), size=random.choice([1, 1, 2]))]
            size = np.ptp(normal) / np.ptp(waves) * np.exp(random.uniform(-0.9, 0.9))
            waves, rr = waves * size * random.choice([-1, 1]), random.uniform(shortest, longest)
        run, beats = _run(waves, rr, 0.2 * random.random() ** 2 * (symbol != "/"), fs, random)
        latest = 0.8 if symbol == "A" else 1  # a ventricular run may begin with the sinus beat due
        cut = r[index + 1] - round(0.25 * fs)
        start = r[index] + round((max(rr, sinus * random.uniform(0.5, latest)) - _BEFORE_S) * fs)
        room = max(start + len(run) - cut, 0) + round(random.uniform(0, 0.6) * sinus * fs)
        rest = counts[cut] + random.normal(0, np.ptp(normal) / 300, room)
        counts = np.insert(counts, cut, rest.astype(np.int32))
        counts[start : start + len(run)] += run.astype(np.int32)
        added = start + np.rint(beats * fs).astype(int)
        r = np.concatenate([r[: index + 1], added, r[index + 1 :] + room])
        symbols = np.insert(symbols, index + 1, [symbol] * len(added))
    return replace(signal, counts=counts), r, symbols


def with_bursts(signal: Signal, noises: list[Floats], seed: int) -> Signal:
    """A burst of one of the `noises` every 15 s, played at any speed. Some reach a rail."""
    random, fs, counts = np.random.default_rng(seed), signal.fs, signal.counts.astype(float)
    height = np.median(np.ptp(counts[: len(counts) // (2 * fs) * 2 * fs].reshape(-1, 2 * fs), 1))
    for start in range(20 * fs, len(counts) - 10 * fs, 15 * fs):
        noise, length = noises[random.integers(len(noises))], int(random.uniform(2, 9) * fs)
        times = random.uniform(0, len(noise) - 4 * length) + random.uniform(0.7, 3) * np.arange(
            length
        )
        burst = np.interp(times, np.arange(len(noise)), noise)
        size = random.choice([-1, 1]) * height * np.exp(random.uniform(-1.5, 0.7))
        burst = (burst - burst.mean()) / burst.std() * size * tukey(length, 0.2)
        part, rail = counts[start : start + length], height * random.uniform(1, 6)
        part[:] = np.clip(part + burst, np.median(part) - rail, np.median(part) + rail)
    return replace(signal, counts=counts.astype(np.int32))
