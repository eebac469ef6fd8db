"""Generated wearers with what the databases have too little of: long runs, blocks, fast hearts."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import sawtooth

from embecg_ref.generator.shapes import SHAPES, Shape, at_rate, draw
from embecg_ref.setup import Floats

FS = 250
_SPELLS = {
    "salvos": 0.1, "S": 0.1, "atrial pattern": 0.1, "atrial run": 0.12, "V": 0.06,
    "ventricular pattern": 0.06, "ventricular run": 0.12, "idioventricular": 0.1, "block": 0.07,
    "fibrillation": 0.12, "effort": 0.07, "posture": 0.04, "pacing": 0.06,
}  # fmt: skip
_CONFUSABLE = (
    "wenckebach", "wenckebach", "paroxysm", "paroxysm", "fibrillation", "salvos", "S", "block",
    "flutter", "flutter",
)  # fmt: skip


class Beat(NamedTuple):
    rr: float
    symbol: str  # as in WFDB; x is a blocked P wave
    shape: Shape
    rhythm: str = "N"  # as in WFDB
    waves: int = 0  # of atrial flutter, since the last beat


def _stretched(shape: Shape, factor: float) -> Shape:
    assert shape.t
    shift = shape.qrs[-1][0] * (factor - 1)
    t = (shape.t[0] + shift, shape.t[1] + shift, shape.t[2] + shift, shape.t[3])
    return replace(shape, qrs=tuple((ms * factor, mv) for ms, mv in shape.qrs), t=t)


class Wearer:
    def __init__(self, seed: int) -> None:
        self.random = random = np.random.default_rng(seed)
        self.sinus = 60 / random.uniform(*((130, 215) if seed % 10 == 0 else (42, 105)))
        self.sway = random.uniform(0.003, 0.12) * self.sinus**2 * random.random()
        self.breath, self.time = random.uniform(0.12, 0.35), 0.0
        kinds = ["normal"] * 4 + ["rs", "qs", "tall-t", "inverted-t"]
        shape = SHAPES[random.choice(kinds + ["rsr", "wide"] * (self.sinus > 0.55))]
        shape = _stretched(shape, random.uniform(0.8, 1.15) * min(1, 0.3 + 1.3 * self.sinus))
        self.normal = self._with_p(shape, random.uniform(0.05, 0.2), random.uniform(130, 210))
        self.normal = self._tilted(self.normal)
        self.ventricular = self._broad()

    def _with_p(self, shape: Shape, mv: float, pr: float) -> Shape:
        return replace(shape, p=(-pr, 45 - pr, 90 - pr, mv))

    def _tilted(self, shape: Shape) -> Shape:
        assert shape.t
        qrs = tuple((ms, mv * self.random.uniform(0.5, 1.4)) for ms, mv in shape.qrs)
        return replace(shape, qrs=qrs, t=(*shape.t[:3], shape.t[3] * self.random.uniform(0.4, 1.4)))

    def _broad(self) -> Shape:
        shape = replace(SHAPES[self.random.choice(["ventricular", "wide"])], p=None)
        size = self.random.choice([-1, 1]) * self.random.uniform(0.6, 1.5)
        return self._tilted(_stretched(shape, self.random.uniform(0.85, 1.2))).scaled(size)

    def _paced(self) -> Shape:
        """A broad beat that begins with a spike, which may have a tail."""
        shape, random = self._broad(), self.random
        height = random.choice([-1, 1]) * random.uniform(0.4, 1.6)
        top, tail = random.uniform(6, 14), random.uniform(-0.2, 0.8)
        spike = ((top, height), (2 * top, tail * height))
        shape = _stretched(shape, 1.15)
        return replace(shape, qrs=(*spike, *shape.qrs))

    def _atrial(self) -> Shape:
        """From another focus; or with the P wave hidden, or like the sinus one."""
        other = self._with_p(self.normal, *self.random.uniform((-0.15, 100), (0.12, 200)))
        return (other, other, replace(other, p=None), self.normal)[self.random.integers(4)]

    def _next(self) -> float:
        swing = np.sin(2 * np.pi * self.breath * self.time) + 0.3 * self.random.standard_normal()
        self.time += self.sinus
        return float(self.sinus + self.sway * swing)

    def _sinus(self, count: int) -> Iterator[Beat]:
        return (Beat(self._next(), "N", self.normal) for _ in range(count))

    def _ectopic(self, symbol: str, count: int, between: tuple[int, int]) -> Iterator[Beat]:
        shape = self._atrial() if symbol == "A" else self.ventricular
        early, scatter = self.random.uniform((0.5, 0), (0.8, 0.06))
        pause = self.random.uniform(1, 1.3) if symbol == "A" else 2 - early
        for _ in range(count):
            yield Beat(self._next() * (early + scatter * self.random.uniform(-1, 1)), symbol, shape)
            yield Beat(self._next() * pause, "N", self.normal)
            yield from self._sinus(self.random.integers(*between))

    def _run(self, symbol: str, shape: Shape, rr: float, count: int) -> Iterator[Beat]:
        scatter = 0.03 * self.random.random() ** 2
        for _ in range(count):
            yield Beat(rr * (1 + scatter * self.random.standard_normal()), symbol, shape)
        yield Beat(self._next() * self.random.uniform(1, 1.6), "N", self.normal)

    def _wenckebach(self) -> Iterator[Beat]:
        """PR lengthens until a P wave is blocked, after one beat more or less each time."""
        assert self.normal.p
        random, usual, mv = self.random, self.random.integers(1, 5), self.normal.p[3]
        shortest, growth, scatter = random.uniform((160, 60, 0), (330, 280, 35))
        last = shortest
        for _ in range(random.integers(8, 30)):
            for count in range(max(1, usual + random.integers(-1, 2))):
                pr = max(110, shortest + growth * (1 - 0.5**count) + random.normal(0, scatter))
                yield Beat(
                    self._next() + (pr - last) / 1000, "N", self._with_p(self.normal, mv, pr)
                )
                last = pr
            yield Beat(self._next(), "x", self._with_p(self.normal, mv, last))

    def spell(self, kind: str) -> Iterator[Beat]:
        random = self.random
        length = int(np.exp(random.uniform(1, 5.3)))
        if kind in ("S", "V"):
            yield from self._ectopic(kind.replace("S", "A"), random.integers(2, 8), (0, 7))
        elif kind.endswith("pattern"):
            between = random.choice([0, 0, 1, 2])
            yield from self._ectopic(
                kind[0].upper(), random.integers(5, 25), (between, between + 1)
            )
        elif kind == "atrial run" and self.sinus > 0.5:
            rr = random.uniform(0.25, min(0.7 * self.sinus, 0.55 if length > 15 else 1))
            yield from self._run("A", self._atrial(), rr, length)
        elif kind == "salvos" and self.sinus > 0.5:
            shape, rr = self._atrial(), max(0.3, self.sinus * random.uniform(0.45, 0.75))
            for _ in range(random.integers(5, 20)):
                yield from self._run("A", shape, rr, random.integers(2, 9))
                yield from self._sinus(random.integers(3))
        elif kind == "ventricular run" and self.sinus > 0.5:
            rr = random.uniform(0.23, min(0.8 * self.sinus, 0.58))
            yield from self._run("V", self._broad(), rr, length)
        elif kind == "idioventricular" and self.sinus > 0.5:
            yield from self._run(
                "V", self._broad(), self.sinus * random.uniform(0.8, 1.7), length + 10
            )
        elif kind == "pacing" and self.sinus > 0.5:
            shape, rr = self._paced(), np.clip(self.sinus * random.uniform(0.9, 1.3), 0.7, 1.2)
            for _ in range(random.integers(2, 7)):
                yield from [Beat(rr, "/", shape)] * random.integers(1, 20)
                yield from self._sinus(random.integers(1, 8))
        elif kind == "block":
            conducted = random.integers(1, 6)
            for _ in range(random.integers(1, 12)):
                yield Beat(self._next(), "x", self.normal)
                yield from self._sinus(conducted)
        elif kind == "fibrillation":
            mean, spread = 60 / random.uniform(60, 165), random.uniform(0.12, 0.28)
            shape = replace(self.normal, p=None)
            for scatter in random.standard_normal(random.integers(30, 130)):
                yield Beat(max(0.28, mean * np.exp(spread * scatter)), "N", shape, "AFIB")
        elif kind == "wenckebach":
            yield from self._wenckebach()
        elif kind == "paroxysm":  # fast intervals crowd against the node's refractory time
            least, spread = random.uniform((0.27, 0.05), (0.42, 0.2))
            for beyond in random.gamma(2, spread / 2, random.integers(25, 90)):
                yield Beat(least + beyond, "N", replace(self.normal, p=None), "AFIB")
            yield Beat(self._next() * random.uniform(1, 1.6), "N", self.normal)
        elif kind == "flutter":
            cycle, most = random.uniform(0.18, 0.27), random.integers(2, 5)
            for waves in random.integers(2, most + 1, random.integers(20, 80)):
                rr = cycle * waves + random.normal(0, 0.015)
                yield Beat(rr, "N", replace(self.normal, p=None), "AFL", waves)
        elif kind == "effort":
            start, peak = self.sinus, min(self.sinus, random.uniform(0.3, 0.55))
            for share in np.sin(np.linspace(0, np.pi, random.integers(80, 200))) ** 2:
                self.sinus = start + share * (peak - start)
                yield Beat(self.sinus + (1 - share) * (self._next() - self.sinus), "N", self.normal)
        elif kind == "posture":
            self.normal = self._tilted(self.normal).scaled(random.choice([-1, 0.6, 1, 1.5]))
        yield from self._sinus(random.integers(5, 30))


def run(seed: int) -> tuple[Floats, Floats]:
    """Millivolts and the times of R on a runner, whose steps sway and jolt the electrodes."""
    wearer = Wearer(10 * seed + 10_000)
    random = wearer.random
    millivolts, r = _drawn(wearer, [Beat(wearer.sinus, "N", wearer.normal)] * 150)
    seconds, height = np.arange(len(millivolts)) / FS, np.ptp(millivolts)
    steps, width = random.uniform((2.2, 0.02), (3.2, 0.05))
    sway, jolt = height * random.uniform(0.05, 0.45, 2)
    millivolts += sway * np.sin(2 * np.pi * steps * seconds + random.uniform(0, 7))
    for step in np.arange(0, seconds[-1], 1 / steps):
        shape = np.exp(-(((seconds - random.normal(step, 0.01)) / width) ** 2))
        millivolts += jolt * random.uniform(0.5, 1.4) * shape
    return millivolts * random.choice([1, -1]), r


def wear(seed: int) -> tuple[Floats, Floats, list[Beat]]:
    """Millivolts, the time of each R in seconds, and the beats."""
    wearer = Wearer(seed)
    random = wearer.random
    first = random.choice(["sinus", "atrial pattern", "ventricular pattern"], p=[0.8, 0.1, 0.1])
    shares = np.array(list(_SPELLS.values()))
    kinds = [first, *random.choice(list(_SPELLS), 4, p=shares / shares.sum())]
    beats = [beat for kind in kinds for beat in wearer.spell(kind)]
    if seed % 10 == 5:  # the recording begins in ventricular tachycardia
        beats = [Beat(random.uniform(0.24, 0.42), "V", wearer.ventricular)] * 40 + beats
    return *_drawn(wearer, beats), beats


def confusable(seed: int) -> tuple[Floats, Floats, list[Beat]]:
    """As `wear`, with AF and what is most like it. Half the wearers have a faint P wave, and
    some of the others a small QRS.
    """
    wearer = Wearer(10 * seed + 20_001)
    random = wearer.random
    if seed % 2:
        wearer.normal = wearer._with_p(wearer.normal, *random.uniform((0, 130), (0.06, 260)))
    else:
        size = random.uniform(0.35, 1)
        qrs = tuple((ms, size * mv) for ms, mv in wearer.normal.qrs)
        wearer.normal = replace(wearer.normal, qrs=qrs)
    kinds = random.choice(_CONFUSABLE, 3)
    beats = [beat for kind in kinds for beat in wearer.spell(kind)]
    return *_drawn(wearer, beats), beats


def _drawn(wearer: Wearer, beats: list[Beat]) -> tuple[Floats, Floats]:
    random = wearer.random
    r = 0.3 + np.cumsum([max(0.22, beat.rr) for beat in beats])
    seconds = np.arange(int((r[-1] + 0.4) * FS)) / FS
    millivolts, prevailing = np.zeros(len(seconds)), beats[0].rr
    for beat, (time, following) in zip(beats, pairwise([*r, r[-1] + 1]), strict=True):
        prevailing += (beat.rr - prevailing) / 4
        shape = at_rate(beat.shape, min(prevailing, 1.5), 1000 * (following - time))
        near = slice(max(0, int((time - 0.7) * FS)), int((time + 0.7) * FS))
        ms = 1000 * (seconds[near] - time) + shape.r_ms
        wave = draw(shape, ms, 1 + 0.06 * np.sin(2 * np.pi * wearer.breath * time), 0)
        millivolts[near] += wave * (ms < 0 if beat.symbol == "x" else 1)
    turns = np.cumsum(random.uniform(4.5, 7.5) + random.normal(0, 6, len(seconds))) / FS
    in_af = np.interp(seconds, r, [beat.rhythm == "AFIB" for beat in beats])
    millivolts += 0.15 * random.random() ** 2 * in_af * np.sin(2 * np.pi * turns)
    if any(beat.waves for beat in beats):
        phase = np.interp(seconds, r, np.cumsum([beat.waves for beat in beats])) + random.random()
        teeth = sawtooth(2 * np.pi * phase, random.uniform(0.2, 0.8)) * random.uniform(0.03, 0.17)
        millivolts += teeth * np.interp(seconds, r, [beat.waves > 0 for beat in beats])
    millivolts = gaussian_filter1d(millivolts, random.uniform(0.3, 2)) * random.uniform(0.5, 1.6)
    millivolts += random.uniform(0, 0.02) * random.standard_normal(len(seconds))
    return millivolts * random.choice([1, 1, -1]), r
