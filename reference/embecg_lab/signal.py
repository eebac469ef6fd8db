"""A lead as the pipeline takes it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_ref.setup import Setup

Counts = NDArray[np.int32]

_AT_ONCE = 1 << 14  # samples; in pieces, a day's record is spared its copies


class Span(NamedTuple):
    start: int
    stop: int
    kind: str  # gap, railed, flat or noise


@dataclass(frozen=True)
class Signal:
    """24-bit counts at a whole rate. `gaps` are sorted (start, stop) pairs that do not touch."""

    counts: Counts
    fs: int
    gaps: tuple[tuple[int, int], ...] = ()

    def head(self, seconds: float | None) -> "Signal":
        """The first `seconds`, or all for None."""
        if seconds is None:
            return self
        end = min(len(self.counts), round(seconds * self.fs))
        gaps = tuple((start, min(stop, end)) for start, stop in self.gaps if start < end)
        return replace(self, counts=self.counts[:end], gaps=gaps)

    def pieces(self, longest: int) -> Iterator[Counts | int]:
        """In order: blocks of samples, and the length of each gap."""
        position = 0
        for start, stop in (*self.gaps, (len(self.counts), len(self.counts))):
            for first in range(position, start, longest):
                yield self.counts[first : min(first + longest, start)]
            if stop > start:
                yield int(stop - start)
            position = stop


def from_millivolts(
    millivolts: NDArray[np.floating], fs: int, gain: int = 6, offset: float = 0
) -> Signal:
    """Digitise as an ADS1292 would, less `offset` mV. Samples that are not finite become gaps."""
    counts = np.empty(len(millivolts), dtype=np.int32)
    per_millivolt = Setup(gain=gain).counts(1000)
    gaps: list[tuple[int, int]] = []
    for first in range(0, len(counts), _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        scaled = (millivolts[part].astype(float) - offset) * per_millivolt
        missing = ~np.isfinite(scaled)
        scaled[missing] = 0
        counts[part] = np.rint(scaled, out=scaled).clip(-(2**23), 2**23 - 1, out=scaled)
        for start, stop in runs_of(missing) if missing.any() else ():
            continued = gaps and gaps[-1][1] == first + start
            gaps.append((gaps.pop()[0] if continued else first + start, first + stop))
    return Signal(counts, fs, tuple(gaps))


def runs_of(flags: NDArray[np.bool_]) -> tuple[tuple[int, int], ...]:
    """The (start, stop) of each stretch that is true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return tuple(zip(edges[::2], edges[1::2], strict=True))
