"""Drawn ECG with true marks, over the whole range of rates, intervals, widths and polarities.

The databases hold few beats far from normal, and a fit to them alone learns to expect the normal.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_ref.setup import Floats

BEATS = 8


class Lobe(NamedTuple):
    """Zero outside `onset` to `end`, in ms. `power` rounds its feet; at 0 it is a triangle."""

    onset: float
    peak: float
    end: float
    millivolts: float
    power: float

    def at(self, ms: Floats) -> Floats:
        ramp = np.interp(ms, self[:3], (0, 1, 0))
        return self.millivolts * (np.sin(np.pi / 2 * ramp) ** self.power if self.power else ramp)

    def moved(self, ms: float) -> "Lobe":
        return self._replace(onset=self.onset + ms, peak=self.peak + ms, end=self.end + ms)


@dataclass(frozen=True)
class Complex:
    """Times are from the QRS's onset. `extras` are waves without marks, such as ST and U."""

    qrs: list[Lobe]
    p: Lobe | None
    t: Lobe | None
    extras: list[Lobe]

    @property
    def width(self) -> float:
        return self.qrs[-1].end


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return float(low * (high / low) ** rng.random())


def _sign(rng: np.random.Generator, upright: float) -> int:
    return 1 if rng.random() < upright else -1


def _qrs(rng: np.random.Generator, width: float, count: int) -> list[Lobe]:
    """Deflections that overlap. Two of a sign make a notch, a slur or a delta wave."""
    least = 0.4 if width > 110 and rng.random() < 0.4 else 0.08
    heights = np.array([_between(rng, least, 1) for _ in range(count)])
    heights[rng.integers(count) if count < 3 or rng.random() < 0.4 else 1] = 1
    signs = np.cumprod([_sign(rng, 0.5 if width > 110 else 0.1) for _ in range(count)])
    shares = heights**0.35 * rng.uniform(0.7, 1.3, count)
    joints = width * np.append(0, np.cumsum(shares)) / shares.sum()
    power = 0 if rng.random() < 0.3 else rng.uniform(0.9, 1.8)
    lobes = []
    for k in range(count):
        own = joints[k + 1] - joints[k]
        onset, end = joints[k], joints[k + 1]
        if k:
            onset -= (onset - joints[k - 1]) * rng.uniform(0.1, 0.5)
        if k + 1 < count:
            alike = signs[k] == signs[k + 1]
            end += (joints[k + 2] - end) * rng.uniform(0.1, 0.9 if alike else 0.4)
        peak = joints[k] + own * rng.uniform(0.35, 0.65) + (end - joints[k + 1]) * 0.4
        lobes.append(Lobe(onset, peak, end, signs[k] * heights[k], power))
    return lobes


def _paced(rng: np.random.Generator, width: float) -> list[Lobe]:
    """A stimulus, as a recorder's filters leave it, and the slow complex that it starts."""
    span, height = rng.uniform(12, 36), _sign(rng, 0.5) * _between(rng, 0.3, 2)
    delay = rng.uniform(0, span)
    lobes = [lobe.moved(delay) for lobe in _qrs(rng, width - delay, int(rng.integers(1, 3)))]
    return [Lobe(0, span / 2, span, height, 1.5), *lobes]


def _complex(rng: np.random.Generator, rr: float, ventricular: bool) -> Complex:
    """A beat whose QRS is about 1 mV, and which leaves room for the next after `rr` ms."""
    pace = min(1, rr / 800) ** 0.5
    wide = ventricular or rng.random() < 0.45
    width = min(0.45 * rr, rng.uniform(110, 215) if wide else rng.uniform(60, 115) * pace**0.5)
    usual_qt = 400 * min((rr / 1000) ** 0.5, (rr / 1000) ** 0.33) + max(0, width - 100) / 2
    qt = usual_qt * (rng.uniform(0.7, 1.7) if rng.random() < 0.6 else rng.uniform(0.85, 1.15))
    qt = min(max(qt, width + 90), 760, rr - rng.uniform(35, 110))
    span = min(qt - width, rng.uniform(110, 290) * pace)
    height = _sign(rng, 0.6) * _between(rng, 0.08, 1.3 if rng.random() < 0.3 else 0.6)
    t = Lobe(qt - span, qt - span * rng.uniform(0.3, 0.52), qt, height, rng.uniform(0.8, 1.8))

    span = rng.uniform(65, 130) * pace * (0.7 if rng.random() < 0.15 else 1)
    rest = rng.uniform(10, 480) if rng.random() < 0.45 else rng.uniform(10, 100) * pace
    if rr > 1100 and rng.random() < 0.3:  # on either side of the contour's reach
        rest = rng.uniform(350, 560)
    pr = min(span + rest, max(span + 10, rr - qt + 10))
    height = _sign(rng, 0.75) * _between(rng, 0.04, 0.3)
    p = Lobe(-pr, span * rng.uniform(0.4, 0.6) - pr, span - pr, height, rng.uniform(0.8, 1.7))
    has_p = not ventricular and pr < rr - qt + 25 and rng.random() > 0.1

    extras = []
    if rng.random() < 0.4:
        extras.append(Lobe(0.6 * width, width, qt, rng.normal(0, 0.4 * abs(t.millivolts)), 0))
    if rng.random() < 0.2 and rr - pr - qt > 180:
        height = t.millivolts * rng.uniform(0.05, 0.2)
        extras.append(Lobe(qt, qt + 70, qt + 180, height, 1.5))
    if width > 150 and rng.random() < 0.35:
        qrs = _paced(rng, width)
    else:
        qrs = _qrs(rng, width, int(rng.choice([1, 2, 3, 4], p=[0.1, 0.35, 0.4, 0.15])))
    if rng.random() < 0.06:
        return Complex(qrs, p if has_p else None, None, [])
    return Complex(qrs, p if has_p else None, t, extras)


def _varied(rng: np.random.Generator, beat: Complex, rr: float) -> Complex:
    """With its T wave elsewhere, or its P wave elsewhere or gone."""
    p, t = beat.p, beat.t
    spare = rr - (t.end if t else 0) + (p.onset if p else 0) - 40
    if t and rng.random() < 0.5:
        shift = np.clip(rng.uniform(-100, 180), beat.width - t.onset, max(0, spare))
        return replace(beat, t=t.moved(shift), extras=[])
    if p and rng.random() < 0.7:
        shift = np.clip(rng.uniform(-160, 100), min(0, -spare), -10 - p.end)
        return replace(beat, p=p.moved(shift))
    return replace(beat, p=None)


def atrial_waves(rng: np.random.Generator, cycles: Floats) -> Floats:
    """From a sine to a sawtooth, 1 from trough to crest."""
    ramp = np.interp((cycles + rng.random()) % 1, (0, rng.uniform(0.2, 0.8), 1), (1, 0, 1))
    return np.asarray(np.sin(np.pi / 2 * ramp) ** rng.uniform(0.9, 3) - 0.5) * _sign(rng, 0.5)


def drawn(rng: np.random.Generator, fs: int) -> tuple[Floats, NDArray[np.int64], Floats]:
    """Millivolts, and in samples each R and its eight marks. An absent wave's peak is infinite."""
    rr = 60_000 / (_between(rng, 28, 250) if rng.random() < 0.6 else rng.uniform(45, 110))
    usual, ectopic = _complex(rng, rr, False), _complex(rng, rr, True)
    fibrillating = rr > 350 and rng.random() < 0.18
    sway, restless = (
        max(0, rng.uniform(-0.03, 0.06)) * (rr > 500),
        rng.choice([0, 0.15, 0.7], p=[0.5, 0.4, 0.1]),
    )
    flutter_ms = rng.uniform(170, 260) if rng.random() < 0.4 else 0
    beats: list[tuple[float, Complex]] = []
    onset = 800.0
    for _ in range(BEATS):
        beat, interval = usual, rr * (1 + sway * rng.standard_normal())
        if fibrillating:
            beat, interval = replace(usual, p=None), rr * _between(rng, 0.7, 1.45)
        elif rr > 450 and rng.random() < 0.08:
            beat, interval = ectopic if rng.random() < 0.6 else usual, rr * rng.uniform(0.6, 0.9)
        elif rng.random() < restless:
            beat = _varied(rng, usual, rr)
        if beats:
            last = beats[-1][1]
            needed = (last.t.end if last.t else last.width) + (-15 - beat.p.onset if beat.p else 30)
            interval = max(interval, needed)
            if fibrillating and flutter_ms:  # one of the flutter waves is conducted
                interval = np.ceil(interval / flutter_ms) * flutter_ms + rng.normal(0, 15)
            onset += interval
        beats.append((onset, beat))

    ms = np.arange((onset + 1200) * fs // 1000) * 1000 / fs
    x, r, rows = np.zeros(len(ms)), [], []
    lean = _between(rng, 0.15, 3)  # detectors differ in which of two large deflections they call R
    for onset, beat in beats:
        near = slice(*np.searchsorted(ms, (onset - 800, onset + 1100)))
        qrs = sum(lobe.at(ms[near] - onset) for lobe in beat.qrs)
        others = filter(None, (beat.p, beat.t, *beat.extras))
        x[near] += qrs + sum(lobe.at(ms[near] - onset) for lobe in others)
        lobe = max(
            beat.qrs, key=lambda lobe: abs(lobe.millivolts) * lean ** (lobe.peak / beat.width)
        )
        r.append(near.start + np.abs(qrs * (lobe.at(ms[near] - onset) != 0)).argmax())
        p, t = (wave[:3] if wave else (np.nan, np.inf, np.nan) for wave in (beat.p, beat.t))
        rows.append(onset + np.array([*p, 0, beat.width, *t]))
    if fibrillating:
        wobble = np.sin(ms / rng.uniform(150, 500)) * (not flutter_ms)
        hz = 1000 / (flutter_ms or rng.uniform(125, 220)) + wobble
        phase = 2 * np.pi * (np.cumsum(hz) / fs + rng.random())
        size = _between(rng, 0.04, 0.25) if flutter_ms else _between(rng, 0.01, 0.12)
        x += size * (np.sin(phase) + rng.uniform(-0.4, 0.4) * np.sin(2 * phase))
    x += _between(rng, 0.001, 0.025) * rng.standard_normal(len(x))
    return x * _between(rng, 0.4, 2.5), np.array(r), np.array(rows) * fs / 1000
