"""The base of the twins of the board's analysis modules."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace

from embecg_ref.setup import Floats
from embecg_ref.timeline import Timeline

Beat = dict[str, float]
GOOD_QUALITY = 50


def is_good(beat: Beat) -> bool:
    return beat["quality"] >= GOOD_QUALITY


@dataclass(frozen=True)
class Event:
    """From the sample `start` to before `stop`, with its `beats` and their mean rate."""

    kind: str
    start: int
    stop: int
    beats: int
    heart_rate: float

    def shifted(self, by: int) -> "Event":
        return replace(self, start=self.start + by, stop=self.stop + by)

    @property
    def order(self) -> tuple[int, str]:
        return self.start, self.kind


class Module(ABC):
    """Built as Module(setup). It lives through gaps, and sees one as `before` being 0."""

    @abstractmethod
    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        """Add fields to `beat`. Its marks are still offsets from R; absent fields are left out."""


class Watcher(Module):
    """One that reports events. `begin` and `finish` enclose the beats of each unbroken stretch."""

    @abstractmethod
    def begin(self, clean: Floats, timeline: Timeline, spoilt: Collection[int]) -> None:
        """`spoilt` has the input samples, from the first, that are railed or begin a gap."""

    @abstractmethod
    def finish(self) -> list[Event]:
        """Their times are indices into `clean`."""
