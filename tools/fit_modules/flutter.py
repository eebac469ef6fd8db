"""What the databases have too little of: clean flutter, and fast rhythms that are not flutter."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from embecg_ref.generator import Rhythm, Shape, generate
from embecg_ref.setup import Floats

FS, SECONDS = 250, 12
_TIMES = np.arange(FS * SECONDS) / FS


def waves(random: np.random.Generator, rate: float, disorder: float) -> Floats:
    """Nearly a sine. With `disorder`, from 0 to 1, its pace and its height drift."""

    def drift() -> Floats:
        return np.interp(_TIMES, np.linspace(0, SECONDS, 25), random.normal(0, disorder, 25))

    phase = 2 * np.pi * np.cumsum(rate / 60 * (1 + 0.12 * drift())) / FS
    overtones = [
        random.uniform(0, most) * np.sin(n * phase + random.uniform(0, 7))
        for n, most in ((2, 0.3), (3, 0.1))
    ]
    return np.asarray((np.sin(phase) + sum(overtones)) * np.exp(0.3 * drift()))


def complexes(random: np.random.Generator, rate: float, width: float) -> Floats:
    """Beats of a random shape whose QRS lasts `width` ms."""
    corners = [(-0.1, 1, -0.25), (0.2, -0.4, -1), (0.8, 0.7, 1), (0.4, -0.5, 1), (0.6, 1, -0.5)]
    heights = np.array(corners[random.integers(len(corners))]) * random.uniform(0.8, 1.2, 3)
    times = width * (np.array([0.25, 0.5, 0.72]) + random.uniform(-0.07, 0.07, 3))
    t_onset, t_height = width + random.uniform(5, 110), random.uniform(-0.6, 0.6)
    shape = Shape(
        (*zip(times, heights, strict=True), (width, 0)),
        Shape().p if width < 110 and random.random() < 0.5 else None,
        (t_onset, t_onset + 130, t_onset + 230, t_height),
    )
    af = [(0, SECONDS)] if rate < 190 and random.random() < 0.2 else []
    rhythm = Rhythm(rate, random.uniform(0, 5), af=af)
    return generate(SECONDS, FS, rhythm=rhythm, shape=shape, seed=random.integers(1 << 30)).clean


def lobes(random: np.random.Generator, rate: float) -> Floats:
    """A tachycardia without a baseline: a wide, rounded QRS of two lobes, and a T against it."""
    period, width = 60 / rate, min(random.uniform(0.12, 0.19), 36 / rate)
    share, second = random.uniform(0.5, 0.7), random.choice([1, 1, -0.5]) * random.uniform(0.6, 1.3)
    t_end = min(period, random.uniform(0.28, 0.4))
    phase = np.cumsum(1 + random.uniform(0, 0.02) * np.sin(1.3 * _TIMES)) / FS % period
    total = np.zeros(len(_TIMES))
    for start, stop, height in (
        (0, share * width, 1),
        ((1 - share) * width, width, second),
        (width * random.uniform(0.9, 1.1), t_end, -random.uniform(0.2, 0.7)),
    ):
        arc = np.sin(np.pi * np.clip((phase - start) / (stop - start), 0, 1))
        total += height * np.abs(arc) ** random.uniform(1, 2)
    return total


def interference(random: np.random.Generator) -> Floats:
    """Noise of a wide band, or a tone that no heart makes."""
    kind = random.integers(3)
    if kind == 0:
        hz = random.choice([random.uniform(0.1, 2.5), random.uniform(11, 30)])
        return np.asarray(np.sin(2 * np.pi * hz * _TIMES))
    high = 100 if kind == 1 else random.uniform(2, 40)
    return random.uniform(0.03, 0.5) * banded(random, random.uniform(0.05, 1), high)


def banded(random: np.random.Generator, low: float, high: float) -> Floats:
    sections = signal.butter(2, (low, high), "band", fs=FS, output="sos")
    noise = signal.sosfilt(sections, random.standard_normal(len(_TIMES)))
    return np.asarray(noise / noise.std())


def examples(count: int, noises: list[Floats], seed: int) -> Iterator[tuple[Floats, bool]]:
    """Millivolts, and whether they are flutter or fibrillation. `noises` are recorded at FS."""
    random = np.random.default_rng(seed)
    for index in range(count):
        kind, uniform = index % 9, random.uniform
        if kind < 2:
            shape = waves(random, uniform(235, 360 + 60 * kind), kind * random.random()) / 2
        elif kind == 2:
            shape = waves(random, uniform(90, 200), 0.1 * random.random()) / 2
        elif kind == 3:
            shape = complexes(random, uniform(140, 250), uniform(120, 180))
        elif kind == 4:
            shape = lobes(random, uniform(160, 255))
        elif kind == 5:
            shape = complexes(random, uniform(120, 290), uniform(50, 110))
        elif kind == 6:  # a runner's steps
            shape = complexes(random, uniform(120, 210), uniform(70, 110))
            shape = shape + uniform(0, 0.7) * waves(random, uniform(130, 200), 0.1)
        elif kind == 7:
            shape = interference(random)
        else:  # brain waves, or a tremor
            shape = uniform(0.01, 0.05) * banded(random, uniform(7, 9), uniform(11, 14))
        noise = noises[random.integers(len(noises))]
        noise = noise[random.integers(len(noise) - len(shape)) :][: len(shape)]
        share = uniform(0, 0.4 if kind == 6 else 0.1) * random.integers(2)
        size = random.choice([-1, 1]) * np.exp(uniform(np.log(0.4), np.log(5)))
        white = random.normal(0, uniform(0.002, 0.02), len(shape))
        yield size * (shape + share * (noise - noise.mean()) / noise.std()) + white, kind < 2
