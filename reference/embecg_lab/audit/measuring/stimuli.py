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
from embecg_ref.generator.noise import interference

# Each with its share of the time. At 45 a minute, steps of 190 ms are large but not yet ectopic.
_SPELLS = (
    ("slow", 0.34, Rhythm(rr=(1.25, 1.44, 1.25, 1.44, 1.0, 1.8))),
    ("ectopic", 0.22, Rhythm(heart_rate=80, variability_ms=30, pattern="NNVNSNVV")),
    ("fast", 0.14, Rhythm(heart_rate=190)),
    ("fibrillating", 0.15, Rhythm(heart_rate=110, af=((0, 3600),))),
    ("paced", 0.15, Rhythm(heart_rate=70)),
)
_SPIKE_MV = 4


def _noise(mains: int) -> Noise:
    return Noise(snr_db=24, hum_mv=0.1, hum_hz=mains, drift_mv=0.3, offset_mv=150)


@cache
def ecg(fs: int, seconds: float, gain: int = 6, mains: int = 50) -> Signal:
    """With ectopic beats, noise, hum, drift and an electrode offset."""
    rhythm = Rhythm(heart_rate=80, ventricular=0.1)
    made = generate(seconds, fs, rhythm=rhythm, noise=_noise(mains), seed=1)
    return from_millivolts(made.millivolts, fs, gain)


@cache
def rhythms(fs: int, seconds: float, gain: int = 6, mains: int = 50) -> Signal:
    """As `ecg`, but in turn slow and irregular, ectopic, fast, fibrillating and paced."""
    spells = []
    for name, share, rhythm in _SPELLS:
        shape = "ventricular" if name == "paced" else "normal"
        made = generate(share * seconds, fs, rhythm=rhythm, shape=shape, seed=1)
        spells.append(made.millivolts.copy())
        for onset in made.marks["qrs_on"].astype(int) if name == "paced" else ():
            spells[-1][onset - max(1, fs // 500) : onset] += _SPIKE_MV
    clean = np.concatenate(spells)
    added = interference(_noise(mains), clean, fs, np.random.default_rng(1))
    return from_millivolts(clean + added, fs, gain)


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
    """What an adaptive stage locks on to: mains that grows to full scale, on and off its rate.

    The other mains comes first.
    """
    time = np.arange(2 * fs) / fs
    tones = (
        (2**19, 110.0 - 2 * mains),
        (2**19, 0.0),
        (2**21, 1.0),
        (SAMPLE[1], -1.0),
        (SAMPLE[1], 0.0),
    )
    waves = [peak * np.sin(2 * np.pi * (mains + off) * time + 1) for peak, off in tones]
    return np.concatenate(waves).astype(np.int32)


def ordeal(fs: int, gain: int, mains: int) -> Signal:
    """All that a pipeline must live through: ECG, then the same at full scale, rails and gaps."""
    quiet = rhythms(fs, max(24, 4000 // fs), gain, mains)
    middle = len(quiet.counts) // 2  # the ectopic beats, and the fast ones
    part = quiet.counts[middle - 2 * fs : middle + 3 * fs].astype(float)
    loud = np.interp(part, (part.min(), part.max()), (SAMPLE[0] + 2, SAMPLE[1] - 1))
    rails = np.repeat([*SAMPLE, 0], fs // 4)
    counts = np.concatenate([quiet.counts, loud, hostile(fs, mains), rails, -loud])
    bridged, broken = middle, len(counts) - 4 * fs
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
    """To the end, in blocks so long that some have to wait for room in the queues."""
    for piece in signal.pieces(10 * signal.fs):
        if isinstance(piece, int):
            pipeline.gap(piece)
        else:
            pipeline.process(array("i", piece.tolist()))
        for queue in (pipeline.beats, pipeline.peaks, pipeline.spans):
            while queue.pop() is not None:
                pass
    pipeline.flush()
