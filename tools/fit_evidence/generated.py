"""Episodes that are drawn, for the rhythms and shapes of which the databases have too few."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from embecg_ref.generator import SHAPES, Rhythm, Shape, generate
from embecg_ref.setup import Floats
from episode import BOTH_FOLDS, RATES, Episode, Random, between, sign
from faults import bump, disturbed, footfalls, interference, motion, paced, peaked_t, stored

_SECONDS = 14
Outline = Callable[[Random], tuple[Floats, Floats]]


def _corners(rng: Random) -> tuple[Floats, Floats]:
    """A QRS of straight lines, as shares of its width and heights."""
    times = np.cumsum(rng.uniform(0.5, 1.5, rng.integers(2, 6)))
    heights = rng.uniform(-0.7, 1.4, len(times)).clip(max=1)
    heights[rng.integers(len(times) - 1)], heights[-1] = 1.02, rng.uniform(-0.2, 0.2)
    return times / times[-1], heights


def _lobes(rng: Random) -> tuple[Floats, Floats]:
    """One of up to three round lobes that overlap. When wide, it has little in the QRS band."""
    times, count = np.linspace(0, 1, 41)[1:], int(rng.integers(1, 4))
    sizes, lengths = rng.uniform(-0.6, 0.9, count), rng.uniform(0.3, 0.9, count)
    main = rng.integers(count)
    sizes[main], lengths[main] = 1, rng.uniform(1, 2)
    seams = np.append(0, np.cumsum(lengths)) / lengths.sum()
    heights = np.zeros(len(times))
    for start, stop, size in zip(seams, seams[1:], sizes, strict=False):
        overlap = rng.uniform(0, 0.2)
        offsets, wave = bump(1, rng)
        spread = np.interp(
            offsets, offsets[[0, -1]], np.clip([start - overlap, stop + overlap], 0, 1)
        )
        heights += size * np.interp(times, spread, wave, 0, 0)
    return times, heights / heights.max()


def _any_shape(width: float, rng: Random, outline: Outline | None = None) -> Shape:
    """Keeps the network from taking the shapes that it has seen for all that there are."""
    times, heights = (outline or (_corners if rng.random() < 0.6 else _lobes))(rng)
    t = (width + rng.uniform(5, 70), width + 200, width + 300, rng.uniform(-0.55, 0.4))
    return Shape(tuple(zip(width * times, heights, strict=True)), t=t)


def _usual_shape(narrow: float, rng: Random) -> Shape:
    base = SHAPES[str(rng.choice([name for name in SHAPES if narrow > 0.8 or name != "tall-t"]))]
    p, t = (wave and (*wave[:3], wave[3] * rng.uniform(0.3, 1.4)) for wave in (base.p, base.t))
    return Shape(tuple((ms * narrow, mv) for ms, mv in base.qrs), p, t)


def _drawn(rhythm: Rhythm, shape: Shape, fs: int, blur_ms: float, rng: Random) -> Episode:
    ectopic = _any_shape(rng.uniform(110, 190), rng).scaled(sign(rng) * between(rng, 0.7, 3))
    ecg = generate(
        _SECONDS + 2,
        fs,
        rhythm=rhythm,
        shape=shape,
        ventricular_shape=replace(ectopic, p=None),
        seed=int(rng.integers(50_000)),
    )
    signal = gaussian_filter1d(
        ecg.millivolts, max(0.01, rng.uniform(-0.3, 1) * blur_ms * fs / 1000)
    )
    return Episode("", None, fs, signal, ecg.r / fs).part(rng.uniform(0, 1), _SECONDS)


def _sinus(fs: int, rng: Random) -> Episode:
    rhythm = Rhythm(rng.uniform(50, 110), variability_ms=20)
    return _drawn(rhythm, _usual_shape(1, rng), fs, 5, rng).part(0, rng.uniform(3, 8))


def ordinary(fs: int, rng: Random) -> Episode:
    rate = float(rng.choice([rng.uniform(28, 60), rng.uniform(60, 150), rng.uniform(60, 270)]))
    rhythm = Rhythm(rate, variability_ms=rng.uniform(0, 3000 / rate))
    shape = _usual_shape(rng.uniform(0.55, 1) if rate > 150 else rng.uniform(0.8, 1.15), rng)
    if rate < 130:
        pattern = str(rng.choice(["N", "N", "N", "NV", "NV", "NNV", "NVV", "NS", "NNNS", "NNNNVV"]))
        pause = (60 / rate,) * int(rng.integers(4, 9)) + (rng.uniform(2, 9),)
        run = (60 / rate,) * int(rng.integers(4, 9)) + (rng.uniform(0.25, 0.4),) * 20
        rhythm = [
            replace(rhythm, pattern=pattern),
            replace(rhythm, af=[(0, 60)]),
            replace(rhythm, rr=pause),
            replace(rhythm, rr=run),
        ][rng.choice(4, p=(0.65, 0.12, 0.15, 0.08))]
        shape = _any_shape(rng.uniform(70, 200), rng) if rng.random() < 0.5 else shape
    return _drawn(rhythm, shape, fs, 6, rng).scaled(between(rng, 0.1, 5))


def bigeminy(fs: int, rng: Random) -> Episode:
    """From the first beat on, and the normal beats may be much the smaller."""
    rhythm = Rhythm(rng.uniform(45, 110), 15, pattern=str(rng.choice(["NV", "VN", "NVV"])))
    shape = _usual_shape(rng.uniform(0.85, 1.15), rng).scaled(between(rng, 0.35, 1))
    return _drawn(rhythm, shape, fs, 6, rng).scaled(between(rng, 0.6, 2))


def narrow(fs: int, rng: Random) -> Episode:
    """A child's or a small sharp QRS, which must not pass for a pacemaker's spike."""
    rhythm = Rhythm(rng.uniform(50, 170), 30, af=[(0, 60)] if rng.random() < 0.5 else [])
    one = _drawn(rhythm, _usual_shape(rng.uniform(0.45, 0.75), rng), fs, 2, rng)
    breath = 1 + rng.uniform(0, 0.4) * np.sin(rng.uniform(1, 2.5) * one.times)
    return replace(one, millivolts=one.millivolts * breath * between(rng, 0.2, 2))


def slender(fs: int, rng: Random) -> Episode:
    """A narrow QRS and a small, peaked T, which are much like an atrial spike and its beat."""
    shape = _usual_shape(rng.uniform(0.45, 0.85), rng)
    shape = replace(shape, t=None) if rng.random() < 0.7 else shape
    one = _drawn(Rhythm(rng.uniform(60, 118), rng.uniform(0, 30)), shape, fs, 4, rng)
    breath = 1 + rng.uniform(0, 0.2) * np.sin(rng.uniform(1, 2.5) * one.times)
    one = peaked_t(replace(one, millivolts=one.millivolts * breath), rng, 0.12, 0.5)
    return one.scaled(between(rng, 0.4, 3))


def blunt(fs: int, rng: Random) -> Episode:
    """A smooth QRS, as in bundle branch block, which P and T may rival in the QRS band."""
    width, p_onset = rng.uniform(80, 190), -rng.uniform(115, 260)
    t_end = width + rng.uniform(230, 340)
    p = (p_onset, p_onset + 50, p_onset + rng.uniform(85, 112), sign(rng) * rng.uniform(0, 0.28))
    t = (t_end - rng.uniform(160, 225), t_end - 85, t_end, rng.uniform(-0.6, 0.6))
    shape = replace(_any_shape(width, rng, _lobes), p=p, t=t).scaled(sign(rng))
    one = _drawn(Rhythm(rng.uniform(42, 125), rng.uniform(0, 30)), shape, fs, 4, rng)
    if rng.random() < 0.5:
        one = stored(paced(one, rng, ("A", "V", "AV", "AV")), rng)
    return one.scaled(between(rng, 0.4, 3))


def racing(fs: int, rng: Random) -> Episode:
    """A newborn, or a supraventricular tachycardia: P and T fill the time between the beats."""
    rr, width = 60_000 / rng.uniform(140, 290), rng.uniform(42, 95)
    one = _drawn(
        Rhythm(60_000 / rr, rng.uniform(0, 6)),
        replace(_any_shape(width, rng), p=None, t=None).scaled(sign(rng)),
        fs,
        4,
        rng,
    )
    for at, length, most in ((-0.27, 0.2, 0.25), (0.42, 0.4, 0.5)):
        times = one.beats + at * rng.uniform(0.8, 1.2) * rr / 1000
        wave = one.train(times, *bump(length * rng.uniform(0.6, 1.2) * rr / 1000, rng))
        one = one.plus(rng.uniform(-most, most) * wave)
    return (_sinus(fs, rng).then(one) if rng.random() < 0.3 else one).scaled(between(rng, 0.3, 3))


def tall_t(fs: int, rng: Random) -> Episode:
    usual = _usual_shape(rng.uniform(0.85, 1.15), rng)
    shape = replace(usual if rng.random() < 0.6 else _any_shape(rng.uniform(70, 120), rng), t=None)
    one = _drawn(Rhythm(rng.uniform(35, 110), 20), shape, fs, 6, rng)
    return peaked_t(one, rng).scaled(between(rng, 0.4, 3))


def heart_block(fs: int, rng: Random) -> Episode:
    """P waves go their own way, beside an escape rhythm that may stop."""
    shape = replace(_any_shape(rng.uniform(80, 180), rng), p=None)
    rr = (rng.uniform(1.2, 2.6),) * int(rng.integers(2, 14)) + (rng.uniform(3, 15),)
    one = _drawn(Rhythm(rr=rr), shape, fs, 8, rng)
    times = np.arange(rng.random(), one.seconds, rng.uniform(0.5, 1))
    waves = one.train(times, *bump(rng.uniform(0.08, 0.13), rng))
    return one.plus(sign(rng) * rng.uniform(0.08, 0.3) * waves).scaled(between(rng, 0.5, 2))


def pacing(fs: int, rng: Random) -> Episode:
    """Paced complexes are wide, and often blunt."""
    width = rng.uniform(130, 200)
    blunt = Shape(
        ((width * rng.uniform(0.35, 0.65), 1), (width, 0)),
        None,
        (width + 20, width + 190, width + 290, -0.3),
    )
    shape = [blunt, _any_shape(width, rng), SHAPES["wide"]][rng.integers(3)]
    one = _drawn(Rhythm(rng.uniform(55, 100)), replace(shape, p=None), fs, 14, rng)
    return stored(paced(one.scaled(sign(rng) * between(rng, 0.4, 2.5)), rng, ("V", "AV")), rng)


def exercise(fs: int, rng: Random) -> Episode:
    rhythm = Rhythm(rng.uniform(110, 210), variability_ms=4)
    one = footfalls(_drawn(rhythm, _usual_shape(rng.uniform(0.75, 1), rng), fs, 5, rng), rng)
    noise = motion(len(one.millivolts), fs, rng) * rng.uniform(0, 0.4)
    return one.plus_noise(noise).scaled(between(rng, 0.4, 2))


def tachycardia(fs: int, rng: Random) -> Episode:
    rate = rng.uniform(110, 270)
    shape = _any_shape(rng.uniform(110, min(200, 42_000 / rate)), rng)
    t_mv = rng.uniform(0.2, 0.7)
    shape = replace(shape, p=None, t=shape.t and (*shape.t[:3], -t_mv))
    one = _drawn(Rhythm(rate, rng.uniform(0, 8)), shape, fs, 14, rng).part(0.6, 8)
    if rate > 150 and t_mv > 0.45:  # which of its waves is the QRS cannot be told
        one = replace(one, cycles=((0.1, 7.9, 60 / rate),))
    one = one.scaled(sign(rng) * between(rng, 0.5, 3))
    return (_sinus(fs, rng).then(one) if rng.random() < 0.7 else one).scaled(between(rng, 0.4, 2))


def flutter(fs: int, rng: Random) -> Episode:
    """Little more than a sine."""
    period, t = 60 / rng.uniform(150, 320), np.arange(8 * fs) / fs
    turns = t / period + rng.uniform(0, 0.1) * np.sin(rng.uniform(1, 3) * t)
    turns += rng.choice([0, 0.12]) * rng.random() * np.sin(2 * np.pi * turns / rng.uniform(2, 6))
    rough = between(rng, 0.05, 1.5)
    signal = np.sin(2 * np.pi * turns)
    for k in range(2, 9):
        signal += rough * rng.random() / k**1.5 * np.sin(2 * np.pi * (k * turns + rng.random()))
    signal *= between(rng, 0.25, 3) * (1 + rng.uniform(0, 0.3) * np.sin(rng.uniform(1, 4) * t))
    one = Episode("", None, fs, signal, np.empty(0), cycles=((0.1, t[-1] - 0.1, period),))
    one = one.part(0, t[-1])
    return _sinus(fs, rng).then(one) if rng.random() < 0.7 else one


def pulses(fs: int, rng: Random) -> Episode:
    """A signal generator's squares and triangles, with nothing between them."""
    fs, width = max(fs, 200), between(rng, 0.012, 0.1) if rng.random() < 0.6 else 0.012
    times = np.arange(rng.random(), _SECONDS, rng.uniform(0.4, 1.5))
    times = np.rint(times * fs) / fs
    one = Episode("", None, fs, np.zeros(_SECONDS * fs), times)
    edge = 0 if width < 0.03 or rng.random() < 0.5 else 1
    wave = one.train(times, np.array([-0.5, 0, 0.5]) * width, np.array([1 - edge, 1, 1 - edge]))
    return one.plus(sign(rng) * between(rng, 0.4, 4) * wave).part(0, _SECONDS)


def no_ecg(fs: int, rng: Random) -> Episode:
    noise = interference(3 * _SECONDS * fs, fs, rng) * between(rng, 0.008, 1.5)
    return Episode("", None, fs, noise, np.empty(0))


KINDS = {
    ordinary: 2200,
    bigeminy: 600,
    heart_block: 1400,
    tachycardia: 700,
    flutter: 700,
    pacing: 1200,
    exercise: 300,
    pulses: 250,
    narrow: 500,
    tall_t: 900,
    no_ecg: 1200,
    slender: 900,
    blunt: 2400,
    racing: 500,
}


def generated() -> list[Episode]:
    made = []
    for seed, (kind, count) in enumerate(KINDS.items()):
        rng, group = np.random.default_rng(seed), f"made: {kind.__name__.replace('_', ' ')}"
        for index in range(count):
            one = replace(
                kind(int(rng.choice(RATES)), rng),
                group=group,
                fold=BOTH_FOLDS if index % 10 else None,
            )
            if kind not in (pulses, no_ecg):
                hiss = between(rng, 0.001, 0.03) * rng.standard_normal(len(one.millivolts))
                drift = rng.uniform(0, 0.4) * np.sin(between(rng, 0.5, 3) * one.times)
                one = one.plus(one.qrs_size * (hiss + drift))
            made.append(disturbed(one, rng) if kind is ordinary and rng.random() < 0.5 else one)
    return made
