"""What each format tells the reader, and what the reader is told by the user."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_lab.errors import InputError

Samples = NDArray[np.float32]

BLOCK = 1 << 20  # values converted at once
MOST_MISSING = 1 << 25  # samples that a file may claim to lack: a day and a half at 250 Hz


@dataclass(frozen=True)
class ReadOptions:
    """Each overrides what the file says."""

    lead: int | str | None = None
    fs: float | None = None
    units: str | None = None
    gain: int = 6  # of the ADS1292, for samples in counts whose file does not give it
    counts_per_mv: float | None = None  # for the samples of another converter


class Channel(NamedTuple):
    name: str
    units: str | None = None
    fs: float | None = None
    gain: int | None = None  # of the ADS1292


@dataclass(frozen=True)
class Source:
    """An opened file. `load` gives the chosen channels in their own units, NaN where missing."""

    channels: list[Channel]
    load: Callable[[Sequence[int]], list[tuple[Channel, Samples]]]
    facts: dict[str, str] = field(default_factory=dict)
    default: int | None = None  # the channel that holds the ECG, where the format says so
    timed: bool = False  # loading may find a rate that `channels` lack


def warn(source: object, message: str) -> None:
    logging.getLogger("embecg").warning("embecg: warning: %s: %s", source, message)


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """The libraries that parse files raise whatever a damaged one happens to trip."""
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"{what} ({reason})") from error


def with_gaps(length: int, present: int) -> Samples:
    """`length` missing samples, of which the caller will fill in `present`."""
    if length - present > max(MOST_MISSING, present):
        raise InputError(f"it claims {length} samples but holds {present}; split it at its gaps")
    return np.full(length, np.nan, np.float32)
