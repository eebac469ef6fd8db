"""What the tasks that score an analysis module share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.evaluation.analyser import Analyser
from embecg_lab.evaluation.task import Figures, Task, text_table
from embecg_lab.records import Record

if TYPE_CHECKING:
    from embecg_lab.analysis import Analysis

GENERATED = "generated"
"""The name of the record under which a task scores generated signals."""

Samples = dict[str, list[float]]
"""Values by name. Those of several records are joined."""


class ModuleTask(Task[Samples]):
    columns: ClassVar[dict[str, str]]
    """The heading of each figure."""

    @abstractmethod
    def summarise(self, samples: "Joined") -> Figures: ...

    def figures(self, tallies: Sequence[Samples]) -> Figures:
        return self.summarise(Joined(tallies))

    def table(self, records: dict[str, Figures], total: Figures) -> str:
        rows = [*records.items(), ("all", total)]
        body = [[name, *(row[key] for key in self.columns)] for name, row in rows]
        return text_table([["record", *self.columns.values()], *body])


class Joined:
    """The samples of several records. Each statistic is None where there are no values."""

    def __init__(self, tallies: Sequence[Samples]) -> None:
        self._tallies = tallies

    def values(self, name: str) -> np.ndarray:
        return np.concatenate([tally.get(name, []) for tally in self._tallies])

    def count(self, name: str) -> int:
        return int(self.values(name).sum())

    def percent(self, part: str, whole: str) -> float | None:
        total = self.values(whole).sum()
        return float(100 * self.values(part).sum() / total) if total else None

    def mean(self, name: str) -> float | None:
        return float(values.mean()) if (values := self.values(name)).size else None

    def sd(self, name: str) -> float | None:
        return float(values.std()) if (values := self.values(name)).size else None

    def size(self, name: str, quantile: float = 0.5) -> float | None:
        """A quantile of the absolute values."""
        values = np.abs(self.values(name))
        return float(np.quantile(values, quantile)) if values.size else None


def analysed(
    source: Path | Record, analyser: Analyser, *modules: str, beats_from: str | None = None
) -> "Analysis":
    from embecg_lab.analysis import analyze  # SciPy is slow to load

    found = analyze(
        source,
        modules=modules,
        reading=analyser.reading if isinstance(source, Path) else replace(analyser.reading, lead=0),
        settings=analyser.settings,
        target=analyser.open(),
        beats_from=beats_from,
    )
    for name, reason in found.failed.items():
        raise InputError(f"{found.record}: {name} failed: {reason}")
    return found


def has_signal(record: Path) -> bool:
    return any(Path(f"{record}{ending}").is_file() for ending in (".dat", ".mat"))


def inside(samples: np.ndarray, spans: Sequence[tuple[float, float]]) -> np.ndarray:
    """Which of the sorted `samples` lie in a span, its ends included."""
    flags = np.zeros(len(samples), dtype=bool)
    for start, stop in spans:
        flags[np.searchsorted(samples, start) : np.searchsorted(samples, stop, "right")] = True
    return flags
