"""A user's own filter: its quantised coefficients, in float arithmetic."""

from collections.abc import Sequence

import numpy as np

from embecg_ref.setup import Setup
from embecg_ref.stage import Linear

SECTION_ONE = 2**26


class Custom(Linear):
    def __init__(
        self,
        setup: Setup,
        version: int = 1,
        fs: int | None = None,
        delay: int = 0,
        taps: Sequence[int] = (),
        bits: int = 0,
        sections: Sequence[Sequence[int]] = ((SECTION_ONE, 0, 0, 0, 0),),
        guard: int = 0,
    ) -> None:
        if version != 1:
            raise ValueError(f"the filter design is of version {version}; this embecg reads 1")
        if fs not in (None, setup.fs):
            raise ValueError(f"the filter was designed for {fs} Hz, not {setup.fs}")
        self.delay, one = delay, np.ones(1)
        if len(taps):
            self.sections = [(np.array(taps) / 2**bits, one)]
        else:
            rows = np.array(sections) / SECTION_ONE
            inner = [(row[:3], np.append(1, row[3:])) for row in rows]
            self.sections = [(one * 2**guard, one), *inner, (one / 2**guard, one)]
