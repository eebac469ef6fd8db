"""One lead of a recording, in the input's own rate."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from embecg_lab.beat_table import MARKS, BeatTable
from embecg_lab.errors import InputError
from embecg_lab.signal import Signal, Span, from_millivolts
from embecg_ref.analysis.module import Event
from embecg_ref.setup import FULL_SCALE, Setup

LOWEST_RATE = 40  # below this, a QRS complex falls between two samples


@dataclass(frozen=True)
class Record:
    """One lead. The reader gives float32, whose rounding stays under half a count in 24 bits."""

    name: str
    lead: str
    fs: float
    millivolts: NDArray[np.floating]  # NaN where a sample is missing
    facts: dict[str, str] = field(default_factory=dict)  # age, sex, medication, ...
    gain: int | None = None  # of the ADS1292, where the samples were its counts
    units: str = "mV"  # another only where the signal is no voltage, such as respiration

    @classmethod
    def from_signal(cls, name: str, lead: str, signal: Signal, gain: int = 6) -> "Record":
        """The inverse of `signal`, bit for bit."""
        millivolts = signal.counts / Setup(gain=gain).counts(1000)
        for start, stop in signal.gaps:
            millivolts[start:stop] = np.nan
        return cls(name, lead, signal.fs, millivolts, gain=gain)

    @property
    def pipeline_fs(self) -> int:
        """The rate of `signal()`."""
        if self.fs < 99.5:
            return 250
        return 500 if self.fs >= 1000.5 else round(self.fs)

    def signal(self, gain: int | None = None) -> Signal:
        """The lead as the pipeline takes it; by default at the gain it was recorded with, or 6."""
        if self.units != "mV":
            raise InputError(
                f"{self.name}: {self.lead} is in {self.units}, which is no voltage; "
                "choose another --lead, or give --units or --counts-per-mv"
            )
        if self.fs < LOWEST_RATE:
            raise InputError(f"{self.name}: {self.fs:g} Hz is too slow for an ECG; check --fs")
        gain = gain or self.gain or 6
        millivolts = self.millivolts
        if self.fs != self.pipeline_fs:
            from embecg_ref.resample import resample  # SciPy is slow to load

            millivolts = resample(millivolts, self.fs, self.pipeline_fs)
        return from_millivolts(millivolts, self.pipeline_fs, gain, self._excess_offset(gain))

    def in_own_samples(self, beats: BeatTable) -> BeatTable:
        """Beats found in `signal()`, their marks as sample numbers of the input."""
        if self.fs == self.pipeline_fs:
            return beats
        step, last = self.fs / self.pipeline_fs, len(self.millivolts) - 1
        return {
            name: np.minimum(np.rint(column * step), last) if name in MARKS else column
            for name, column in beats.items()
        }

    def spans_in_own_samples(self, spans: Iterable[Span]) -> list[Span]:
        step, end = self.fs / self.pipeline_fs, len(self.millivolts)
        return [Span(round(a * step), min(round(b * step), end), kind) for a, b, kind in spans]

    def events_in_own_samples(self, events: Iterable[Event]) -> list[Event]:
        """One that ends just after a beat still does."""
        step, end = self.fs / self.pipeline_fs, len(self.millivolts)
        return [
            replace(
                one,
                start=round(one.start * step),
                stop=min(max(round(one.stop * step), round((one.stop - 1) * step) + 1), end),
            )
            for one in events
        ]

    def _excess_offset(self, gain: int) -> float:
        """An offset that would put another amplifier's signal on the ADS1292's rail, else 0."""
        rail = (FULL_SCALE + 2) / Setup(gain=gain).counts(1000)
        some = self.millivolts[:: len(self.millivolts) // 20_000 + 1]
        some = some[np.isfinite(some)]
        if not len(some) or np.abs(some).max() <= rail:
            return 0
        middle = float(np.median(some))
        return middle if abs(middle) > rail / 2 else 0
