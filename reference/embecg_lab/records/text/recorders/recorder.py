"""What is known of a table from the program that wrote it."""

from collections.abc import Callable
from dataclasses import dataclass

from embecg_lab.records.source import Channel
from embecg_lab.records.text.dialect import Dialect
from embecg_lab.records.text.layout import Layout


@dataclass(frozen=True)
class Recorder:
    """Whatever it leaves open is found as for any other table."""

    channels: Callable[[Layout], dict[int, Channel]]  # by the number of their cell
    fs: float | None = None
    dialect: Dialect | None = None
