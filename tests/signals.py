"""Inputs that many tests share."""

import numpy as np
from scipy.signal import resample_poly

from embecg_lab.signal import Signal
from embecg_ref.generator import Rhythm, generate

RATES = (125, 250, 360, 500, 1000)
FULL_SCALE = 2**23 - 1


def at_rate(signal, fs, seconds):
    counts = signal.head(seconds).counts.astype(float)
    return Signal(resample_poly(counts, fs, signal.fs, padtype="line").astype(np.int32), fs)


def extremes(fs, seconds=3):
    """Steps and noise, at full scale and just short of the rails, where beats are still judged."""
    rng = np.random.default_rng(fs)
    third = fs * seconds // 3
    steps = np.repeat(rng.choice([1 - FULL_SCALE, FULL_SCALE - 1], third), max(1, fs // 8))[:third]
    noise = rng.integers(1 - FULL_SCALE, FULL_SCALE, third)
    rails = rng.choice([-FULL_SCALE - 1, FULL_SCALE], third)
    return Signal(np.concatenate([steps, noise, rails]).astype(np.int32), fs)


def white(count, millivolts):
    return np.random.default_rng(0).normal(0, millivolts, count)


def sinus(seconds, fs, rate=72):
    """Millivolts that start and end at 0."""
    return generate(seconds, fs, rhythm=Rhythm(rate)).millivolts


def flutter(seconds, fs, rate, size):
    """`size` is in millivolts from peak to peak."""
    turns = 2 * np.pi * rate / 60 * np.arange(seconds * fs) / fs
    return size / 2 * (np.sin(turns) + 0.1 * np.sin(3 * turns)) + white(len(turns), 0.01)
