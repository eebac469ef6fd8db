"""A stretch of signal, and what is known of its beats."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import detrend, resample_poly

from embecg_ref.setup import Floats

RATES = (100, 125, 128, 200, 250, 250, 300, 360, 500)
BOTH_FOLDS = 2  # of what is no patient's
_LOUD = 0.15  # RMS, over the size of the QRS
Random = np.random.Generator
Spans = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Episode:
    """Times are in seconds. One of `fold` None is only ever scored.

    A cycle is (start, stop, period) of a rhythm so wide that any one point of it may be the beat.
    """

    group: str
    fold: int | None
    fs: int
    millivolts: Floats
    beats: Floats
    unscored: Spans = ()
    artefacts: Spans = ()  # unscored, and no beat in them is good
    cycles: tuple[tuple[float, float, float], ...] = ()
    paced: bool = False
    loud: Spans = ()  # where added noise spoils the waves

    @property
    def seconds(self) -> float:
        return len(self.millivolts) / self.fs

    @property
    def times(self) -> Floats:
        return np.arange(len(self.millivolts)) / self.fs

    @property
    def qrs_size(self) -> float:
        """The median, from peak to peak."""
        around = np.rint(self.beats[:, None] * self.fs) + np.arange(-self.fs // 16, self.fs // 16)
        complexes = self.millivolts.take(around.astype(int), mode="clip")
        return max(0.1, float(np.median(np.ptp(complexes, axis=1)))) if len(complexes) else 1.0

    def retimed(self, scale: float, shift: float) -> "Episode":
        """With every time t as scale * t + shift. The samples stay."""
        return replace(
            self,
            beats=self.beats * scale + shift,
            unscored=tuple((a * scale + shift, b * scale + shift) for a, b in self.unscored),
            artefacts=tuple((a * scale + shift, b * scale + shift) for a, b in self.artefacts),
            loud=tuple((a * scale + shift, b * scale + shift) for a, b in self.loud),
            cycles=tuple(
                (a * scale + shift, b * scale + shift, c * scale) for a, b, c in self.cycles
            ),
        )

    def part(self, start: float, seconds: float) -> "Episode":
        first = round(start * self.fs)
        moved = self.retimed(1, -first / self.fs)
        return replace(
            moved,
            millivolts=self.millivolts[first : first + round(seconds * self.fs)].copy(),
            beats=moved.beats[(moved.beats >= 0) & (moved.beats < seconds)],
            unscored=((-1, 0.06), (seconds - 0.06, np.inf), *moved.unscored),
        )

    def somewhere(self, seconds: float, rng: Random) -> "Episode":
        seconds = min(seconds, self.seconds)
        return self.part(rng.uniform(0, self.seconds - seconds), seconds)

    def then(self, other: "Episode") -> "Episode":
        """Joined without a step."""
        seam, later = self.seconds, other.retimed(1, self.seconds)
        level = self.millivolts[-1] - other.millivolts[0]
        return replace(
            self,
            millivolts=np.append(self.millivolts, other.millivolts + level),
            beats=np.append(self.beats, later.beats),
            unscored=(
                *((a, min(b, seam)) for a, b in self.unscored),
                (seam - 0.25, seam + 0.25),
                *((max(a, seam), b) for a, b in later.unscored),
            ),
            cycles=self.cycles + later.cycles,
        )

    def resampled(self, fs: int, tenths: int = 10) -> "Episode":
        """At another rate, and `tenths` / 10 times as fast."""
        signal = resample_poly(self.millivolts, 10 * fs, tenths * self.fs, padtype="line")
        return replace(self.retimed(10 / tenths, 0), fs=fs, millivolts=signal)

    def scaled(self, gain: float) -> "Episode":
        return replace(self, millivolts=self.millivolts * gain)

    def plus(self, millivolts: Floats) -> "Episode":
        return replace(self, millivolts=self.millivolts + millivolts)

    def plus_noise(self, millivolts: Floats) -> "Episode":
        seconds = millivolts[: int(self.seconds) * self.fs].reshape(-1, self.fs)
        starts = np.flatnonzero(detrend(seconds).std(axis=1) > _LOUD * self.qrs_size).tolist()
        return replace(self.plus(millivolts), loud=(*self.loud, *((t, t + 1) for t in starts)))

    def train(self, times: Floats, offsets: Floats, wave: Floats) -> Floats:
        """A signal of this length with a wave, given at `offsets`, at each of `times`."""
        first = np.ceil((times + offsets[0]) * self.fs).astype(int)
        samples = first[:, None] + np.arange(int(np.ptp(offsets) * self.fs) + 1)
        values = np.interp(samples / self.fs - times[:, None], offsets, wave, 0, 0)
        inside = (samples >= 0) & (samples < len(self.millivolts))
        return np.bincount(samples[inside], values[inside], len(self.millivolts)).astype(float)


def between(rng: Random, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def sign(rng: Random) -> int:
    return int(rng.choice([-1, 1]))
