"""One lead of a recording, in the input's own rate."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from embecg_lab.beat_table import BeatTable
from embecg_lab.errors import InputError
from embecg_lab.signal import Signal, from_millivolts


@dataclass(frozen=True)
class Record:
    name: str
    lead: str
    fs: float
    millivolts: NDArray[np.floating]  # NaN where a sample is missing
    facts: dict[str, str] = field(default_factory=dict)  # age, sex, medication, ...

    def signal(self, gain: int = 6) -> Signal:
        """The lead as the pipeline takes it."""
        if self.fs != int(self.fs) or not 100 <= self.fs <= 1000:
            raise InputError(f"{self.name}: {self.fs} Hz is not a whole rate from 100 to 1000 Hz")
        return from_millivolts(self.millivolts, int(self.fs), gain)

    def in_own_samples(self, beats: BeatTable) -> BeatTable:
        """Beats found in `signal()`, their marks as sample numbers of the input."""
        return beats
