"""What every target offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from numpy.typing import NDArray

from embecg_lab.beat_table import BeatTable
from embecg_lab.settings import Choice, Settings
from embecg_lab.signal import Signal, Span
from embecg_ref.analysis.module import Event

Progress = Callable[[int], object]
"""Called with the number of samples done since the last call."""


@dataclass
class Run:
    """`signals` has each stage's output as it came, delay and all, and 0 in long gaps."""

    beats: BeatTable
    spans: list[Span]
    signals: dict[str, NDArray[Any]] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)  # in order of start
    mains_found: int | None = None  # as Pipeline's, at the end


class Target(ABC):
    name: str
    kernels: str | None = None  # "c", "viper" or "compact", on a board

    @abstractmethod
    def run(
        self,
        signal: Signal,
        settings: Settings,
        capture: bool = False,
        progress: Progress | None = None,
    ) -> Run:
        """Run a whole signal through a new pipeline.

        Args:
            signal: counts, their rate and the gaps.
            settings: the pipeline's.
            capture: also return every stage's samples.
            progress: is told of the samples as they are done.
        """

    @abstractmethod
    def run_stage(
        self, signal: Signal, kind: str, choice: Choice, settings: Settings
    ) -> NDArray[Any]:
        """One registered filter alone, over the samples as they stand."""

    def close(self) -> None:  # noqa: B027 - most targets hold nothing
        """Release the interpreter or board."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
