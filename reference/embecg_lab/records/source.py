"""What each format tells the reader, and what the reader is told by the user."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_lab.errors import InputError

Samples = NDArray[np.float32]

BLOCK = 1 << 20  # values converted at once
MOST_MISSING = 1 << 25  # samples that a file may claim to lack: a day and a half at 250 Hz
EXCERPT = 1 << 16  # samples by which a channel is judged
MOST_BYTES = 1 << 28  # of a file that is read whole
UNSTATED = "unstated units"  # of a column that is named as something other than an ECG
LOGIC = "logic levels"  # of a digital line, even one called DI as lead I is

_quiet = ContextVar("quiet", default=False)


@dataclass(frozen=True)
class ReadOptions:
    """Each overrides what the file says."""

    lead: int | str | None = None  # its number from 0, its name, or "all"
    fs: float | None = None  # in Hz
    units: str | None = None  # "mV", "uV", "V", or "counts" of an ADS1292
    gain: int = 6  # of the ADS1292, for samples in counts whose file does not give it
    counts_per_mv: float | None = None  # for the samples of another converter


class Channel(NamedTuple):
    name: str
    units: str | None = None
    fs: float | None = None
    gain: int | None = None  # of the ADS1292
    counts_per_mv: float | None = None  # of another converter, where the file gives it
    zero: float = 0  # that converter's count at 0 mV
    ecg: bool = False  # the file says so, whatever the name

    @classmethod
    def of_steps(
        cls, name: str, fs: float | None, millivolts: float, origin: float = 0
    ) -> "Channel":
        """An ECG lead whose samples stand for `origin + sample * millivolts`."""
        if not 1e-12 < abs(millivolts) < math.inf or not math.isfinite(origin):
            raise InputError(f"its header is damaged: {name[:40]} has no scale")
        return cls(name, "counts", fs, None, 1 / millivolts, -origin / millivolts, True)

    def usual_fs(self, given: float | None) -> float:
        """A rate to judge the samples at, even if none is known."""
        fs = given or self.fs
        return fs if fs and 1 <= fs <= 1e6 else 500


Loader = Callable[[Sequence[int]], list[tuple[Channel, Samples]]]


@dataclass(frozen=True)
class Source:
    """An opened file. `load` gives the chosen channels in their own units, NaN where missing."""

    channels: list[Channel]
    load: Loader
    facts: dict[str, str] = field(default_factory=dict)
    default: int | None = None  # the channel that holds the ECG, where the format says so
    timed: bool = False  # loading may find a rate that `channels` lack
    load_start: Loader | None = None  # stops soon after EXCERPT samples

    def excerpts(self, indices: Sequence[int]) -> list[tuple[Channel, Samples]]:
        with quietly():
            if self.load_start and indices:
                loaded: Iterable[tuple[Channel, Samples]] = self.load_start(indices)
            else:
                loaded = (self.load([index])[0] for index in indices)
            return [(channel, samples[:EXCERPT].copy()) for channel, samples in loaded]


def check_size(path: Path) -> None:
    """Of a file that is read whole."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"at over {MOST_BYTES >> 20} MB it is too large; export it as EDF or CSV")


def read_whole(path: Path) -> bytes:
    check_size(path)
    return path.read_bytes()


def loaded_source(leads: Sequence[tuple[Channel, Any]], facts: dict[str, str]) -> Source:
    """For a format that is read whole: each channel with its array."""

    def load(indices: Sequence[int]) -> list[tuple[Channel, Samples]]:
        return [(leads[i][0], np.array(leads[i][1], np.float32)) for i in indices]

    return Source([channel for channel, _ in leads], load, facts)


def warn(source: object, message: str) -> None:
    if not _quiet.get():
        logging.getLogger("embecg").warning("embecg: warning: %s: %s", source, message)


@contextmanager
def quietly() -> Iterator[None]:
    """No warnings, for a reading beside that of the lead which is analysed."""
    before = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(before)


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
