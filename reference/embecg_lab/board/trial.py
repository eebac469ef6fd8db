"""Watches the firmware's first seconds, and says what they show."""

import re
from collections import Counter
from dataclasses import dataclass, field

from embecg_lab.board.connection import LASTING_FAULT, frames
from embecg_lab.link.events import Fault, Hello, Reader, Status
from embecg_lab.link.port import Port, Unplugged

_SECONDS = 4  # the detector's costliest work is on its first beats
_LEAST_FREE = 8000  # bytes; a new session needs room to be built in
_MOST_LOAD = 700  # per mille, which leaves out the interrupts and the link

_LESS_MEMORY = 'choose fewer "modules" or a lower "fs", set "bluetooth": false, or trim boot.py'
_LESS_WORK = 'choose a lower "fs" or fewer "modules", and keep "log" off the board\'s own flash'
_NO_MEMORY = re.compile("MemoryError|memory allocation failed|ENOMEM")
_RADIO = "Bluetooth is off"
_CHIP = "ADS129"


@dataclass
class Trial:
    hello: Hello | None = None
    statuses: list[Status] = field(default_factory=list)
    faults: Counter[str] = field(default_factory=Counter)
    text: list[str] = field(default_factory=list)  # what the board printed outside frames
    stopped: str | None = None  # why it ended early, where no fault says so

    @property
    def measured(self) -> bool:
        return len(self.statuses) >= _SECONDS

    @property
    def passed(self) -> bool:
        """The firmware ran, or lacked only a chip, which may yet be wired."""
        return self.measured or (not self.stopped and any(_CHIP in one for one in self.faults))

    def figures(self, senses_electrodes: bool) -> list[str]:
        if not (self.hello and self.measured):
            return []
        last, free = self.statuses[-1], self.hello.facts["free"]
        heap = "" if free is None else f"{free / 1000:.0f} kB of heap free, "
        electrodes = "electrodes on" if senses_electrodes else "electrodes not sensed"
        rate = f" at {last.heart_rate} beats a minute" if last.heart_rate else ""
        signal = f"ECG recognised{rate}" if last.present else "no ECG recognised"
        return [
            f"ran for {_SECONDS} s at {self.hello.fs} SPS: {heap}load {self._load / 10:.1f} %, "
            f"{last.lost} samples lost",
            last.problem or f"{electrodes}; {signal}",
        ]

    def problems(self) -> list[str]:
        """Each with what to do about it."""
        found = [_advised(message) for message in self.faults]
        found += [_advised(self.stopped)] if self.stopped else []
        if not (self.hello and self.measured):
            return found
        last, free = self.statuses[-1], self.hello.facts["free"]
        if free is not None and free < _LEAST_FREE:
            found.append(f"the heap is nearly full: {_LESS_MEMORY}")
        if last.bad_frames or last.restarts:
            found.append(
                f"the chip sent {last.bad_frames} bad frames and was restarted {last.restarts} "
                'times: shorten its wires, check its supply, or lower "spi_hz"'
            )
        elif last.lost or self._load > _MOST_LOAD:
            found.append(
                f"the board {'does not' if last.lost else 'can barely'} keep up: {_LESS_WORK}"
            )
        if last.problem:
            found.append("if the electrodes are worn, check all three, the right leg's too")
        return found

    @property
    def _load(self) -> int:
        return max(status.load for status in self.statuses)


def watch(port: Port) -> Trial:
    """Of a board that is starting, or that is at its REPL."""
    trial, reader = Trial(), Reader()
    try:
        for frame in frames(port, on_text=trial.text.append):
            for event in reader.take(frame):
                match event:
                    case Hello() if trial.hello:
                        trial.stopped = "the firmware keeps starting again"
                        return trial
                    case Hello():
                        trial.hello = event
                    case Status():
                        trial.statuses.append(event)
                    case Fault(message):
                        trial.faults[message] += 1
            # A board that measures repeats a fault every 2 s, and so gets there first.
            if trial.measured or max(trial.faults.values(), default=0) >= LASTING_FAULT:
                break
    except Unplugged as error:
        trial.stopped = str(error)
    return trial


def _advised(problem: str) -> str:
    if problem.startswith(_RADIO) and _NO_MEMORY.search(problem):
        return f'{problem}; the radio lacks memory: trim boot.py, or set "bluetooth": false'
    if problem.startswith(_RADIO):
        return f'{problem}; install the MicroPython made for this board, or set "bluetooth": false'
    if _NO_MEMORY.search(problem):
        return f"the heap is too small ({problem}): {_LESS_MEMORY}"
    return problem
