"""The record button: starts and stops a Recorder while frames keep coming."""

import threading
from collections.abc import Callable
from itertools import count
from pathlib import Path

from embecg_board.link import LOG_SUFFIX
from embecg_lab.board.recording import FORMATS, Recorder, default_name
from embecg_lab.errors import InputError
from embecg_lab.link.events import Frame
from embecg_lab.monitor.feed import Feed


class Tape:
    def __init__(self, feed: Feed, folder: Path, kind: str, say: Callable[[str], object]) -> None:
        self._feed, self._folder, self._kind, self._say = feed, folder, kind, say
        self._recorder: Recorder | None = None
        self._feeding = threading.Lock()
        self._switching = threading.Lock()  # held while a record is written, which takes long
        self._seconds = 0
        feed.publish("recording", state="stopped", message="")

    def start(self) -> bool:
        """False if it was running already, or cannot."""
        with self._switching, self._feeding:
            if self._recorder:
                return False
            try:
                self._recorder = Recorder(self._free_stem(), self._kind)
            except (InputError, OSError) as error:
                self._stopped(f"cannot record: {error}", failed=True)
                return False
            self._seconds = 0
            self._feed.publish("recording", state="running", seconds=0)
            return True

    def add(self, frame: Frame) -> None:
        try:
            with self._feeding:
                if self._recorder:
                    self._recorder.add(frame)
                    if (seconds := int(self._recorder.seconds)) != self._seconds:
                        self._seconds = seconds
                        self._feed.publish("recording", state="running", seconds=seconds)
        except (InputError, OSError) as error:
            self.stop(f"the recording broke off: {error}")

    def stop(self, problem: str = "") -> None:
        with self._switching:
            with self._feeding:
                recorder, self._recorder = self._recorder, None
            if recorder is None:
                return
            self._feed.publish("recording", state="saving")
            try:
                with recorder:
                    pass
            except (InputError, OSError) as error:
                problem = f"cannot write the record, but its log is in {self._folder}: {error}"
            saved = [
                f"saved {one.path} ({one.samples / one.session.hello.fs:.1f} s)"
                for one in recorder.recordings
            ]
            said = "; ".join(filter(None, [problem, *saved]))
            self._stopped(
                said or "nothing was recorded: too little came", bool(problem) or not said
            )

    def _stopped(self, message: str, failed: bool) -> None:
        self._say(message)
        self._feed.publish("recording", state="stopped", message=message, failed=failed)

    def _free_stem(self) -> Path:
        """Two recordings may begin within a second."""
        name, suffixes = default_name(), (LOG_SUFFIX, FORMATS[self._kind])
        stems = (self._folder / (f"{name}_{n}" if n > 1 else name) for n in count(1))
        return next(one for one in stems if not any(one.with_suffix(s).exists() for s in suffixes))
