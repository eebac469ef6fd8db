"""Holds the beats that a board sent to the host's own, from the same raw samples."""

import re
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from embecg import __version__
from embecg.beats import P_ON, S
from embecg_board.link import LOG_SUFFIX
from embecg_lab.beat_table import MARKS, BeatTable
from embecg_lab.conformance.agreement import first_beat_difference
from embecg_lab.conformance.check import first_sample_difference
from embecg_lab.errors import InputError
from embecg_lab.link.session import Session, read_log
from embecg_lab.records import read_annotations, read_record
from embecg_lab.targets import Target, open_target

_HISTORY_S = 4  # no beat is held back for longer than the pipeline remembers its samples
_MARKS_IN_TIME = (*MARKS[P_ON:S], "r", *MARKS[S:])
_INTERVALS = {
    "pr_ms": ("p_on", "qrs_on"),
    "qrs_ms": ("qrs_on", "qrs_off"),
    "qt_ms": ("qrs_on", "t_off"),
}


@dataclass(frozen=True)
class RecordingCheck:
    samples: int
    checked: int  # fewer if the link dropped a frame: the host lacks what the board saw from there
    beats: int
    failure: str | None
    firmware: str = __version__  # any other one's beats are not held to the host's

    def __str__(self) -> str:
        if self.failure:
            return f"FAIL: {self.failure}"
        text = f"the board's {self.beats} beats in {self.checked} samples"
        if self.checked < self.samples:
            text += f" (of {self.samples}: then the link lost a frame)"
        if self.firmware == __version__:
            return f"{text} equal the host's"
        age = "older" if _numbers(self.firmware) < _numbers(__version__) else "newer"
        return (
            f"recorded with {age} firmware ({self.firmware}): {text} are consistent in themselves, "
            f"and are not compared with those of embecg {__version__}"
        )


def log_of(source: str | Path) -> Path | None:
    """The board's log, if `source` is one or is a recording made with one."""
    log = Path(source).with_suffix(LOG_SUFFIX) if Path(source).name else None
    return log if log and log.is_file() else None


def check_recording(source: str | Path, target: Target | None = None) -> RecordingCheck:
    """With the board's own settings, on `target` or the fastest bit-exact one.

    Another release's methods may decide otherwise, so its beats are only held to themselves.
    """
    log = log_of(source)
    if log is None:
        raise InputError(f"{source}: no {LOG_SUFFIX} file lies beside it")
    session = read_log(log)
    if not session.hello.from_start or not session.intact:
        raise InputError(f"{source}: it lacks the first samples that the board analysed")
    firmware = str(session.hello.facts.get("firmware", "unknown"))
    sent = _first(session.beats, session.intact_beats)
    if firmware != __version__:
        failure = _contradiction(sent, session.hello.fs)
    else:
        with nullcontext(target) if target else open_target() as host:
            failure = _host_difference(session, sent, host)
    if failure is None and Path(source) != log:
        failure = _record_difference(source, session)
    return RecordingCheck(len(session.counts), session.intact, len(sent["r"]), failure, firmware)


def _host_difference(session: Session, sent: BeatTable, target: Target) -> str | None:
    signal = session.signal().head(session.intact / session.hello.fs)
    run = target.run(signal, session.hello.settings)
    own = run.beats
    if tuple(own) != session.hello.fields:
        return "the board has other beat fields: run embecg flash"
    due = int(np.sum(own["r"] < session.intact - _HISTORY_S * signal.fs))
    if difference := first_beat_difference(_first(own, max(due, len(sent["r"]))), sent):
        return f"the board differs from {target.name} in {difference}"
    for event in () if session.dropped_frames else session.events:
        if event.stop < session.intact and event not in run.events:
            return f"the board differs from {target.name} in the {event.kind} at {event.start}"
    return None


def _contradiction(beats: BeatTable, fs: int) -> str | None:
    """Of what holds whichever methods ran: the order of the marks, and the intervals between."""
    r = beats["r"]
    rr = np.diff(r, prepend=np.nan)
    marks = np.array([beats[name] for name in _MARKS_IN_TIME])
    broken = {
        "it is not after the one before": rr <= 0,
        "its marks are out of order": (marks < np.fmax.accumulate(marks)).any(axis=0),
    }
    implied = {
        "rr_ms": rr * 1000 / fs,
        "heart_rate": 60 * fs / np.maximum(rr, 1),
        **{name: (beats[b] - beats[a]) * 1000 / fs for name, (a, b) in _INTERVALS.items()},
    }
    for name, exact in implied.items():
        broken[f"{name} does not follow from the marks"] = np.abs(beats[name] - exact) > 0.5
    rows, rules = np.nonzero(np.transpose(list(broken.values())))
    if not len(rows):
        return None
    return f"the board's beat {rows[0]} at sample {r[rows[0]]:.0f}: {list(broken)[rules[0]]}"


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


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
