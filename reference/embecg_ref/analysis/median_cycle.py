"""The typical heart cycle of a lead, from one isoelectric point to the next."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from embecg_ref.analysis.series import Columns, need, spread_over
from embecg_ref.setup import Floats

MOST_BEATS = 100


@dataclass(frozen=True)
class Cycles:
    """Where the chosen cycles begin and end, in samples, and their median marks in seconds."""

    fs: float
    starts: Floats
    stops: Floats
    r_s: float
    qrs_on_s: float
    qrs_off_s: float
    t_off_s: float

    @classmethod
    def choose(cls, beats: Columns, fs: float) -> "Cycles":
        """Those between normal beats whose length is within 10 % of the median."""
        lengths = np.append(beats["nn_ms"][1:], np.nan)
        usable = np.isfinite(lengths + beats["qt_ms"] + beats["qrs_ms"]) & (beats["r"] > fs / 4)
        need(usable.sum(), 3, "normal beats with a QRS onset and a T end")
        usual = np.quantile(lengths[usable], 0.5, method="lower")
        rows = np.flatnonzero(usable & (np.abs(lengths - usual) <= 0.1 * usual))
        rows = rows[spread_over(len(rows), MOST_BEATS)]
        r = beats["r"][rows]
        names = ("qrs_on", "qrs_off", "t_off")
        marks = [float(np.median(beats[name][rows] - r)) / fs for name in names]
        lead_in = round((0.02 - marks[0]) * fs)
        times = (lead_in / fs + time for time in (0, *marks))
        return cls(fs, r - lead_in, beats["r"][rows + 1] - lead_in, *times)

    def median(self, samples: NDArray[np.floating[Any]], fs: float) -> Floats:
        """At the rate `fs`, less the line between each cycle's isoelectric ends."""
        lengths = (self.stops - self.starts)[:, None]
        offsets = np.arange(0, np.median(lengths) - 1e-6, self.fs / fs)
        around = np.arange(-round(0.008 * self.fs), round(0.008 * self.fs) + 1)
        first, last = (
            _at(samples, ends[:, None] + around).mean(axis=1, keepdims=True)
            for ends in (self.starts, self.stops)
        )
        cycles = _at(samples, self.starts[:, None] + np.minimum(offsets, lengths))
        cycles -= first + (last - first) * np.minimum(offsets / lengths, 1)
        cycles = cycles[np.isfinite(cycles).all(axis=1)]
        return np.asarray(np.median(cycles, axis=0)) if len(cycles) else np.zeros(len(offsets))


def _at(samples: NDArray[np.floating[Any]], positions: Floats) -> Floats:
    index = np.clip(positions.astype(int), 0, len(samples) - 2)
    return np.asarray(samples[index] + (positions - index) * (samples[index + 1] - samples[index]))
