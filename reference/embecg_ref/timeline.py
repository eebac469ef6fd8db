"""Where a run of input and its frames lie in the padded signals that the twins work on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from embecg_ref.setup import Setup

Gap = tuple[int, int]


@dataclass(frozen=True)
class Timeline:
    """Indices into the clean signal, which is padded at both ends with its resting level."""

    origin: int  # where the first frame starts: `start` less the conditioning delay
    start: int  # the first input sample
    end: int  # one past the last
    stop: int  # the end of the last frame, padding included
    frame: int

    @property
    def frame_ends(self) -> range:
        return range(self.origin + self.frame, self.stop + 1, self.frame)

    @property
    def input_frames(self) -> int:
        """How many frames were full before the input ended."""
        return (self.end - self.start) // self.frame

    def frame_end(self, time: int) -> int:
        """The end of the frame that holds `time`."""
        return min(self.stop, time + self.frame - (time - self.origin) % self.frame)


def hold_through(samples: NDArray[Any], gaps: Sequence[Gap]) -> None:
    """Fill each gap with the sample before it; one at the start, with the sample after it."""
    for start, stop in gaps:
        samples[start:stop] = samples[start - 1] if start else samples[stop : stop + 1].sum()


def unbroken_runs(fs: int, length: int, gaps: Sequence[Gap]) -> list[Gap]:
    """The stretches that the pipeline takes without starting afresh: short gaps are bridged."""
    breaks = [(a, b) for a, b in gaps if a == 0 or b - a > Setup(fs).samples(40)]
    starts, stops = [0, *(b for _, b in breaks)], [*(a for a, _ in breaks), length]
    return [(start, stop) for start, stop in zip(starts, stops, strict=True) if stop > start]
