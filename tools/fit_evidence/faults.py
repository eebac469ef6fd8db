"""What detectors are known to stumble on, put into an episode."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.signal import butter, lfilter, sosfilt

from embecg_ref.setup import Floats
from episode import Episode, Random, between, sign

_FINE_HZ = 4000  # at which a pacemaker's pulse is drawn


def bump(seconds: float, rng: Random) -> tuple[Floats, Floats]:
    """A smooth wave of height 1 and that length, as times from its peak and values."""
    phase, rising = np.linspace(-1, 1, 41), rng.uniform(0.4, 0.68)
    offsets = seconds * phase * np.where(phase < 0, rising, 1 - rising)
    return offsets, np.abs(np.cos(np.pi / 2 * phase)) ** rng.uniform(1, 2.5)


def interference(count: int, fs: int, rng: Random) -> Floats:
    """Of RMS 1: white or coloured noise, a band as of muscle or brain, hum, or wander."""
    t, hz = np.arange(count) / fs, np.fft.rfftfreq(count, 1 / fs)
    kind = rng.choice(["white", "white", "coloured", "muscle", "brain", "brain", "hum", "wander"])
    if kind in ("hum", "wander"):
        tone = rng.choice([16.7, 16.7, 50, 60, between(rng, 8, 70)])
        turns = t * (tone if kind == "hum" else between(rng, 0.1, 1.2)) + rng.random()
        noise = np.sin(2 * np.pi * turns) + rng.uniform(0, 0.1) * np.sin(6 * np.pi * turns)
        noise += between(rng, 0.0005, 0.03) * rng.standard_normal(count)
    else:
        middle = between(rng, 20, 80) if kind == "muscle" else between(rng, 7, 22)
        width = middle * (rng.uniform(0.3, 0.8) if kind == "muscle" else between(rng, 0.05, 0.4))
        gain = 1 / (1 + ((hz - middle) / width) ** 4) + between(rng, 0.01, 0.5) / (1 + hz / 3)
        if kind in ("white", "coloured"):
            gain = (1 + hz) ** -(rng.uniform(0.2, 1.5) * (kind == "coloured"))
        noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(count)) * gain, count)
        noise *= 1 + rng.choice([0, 0.7]) * np.sin(2 * np.pi * between(rng, 0.1, 1) * t)
    return np.asarray(noise / noise.std())


def _midway(one: Episode, rng: Random) -> float:
    return float(rng.uniform(0.2, 0.6) * one.seconds)


def new_size(one: Episode, rng: Random) -> Episode:
    when, factor = _midway(one, rng), rng.uniform(3, 12) ** (-1 if one.qrs_size > 1.2 else 1)
    level = np.interp(when, one.times, one.millivolts)
    signal = (one.millivolts - level) * np.where(one.times > when, factor, 1)
    return replace(one, millivolts=signal, unscored=(*one.unscored, (when - 0.1, when + 0.1)))


def burst(one: Episode, rng: Random) -> Episode:
    when, width = rng.choice([rng.uniform(0, 2), _midway(one, rng)]), rng.uniform(0.01, 0.2)
    t = one.times - when
    wave = np.exp(-((t / width) ** 2).clip(max=50)) * np.cos(rng.uniform(0, 90) * t)
    spoilt = (when - 3 * width - 0.1, when + 3 * width + 0.1)
    one = one.plus(sign(rng) * one.qrs_size * rng.uniform(5, 60) * wave)
    return replace(one, artefacts=(*one.artefacts, spoilt))


def steps(one: Episode, rng: Random) -> Episode:
    size = one.qrs_size
    for when in rng.uniform(0, one.seconds, 2):
        t = one.times - when
        wave = np.clip(t / rng.uniform(0.004, 0.04), 0, 1) * np.exp(
            -t.clip(0) / rng.uniform(0.3, 5)
        )
        one = one.plus(sign(rng) * size * between(rng, 0.4, 20) * wave)
        # Only recovery is learned: a small QRS with a raised ST looks much like a step.
        one = replace(one, unscored=(*one.unscored, (when - 0.2, when + 0.2)))
    return one


def blocked(one: Episode, rng: Random, lead: float = 0) -> Episode:
    """Beats lose their QRS and T and leave their P waves: all for a while, or some."""
    rr = np.diff(one.beats)
    if len(rr) < 5 or np.median(rr) < 0.5:
        return one
    start, x, size = _midway(one, rng), one.millivolts.copy(), one.qrs_size
    gone = (one.beats > start) & (one.beats < start + rng.uniform(3, 25))
    gone &= np.arange(len(gone)) % rng.choice([2, 3, 4, 99, 99, 99, 99]) > 0
    gone[-1] = False
    gone[:-1] &= rr > 0.45
    lead, hiss = lead or rng.uniform(0.055, 0.085), between(rng, 0.001, 0.01) * size
    tail = rng.uniform(0.42, 0.55)
    for index in np.flatnonzero(gone):
        r = one.beats[index]
        first, stop = (int(t * one.fs) for t in (r - lead, min(r + tail, r + rr[index] - 0.25)))
        x[first:stop] = np.linspace(x[first], x[stop], stop - first)
        x[first:stop] += rng.normal(0, hiss, stop - first)
    return replace(one, millivolts=x, beats=one.beats[~gone])


def lead_off(one: Episode, rng: Random) -> Episode:
    """Noise, from the faintest up, takes the ECG's place."""
    start, t = _midway(one, rng), one.times
    stop = start + rng.uniform(3, 15)
    noise = interference(len(t), one.fs, rng) * one.qrs_size * between(rng, 0.002, 1.2)
    level = np.interp(start, t, one.millivolts)
    return replace(
        one,
        millivolts=np.where((t > start) & (t < stop), level + noise, one.millivolts),
        beats=one.beats[(one.beats < start) | (one.beats > stop)],
        unscored=(*one.unscored, (start - 0.15, start + 0.15), (stop - 0.15, stop + 0.15)),
    )


def noisy(one: Episode, rng: Random) -> Episode:
    noise = interference(len(one.millivolts), one.fs, rng) * between(rng, 0.02, 0.25)
    onset = rng.choice([-1, _midway(one, rng)])
    return one.plus_noise(noise * one.qrs_size * np.clip(4 * (one.times - onset), 0, 1))


def tense(one: Episode, rng: Random) -> Episode:
    """Muscle noise of every frequency, as from hands on dry electrodes."""
    count = len(one.millivolts)
    hz = np.fft.rfftfreq(count, 1 / one.fs)
    gain = 1 / (1 + (hz / between(rng, 25, 120)) ** 2) + between(rng, 0.3, 6) / (1 + hz**1.5)
    # Whatever the rate, the noise in the QRS band is then the same.
    noise = (
        np.fft.irfft(np.fft.rfft(rng.standard_normal(count)) * gain, count) * (one.fs / 100) ** 0.5
    )
    noise *= 1 + rng.uniform(0, 0.5) * np.sin(between(rng, 0.5, 4) * one.times)
    return one.plus_noise(noise * one.qrs_size * rng.uniform(0.05, 0.25)).scaled(
        between(rng, 0.2, 1.2) / one.qrs_size
    )


def motion(count: int, fs: int, rng: Random) -> Floats:
    """Of RMS 1: swings of a few hertz, which come and go."""
    hz = np.fft.rfftfreq(count, 1 / fs)
    swings, surges = np.fft.rfft(rng.standard_normal((2, count)))
    surge = np.fft.irfft(surges / (1 + (hz / 0.7) ** 4), count)
    noise = np.fft.irfft(swings / (1 + (hz / rng.uniform(1.5, 4.5)) ** rng.uniform(1.7, 3)), count)
    noise *= np.exp(rng.uniform(0, 0.6) * surge / surge.std())
    return np.asarray(noise / noise.std())


def restless(one: Episode, rng: Random) -> Episode:
    """A small ECG on hands that move."""
    count, one = len(one.millivolts), one.scaled(between(rng, 0.15, 1) / one.qrs_size)
    hiss = rng.standard_normal(count) * (one.fs / 250) ** 0.5 * between(rng, 0.02, 0.15)
    return one.plus_noise(
        one.qrs_size * (hiss + motion(count, one.fs, rng) * between(rng, 0.15, 0.8))
    )


def footfalls(one: Episode, rng: Random) -> Episode:
    pace, size = rng.uniform(1.6, 3.2), one.qrs_size * rng.uniform(0.1, 0.6)
    times = np.arange(0, one.seconds, 1 / pace)
    jolts = one.train(times + rng.normal(0, 0.01, len(times)), *bump(rng.uniform(0.1, 0.25), rng))
    sway = np.sin(2 * np.pi * (pace * one.times + rng.random()))
    return one.plus_noise(size * (rng.random() * sway + rng.uniform(-0.8, 0.8) * jolts))


def peaked_t(one: Episode, rng: Random, least: float = 0.3, most: float = 1.5) -> Episode:
    rr = np.diff(one.beats, append=np.inf).clip(0.3, 1.3)
    if len(rr) < 3 or np.median(rr) < 0.5:
        return one
    late = rng.choice([0, 0, 0, rng.uniform(0, 0.12)])  # a long QT, whose T is broader too
    peaks = one.beats + (rng.uniform(0.24, 0.35) + late) * np.sqrt(np.minimum(rr, np.median(rr)))
    waves = one.train(peaks, *bump(rng.uniform(0.11 + late / 2, 0.26), rng))
    return one.plus(sign(rng) * one.qrs_size * rng.uniform(least, most) * waves)


def _pulse(one: Episode, times: Floats, drawn_out: bool, rng: Random) -> Floats:
    """A spike and its recharge, or the longer mark that a monitor puts in their place."""
    t = np.arange(-0.002, 0.15, 1 / _FINE_HZ)
    width = rng.uniform(0.006, 0.024) if drawn_out else rng.uniform(0.0005, 0.0025)
    wave = ((t >= 0) & (t < width)).astype(float)
    if drawn_out:
        recoil = rng.uniform(0, 1.6) * np.exp(-(t - width).clip(0) / between(rng, 0.003, 0.025))
    else:
        slow = between(rng, 0.002, 0.03)
        recoil = rng.choice([0, rng.random()]) * width / slow * np.exp(-t.clip(0) / slow)
    wave -= recoil * (t >= width)
    box = round(_FINE_HZ / one.fs * (rng.uniform(0.2, 1) if drawn_out else 1))  # the converter's
    wave = lfilter(np.full(box, 1 / box), 1, wave)
    if rng.random() < 0.4:  # or one with a sharper filter, which rings
        edge = rng.uniform(50, 65) if drawn_out else one.fs * rng.uniform(0.4, 0.55)
        wave = sosfilt(butter(int(rng.integers(2, 9)), edge, fs=_FINE_HZ, output="sos"), wave)
    height = between(rng, 0.4, 3) if drawn_out else between(rng, 0.001, 0.03) / width
    return sign(rng) * one.qrs_size * height * one.train(times, t, wave)


def paced(
    one: Episode, rng: Random, modes: tuple[str, ...] = ("M", "M", "M", "A", "V", "V", "AV")
) -> Episode:
    """In the atrium, the ventricle or both, or with a monitor's mark of the first; or without
    capture."""
    rr = np.diff(one.beats)
    if len(rr) < 3 or rr.min() < 0.45 or rng.random() < 0.15:
        times = np.arange(rng.random(), one.seconds, rng.uniform(0.7, 1.1))
        return one.plus(_pulse(one, times, False, rng))
    chambers = rng.choice(modes)
    times = one.beats[rng.random(len(one.beats)) < rng.choice([0.7, 1, 1, 1])]
    pulses = np.zeros(len(one.millivolts))
    if chambers != "V":
        ahead = rng.uniform(0.17, min(0.34, 0.55 * rr.min()))
        pulses += _pulse(one, times - ahead, chambers == "M" and one.fs > 100, rng)
    if "V" in chambers:
        pulses += _pulse(one, times - rng.uniform(0.05, 0.125), False, rng)
    if chambers == "V":
        one = blocked(one, rng, rng.uniform(0.1, 0.13))
    return replace(one.plus(pulses), paced=True)


_FAULTS: dict[Callable[[Episode, Random], Episode], int] = {
    new_size: 2, burst: 1, steps: 1, blocked: 6, lead_off: 3, noisy: 2, tense: 3,
    restless: 4, footfalls: 1, peaked_t: 2, paced: 6,
}  # fmt: skip


def disturbed(one: Episode, rng: Random) -> Episode:
    """With one fault, and named for it."""
    shares = np.array(list(_FAULTS.values()))
    fault = list(_FAULTS)[rng.choice(len(shares), p=shares / shares.sum())]
    one = replace(fault(one, rng), group=f"made: {fault.__name__.replace('_', ' ')}")
    return stored(one, rng)


def stored(one: Episode, rng: Random) -> Episode:
    """Monitors often store 125 Hz, and what comes from them is resampled."""
    if rng.random() < (0.4 if one.fs < 200 else 0.1):
        return one.resampled(int(rng.choice([250, 360] if one.fs < 200 else [125, 200])))
    return one
