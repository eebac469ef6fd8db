"""When the beats come, and of what kind they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from embecg_ref.generator.checks import Spans, check_range, check_spans

SHORTEST_RR = 0.2
_FIRST_BEAT_S = 0.5
_PREMATURITY = 0.65
_MAYER_HZ = 0.1
_AF_SPREAD = 0.22  # of the logarithm of RR


@dataclass(frozen=True)
class Rhythm:
    """`heart_rate` in beats a minute, with a standard deviation of RR of `variability_ms`.

    `pattern` is the labels N, S and V, repeated: "NV" is bigeminy. `ventricular` is the chance
    that an N becomes a V. S and V come early, and a V is followed by a compensatory pause.
    `rr` gives the intervals in seconds instead, repeated and used exactly as they stand.
    `af` has the (start, stop) of each spell of atrial fibrillation, in seconds.
    """

    heart_rate: float = 72
    variability_ms: float = 0
    pattern: str = "N"
    ventricular: float = 0
    rr: Sequence[float] = ()
    af: Spans = ()

    def __post_init__(self) -> None:
        check_range("the heart rate", self.heart_rate, 20, 300)
        check_range("the variability in ms", self.variability_ms, 0, 300)
        check_range("the share of ventricular beats", self.ventricular, 0, 1)
        if not self.pattern or set(self.pattern) - set("NSV"):
            raise ValueError(f"a pattern is made of N, S and V, not {self.pattern!r}")
        for interval in self.rr:
            check_range("an RR interval in seconds", interval, SHORTEST_RR, 3600)
        check_spans("AF", self.af)


class Beat(NamedTuple):
    time: float
    label: str
    in_af: bool
    prevailing_rr: float


def beats(rhythm: Rhythm, seconds: float, breath_hz: float, rng: np.random.Generator) -> list[Beat]:
    """Up to the first beat past `seconds`."""
    mean = 60 / rhythm.heart_rate
    prevailing = min(2.0, float(np.median(rhythm.rr))) if len(rhythm.rr) else mean
    phase = rng.uniform(0, 2 * np.pi)
    found: list[Beat] = []
    time, owed = _FIRST_BEAT_S, 0.0
    while not found or found[-1].time < seconds:
        chance, scatter = rng.random(), rng.standard_normal()
        label = rhythm.pattern[len(found) % len(rhythm.pattern)]
        if label == "N" and chance < rhythm.ventricular:
            label = "V"
        if found:
            if len(rhythm.rr):
                interval = rhythm.rr[(len(found) - 1) % len(rhythm.rr)]
            elif found[-1].in_af:
                interval, owed = mean * np.exp(_AF_SPREAD * (scatter - _AF_SPREAD / 2)), 0.0
            else:
                # Breathing, Mayer waves and chance, with variances that sum to 1.
                sway = np.sin(2 * np.pi * breath_hz * time)
                sway += 0.8 * np.sin(2 * np.pi * _MAYER_HZ * time + phase) + 0.18**0.5 * scatter
                sinus = mean + rhythm.variability_ms / 1000 * sway
                interval = sinus + owed if label == "N" else _PREMATURITY * sinus
                owed = sinus - max(SHORTEST_RR, interval) if label == "V" else 0.0
            interval = max(SHORTEST_RR, float(interval))
            time += interval
            prevailing += (min(2.0, interval) - prevailing) / 8  # QT follows the rate slowly
        in_af = any(start <= time < stop for start, stop in rhythm.af)
        found.append(Beat(time, label, in_af, prevailing))
    return found
