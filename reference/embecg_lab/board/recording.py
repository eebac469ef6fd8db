"""Keeps what a board sends. Its log grows frame by frame, and becomes a record at the end."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

from embecg_board import link
from embecg_board.decoder import framed
from embecg_lab.beat_table import BeatTable, write_csv
from embecg_lab.board.connection import LASTING_FAULT, frames
from embecg_lab.errors import InputError, TargetError
from embecg_lab.link.events import Event, Fault, Frame, Gap, Hello, Reader, Samples
from embecg_lab.link.port import Port
from embecg_lab.link.session import Session, joined, read_log
from embecg_lab.records import Annotations, Record, check_record_path, write_record
from embecg_lab.signal import Signal, Span

FORMATS = {"wfdb": ".hea", "edf": ".edf", "bdf": ".bdf"}

_LAST_BEAT_S = 1.5  # a beat is sent about a second after its R
_RUN_UP_S = 5


@dataclass(frozen=True)
class Recording:
    path: Path
    session: Session  # may go on a little past the record's end
    samples: int
    beats: BeatTable


class Recorder:
    """Writes `stem` and its log. If the board restarts, `stem-2` follows, and so on.

    Leaving the `with` block by any way writes the records, which `recordings` then lists.
    """

    def __init__(self, stem: Path, kind: str = "wfdb", seconds: float | None = None) -> None:
        self._stem, self._suffix, self._seconds = stem, FORMATS[kind], seconds
        check_record_path(self._path(1, ".hea"))
        for suffix in (link.LOG_SUFFIX, self._suffix):
            if self._path(1, suffix).exists():
                raise InputError(f"{self._path(1, suffix)} exists: choose another name")
        stem.parent.mkdir(parents=True, exist_ok=True)
        self.recordings: list[Recording] = []
        self._reader = Reader()
        self._early: list[Frame] = []
        self._file: BinaryIO | None = None
        self._logs: list[Path] = []
        self._hello: Hello | None = None
        self._earlier_seconds = self._own_seconds = 0.0

    @property
    def seconds(self) -> float:
        """Of signal so far, gaps included."""
        return self._earlier_seconds + self._own_seconds

    @property
    def done(self) -> bool:
        return self._seconds is not None and self.seconds >= self._seconds + _LAST_BEAT_S

    def add(self, frame: Frame) -> list[Event]:
        """Keep a frame, and return what it says."""
        events = self._reader.take(frame)
        hello = self._reader.hello
        self._early.append(frame)
        if hello is None:
            return events
        if hello is not self._hello:
            self._begin(hello)
            self._early = [frame] if hello.from_start else self._early
        assert self._file
        self._file.write(b"".join(framed(*one) for one in self._early))
        self._file.flush()
        self._early.clear()
        for event in events:
            if isinstance(event, Samples | Gap):
                self._own_seconds += (event.stop - event.start) / hello.fs
        return events

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._file:
            self._file.close()
        left = self._seconds
        for log in self._logs:
            session = read_log(log)
            count = len(session.counts)
            if count == 0:
                log.unlink()
                continue
            if left is not None:
                count = min(count, round(left * session.hello.fs))
                left -= count / session.hello.fs
            if count > 0:
                self.recordings.append(_write(session, count, log.with_suffix(self._suffix)))

    def _begin(self, hello: Hello) -> None:
        if not hello.has_samples:
            raise InputError(
                f"the link is too slow for samples at {hello.fs} Hz: raise its baud or lower fs"
            )
        if self._file and self._hello:
            self._file.close()
            if not self._hello.from_start and self.seconds < _RUN_UP_S:
                self._logs.pop().unlink()  # it only came before our request was met
            else:
                self._earlier_seconds += self._own_seconds
        self._hello, self._own_seconds = hello, 0.0
        part = len(self._logs) + 1
        while any(self._path(part, end).exists() for end in (link.LOG_SUFFIX, self._suffix)):
            part += 1
        log = self._path(part, link.LOG_SUFFIX)
        self._file = log.open("xb")
        self._logs.append(log)

    def _path(self, part: int, suffix: str) -> Path:
        return Path(f"{self._stem}{f'-{part}' if part > 1 else ''}{suffix}")


def default_name() -> str:
    return time.strftime("ecg-%Y%m%d-%H%M%S")


def record(
    port: Port,
    recorder: Recorder,
    on_event: Callable[[Event], object],
    on_text: Callable[[str], object] = lambda line: None,
) -> None:
    """From a new session until the recorder is done. Raises Unplugged."""
    refusals: Counter[str] = Counter()
    for frame in frames(port, True, on_text):
        for event in recorder.add(frame):
            if isinstance(event, Fault) and recorder.seconds == 0:
                refusals[event.message] += 1
                if refusals[event.message] == LASTING_FAULT:
                    raise TargetError(f"{port.name} is not measuring: {'; '.join(refusals)}")
            on_event(event)
        if recorder.done:
            return


def _leads(session: Session, count: int, name: str) -> list[Record]:
    """The first `count` samples of both channels, the analysed one first."""
    hello = session.hello
    gaps = session.signal().gaps
    result = []
    for lead, channel in (("ECG", hello.channel), (f"ch{3 - hello.channel}", 3 - hello.channel)):
        signal = Signal(session.counts[:, channel - 1], hello.fs, gaps).head(count / hello.fs)
        result.append(Record.from_signal(name, lead, signal, hello.gains[channel - 1]))
    return result


def _write(session: Session, count: int, path: Path) -> Recording:
    inside = session.beats["r"] < count
    beats = {name: column[inside] for name, column in session.beats.items()}
    stretches = {
        "gap": [(gap.start, gap.stop) for gap in session.gaps],
        "lead-off": session.lead_off,
    }
    for start, stop, kind in session.spans:
        if kind != "gap":
            stretches.setdefault(kind, []).append((start, stop))
    spans = [
        Span(start, min(stop, count - 1), kind)
        for kind, own in stretches.items()
        for start, stop in joined(own)
        if start < count
    ]
    annotations = Annotations.of_beats(beats, session.hello.fs, spans, waves=False)
    written = write_record(path, _leads(session, count, path.stem), annotations)
    write_csv(beats, path.with_name(f"{path.stem}-beats.csv"))
    return Recording(written, session, count, beats)
