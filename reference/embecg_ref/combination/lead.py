"""What one lead brings to a combination."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from embecg_ref.delineators.delineator import MARKS_AFTER, MARKS_BEFORE, Marks
from embecg_ref.presence import Span
from embecg_ref.setup import Floats

Times = NDArray[np.int64]


@dataclass(frozen=True)
class Lead:
    counts: NDArray[np.int32]
    beats: dict[str, Floats]  # a column a mark, in sample numbers, NaN where absent
    spans: Sequence[Span]  # without usable ECG

    @property
    def r(self) -> Times:
        return self.beats["r"].astype(np.int64)

    def marks(self, row: int, origin: int) -> Marks:
        """Of one beat, as offsets from `origin`."""
        times = ((name, self.beats[name][row]) for name in (*MARKS_BEFORE, *MARKS_AFTER))
        return {name: int(time) - origin for name, time in times if time == time}

    def usable(self) -> NDArray[np.bool_]:
        """For each sample, whether it lies outside every span."""
        usable = np.ones(len(self.counts), dtype=bool)
        for start, stop, _ in self.spans:
            usable[max(start, 0) : stop] = False
        return usable
