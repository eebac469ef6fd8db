"""What one lead brings to a combination."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from embecg_ref.presence import Span
from embecg_ref.setup import Floats


@dataclass(frozen=True)
class Lead:
    counts: NDArray[np.int32]
    beats: dict[str, Floats]  # a column a mark, in sample numbers, NaN where absent
    spans: Sequence[Span]  # without usable ECG

    @cached_property
    def r(self) -> list[int]:
        return [int(time) for time in self.beats["r"]]

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        """For each sample, whether it lies outside every span."""
        usable = np.ones(len(self.counts), dtype=bool)
        for start, stop, _ in self.spans:
            usable[max(start, 0) : stop] = False
        return usable
