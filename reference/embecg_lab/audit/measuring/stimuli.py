"""The inputs that the audit makes for itself. All are seeded."""

from array import array
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from embecg_lab.audit.sites import SAMPLE
from embecg_lab.signal import Counts, Signal, from_millivolts
from embecg_ref.generator import Noise, Rhythm, generate


@cache
def ecg(fs: int, seconds: float, gain: int = 6, mains: int = 50) -> Signal:
    """With ectopic beats, noise, hum, drift and an electrode offset."""
    noise = Noise(snr_db=24, hum_mv=0.1, hum_hz=mains, drift_mv=0.3, offset_mv=150)
    made = generate(seconds, fs, rhythm=Rhythm(heart_rate=80, ventricular=0.1), noise=noise, seed=1)
    return from_millivolts(made.millivolts, fs, gain)


def noise(count: int, peak: int, seed: int = 0) -> Counts:
    return np.random.default_rng(seed).integers(-peak, peak + 1, count, dtype=np.int32)


def hostile(fs: int, mains: int = 50) -> Counts:
    """Five seconds of steps, noise, mains and spikes, one count short of the rails."""
    peak, time = SAMPLE[1] - 1, np.arange(fs)
    parts = [
        np.where(time * 8 // fs % 3, peak, -peak),
        np.where(time % (fs // 3) < fs // 25, peak, -peak),
        noise(fs, peak),
        np.where(np.sin(2 * np.pi * mains * time / fs + 0.1) > 0, peak, -peak),
        np.where(noise(fs, 1000, 1) > 0, peak, -peak),
    ]
    return np.concatenate(parts).astype(np.int32)


def hum(fs: int, mains: int) -> Counts:
    """What an adaptive stage locks on to: mains that grows to full scale, on and off its rate."""
    time = np.arange(2 * fs) / fs
    tones = ((2**19, 0.0), (2**21, 1.0), (SAMPLE[1], -1.0), (SAMPLE[1], 0.0))
    waves = [peak * np.sin(2 * np.pi * (mains + off) * time + 1) for peak, off in tones]
    return np.concatenate(waves).astype(np.int32)


def ordeal(fs: int, gain: int, mains: int) -> Signal:
    """All that a pipeline must live through: ECG, then the same at full scale, rails and gaps."""
    quiet = ecg(fs, max(8, 6000 // fs), gain, mains)
    part = quiet.counts[: 5 * fs].astype(float)
    loud = np.interp(part, (part.min(), part.max()), (SAMPLE[0] + 2, SAMPLE[1] - 1))
    rails = np.repeat([*SAMPLE, 0], fs // 4)
    counts = np.concatenate([quiet.counts, loud, hostile(fs, mains), rails, -loud])
    bridged, broken = 6 * fs, len(counts) - 4 * fs
    gaps = ((bridged, bridged + 2), (broken, broken + fs // 2))
    return replace(quiet, counts=counts.astype(np.int32), gaps=gaps)


def filtered(stage: Any, samples: ArrayLike, level: int | None = None) -> tuple[Counts, int]:
    """The output and how often it saturated; from rest at `level`, or else from where it was."""
    block = array("i", np.asarray(samples, dtype=np.int32).tobytes())
    if level is not None:
        stage.prime(int(level))
    saturated = stage.kernel(stage.state, block, block, 0, len(block))
    return np.frombuffer(block, dtype=np.int32), saturated


def play(pipeline: Any, signal: Signal) -> None:
    """To the end, a second at a time, with the queues kept empty."""
    for piece in signal.pieces(signal.fs):
        if isinstance(piece, int):
            pipeline.gap(piece)
        else:
            pipeline.process(array("i", piece.tolist()))
        for queue in (pipeline.beats, pipeline.peaks, pipeline.spans):
            while queue.pop() is not None:
                pass
    pipeline.flush()
