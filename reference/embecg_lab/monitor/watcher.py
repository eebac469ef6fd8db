"""Follows a board through every unplugging."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from embecg_board import link
from embecg_lab.board.connection import frames
from embecg_lab.errors import InputError, TargetError
from embecg_lab.link.events import Reader
from embecg_lab.link.port import Port, Unplugged
from embecg_lab.monitor.display import Display
from embecg_lab.monitor.feed import Feed
from embecg_lab.monitor.tape import Tape

_RETRY_S = 0.5


@dataclass
class _Wishes:
    """Plain flags, since a signal handler may not take a lock."""

    restart: bool = False
    stop: bool = False


class _Steered(Port):
    """Lets other threads restart or stop a port, which only its reader may touch."""

    def __init__(self, port: Port, wishes: _Wishes) -> None:
        self._port, self._wishes, self.name = port, wishes, port.name

    def read(self) -> bytes:
        if self._wishes.stop:
            raise Unplugged("the monitor has stopped")
        if self._wishes.restart:
            self._wishes.restart = False
            self.write(link.RESTART)
        return self._port.read()

    def write(self, message: bytes) -> None:
        self._port.write(message)

    def seconds(self) -> float:
        return self._port.seconds()


class Watcher:
    def __init__(self, feed: Feed, tape: Tape, say: Callable[[str], object]) -> None:
        self._feed, self._tape, self._say = feed, tape, say
        self._wishes = _Wishes()
        self._link: tuple[bool, str] | None = None

    def run(self, open_port: Callable[[], Port], port: Port | None = None) -> None:
        """Until `stop`, beginning with `port` if that is open. A recording is saved at the end."""
        try:
            while True:
                try:
                    with port or open_port() as opened:
                        self._follow(opened)
                except (InputError, TargetError, OSError) as error:
                    if self._wishes.stop:
                        return
                    self._tell(False, " ".join(str(error).split()))
                port = None
                time.sleep(_RETRY_S)
        finally:
            self._tape.stop()

    def stop(self) -> None:
        self._wishes.stop = True

    def record(self, wanted: bool) -> None:
        if not wanted:
            self._tape.stop()
        elif self._tape.start():
            self._wishes.restart = True  # only a session's whole can be checked by `embecg conform`

    def _follow(self, port: Port) -> None:
        reader, display = Reader(), Display(self._feed)
        for frame in frames(_Steered(port, self._wishes), on_text=self._pass_on):
            self._tell(True, port.name)
            self._tape.add(frame)
            for event in reader.take(frame):
                display.show(event)

    def _pass_on(self, line: str) -> None:
        self._say(f"the board says: {line}")
        self._feed.publish("text", line=line)

    def _tell(self, connected: bool, text: str) -> None:
        if self._link != (connected, text):
            self._link = (connected, text)
            self._say(f"connected to {text}" if connected else f"waiting for the board: {text}")
            self._feed.publish("link", connected=connected, text=text)
