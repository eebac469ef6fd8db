"""The base of every task, and what their figures and tables share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from embecg_lab.evaluation.analyser import Analyser, Lead

Figures = dict[str, Any]
"""Plain JSON values; None where a figure is undefined."""

Tally = TypeVar("Tally")


class Task(ABC, Generic[Tally]):
    """Scores records one by one, possibly in other processes, and sums the tallies up."""

    name: ClassVar[str]
    annotators: ClassVar[tuple[str, ...]]
    """File endings of the annotations that it can use, the preferred first."""

    def __init__(self, annotator: str) -> None:
        self.annotator = annotator

    @classmethod
    def annotators_for(cls, lead: Lead, record: Path) -> Sequence[str]:
        """The endings to look for when the user names none; `record` is any of the database."""
        return cls.annotators

    def records(self, database: Path) -> list[Path]:
        """Those that it can score, without an ending."""
        return [path.with_suffix("") for path in database.glob(f"*.{self.annotator}")]

    @abstractmethod
    def score(self, record: Path, analyser: Analyser) -> Tally: ...

    @abstractmethod
    def figures(self, tallies: Sequence[Tally]) -> Figures:
        """Of one record, or of many together."""

    @abstractmethod
    def table(self, records: dict[str, Figures], total: Figures) -> str: ...


def percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


def mean(values: Iterable[float | None]) -> float | None:
    """Of those that are defined."""
    defined = [value for value in values if value is not None]
    return float(sum(defined) / len(defined)) if defined else None


def text_table(rows: Sequence[Sequence[object]], decimals: int = 2) -> str:
    """Aligned columns: names to the left, figures to the right, and a dash for None."""

    def cell(value: object) -> str:
        return (
            f"{value:.{decimals}f}"
            if isinstance(value, float)
            else "-"
            if value is None
            else str(value)
        )

    cells = [[cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    )
