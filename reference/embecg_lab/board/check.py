"""Holds the beats that a board sent to the host's own, from the same raw samples."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from embecg_board.link import LOG_SUFFIX
from embecg_lab.beat_table import BeatTable
from embecg_lab.conformance.agreement import first_beat_difference
from embecg_lab.conformance.check import first_sample_difference
from embecg_lab.errors import InputError
from embecg_lab.link.session import Session, read_log
from embecg_lab.records import read_annotations, read_record
from embecg_lab.targets import Target, open_target

_HISTORY_S = 4  # no beat is held back for longer than the pipeline remembers its samples


@dataclass(frozen=True)
class RecordingCheck:
    samples: int
    checked: int  # fewer if the link dropped a frame: the host lacks what the board saw from there
    beats: int
    failure: str | None

    def __str__(self) -> str:
        text = f"the board's {self.beats} beats in {self.checked} samples"
        if self.checked < self.samples:
            text += f" (of {self.samples}: then the link lost a frame)"
        return f"FAIL: {self.failure}" if self.failure else f"{text} equal the host's"


def log_of(source: str | Path) -> Path | None:
    """The board's log, if `source` is one or is a recording made with one."""
    log = Path(source).with_suffix(LOG_SUFFIX) if Path(source).name else None
    return log if log and log.is_file() else None


def check_recording(source: str | Path, target: Target | None = None) -> RecordingCheck:
    """With the board's own settings, on `target` or the fastest bit-exact one."""
    log = log_of(source)
    if log is None:
        raise InputError(f"{source}: no {LOG_SUFFIX} file lies beside it")
    session = read_log(log)
    if not session.hello.from_start or not session.intact:
        raise InputError(f"{source}: it lacks the first samples that the board analysed")
    if target is None:
        with open_target() as fastest:
            return check_recording(source, fastest)
    signal = session.signal().head(session.intact / session.hello.fs)
    own = target.run(signal, session.hello.settings).beats
    sent = _first(session.beats, session.intact_beats)
    due = int(np.sum(own["r"] < session.intact - _HISTORY_S * signal.fs))
    if tuple(own) != session.hello.fields:
        failure: str | None = "the board has other beat fields: run embecg flash"
    elif difference := first_beat_difference(_first(own, max(due, len(sent["r"]))), sent):
        failure = f"the board differs from {target.name} in {difference}"
    else:
        failure = None if Path(source) == log else _record_difference(source, session)
    return RecordingCheck(len(session.counts), session.intact, len(sent["r"]), failure)


def _first(beats: BeatTable, count: int) -> BeatTable:
    return {name: column[:count] for name, column in beats.items()}


def _record_difference(source: str | Path, session: Session) -> str | None:
    stored = read_record(source).signal(session.hello.settings.gain)
    logged = session.signal().head(len(stored.counts) / stored.fs)
    if stored.gaps != logged.gaps:
        return "the record's gaps are not those of the board's log"
    for start, stop in logged.gaps:
        logged.counts[start:stop] = stored.counts[start:stop]
    if difference := first_sample_difference(logged.counts, stored.counts):
        return f"the record differs from the board's log in {difference}"
    r = session.beats["r"]
    sent = {"r": r[r < len(stored.counts)]}
    if difference := first_beat_difference(sent, read_annotations(source).beats()):
        return f"the annotations differ from the board's log in {difference}"
    return None
