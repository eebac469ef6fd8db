"""Virtual boards for tests: scripted runs on the stand-ins, and a serial device for any of them."""

import json
import os
import select
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from embecg_lab.link.events import Fault, events_in
from embecg_lab.link.port import Unplugged
from embecg_lab.link.session import collect
from embecg_lab.targets.micropython import find_interpreter
from embecg_lab.virtual.bench import Bench, generated_signal
from embecg_lab.virtual.hosted import HostedBoard

needs_micropython = pytest.mark.skipif(
    find_interpreter() is None, reason="needs a MicroPython interpreter"
)

# Each step is a line of code, run when the program first sleeps after its time.
_SCRIPT = """
import json, os
from embecg_lab.virtual import boot, standin
world = boot.create_world()
chip, port, notes = world.chip, world.port, {{}}
def stall(ms, masked=False):
    world.masked = masked
    world.spend(1000 * ms)
    world.masked = False
def inject(fault):
    chip.inject(fault, world.now)
steps = {steps!r}
def on_sleep():
    while steps and world.now >= 1e6 * steps[0][0]:
        exec(steps.pop(0)[1], globals())
world.on_sleep = on_sleep
{setup}
try:
    boot.run_main(world)
except (KeyboardInterrupt, standin.WatchdogReset) as error:
    notes["end"] = type(error).__name__
notes.update({{"violations": chip.violations, "watchdog_us": world.watchdog_us}})
notes.update({{"irq": bool(world.handler)}})
with open("notes", "w") as file:
    json.dump(notes, file)
"""


def counting_bench(signal, **options):
    """Channel 1 counts the samples, so that each says where in time it belongs."""
    return Bench(signal, channel_1=np.arange(len(signal.counts), dtype=np.int32), **options)


def misplacement(session):
    """For each sample received, how far its place is from where the first one puts it."""
    places = np.flatnonzero(np.isfinite(session.millivolts(1)))
    offsets = session.counts[places, 0] - places
    return offsets - offsets[0]


@dataclass
class Outcome:
    stream: bytes
    notes: dict
    files: dict

    @property
    def events(self):
        return list(events_in([self.stream]))

    @property
    def faults(self):
        return [event.message for event in self.events if isinstance(event, Fault)]

    @property
    def sessions(self):
        return collect(self.events)

    @property
    def session(self):
        (only,) = self.sessions
        return only


def scenario(seconds, *steps, board="pico", fs=250, settings=None, chip=None, setup=""):
    """Run main.py until Ctrl-C at `seconds`. Sampling begins after about 0.8 s."""
    settings = {"bluetooth": False, **(settings or {})}
    bench = counting_bench(generated_signal(fs, seconds + 1), settings=settings, chip=chip or {})
    steps = [*steps, (seconds, "raise KeyboardInterrupt")]
    with HostedBoard(bench, board, script=_SCRIPT.format(steps=steps, setup=setup)) as port:
        stream = b""
        with pytest.raises(Unplugged, match=r"has stopped$"):  # noqa: PT012
            while True:
                stream += port.read()
        files = {path.name: path.read_bytes() for path in port.folder.glob("card/*")}
        return Outcome(stream, json.loads(Path(port.folder, "notes").read_text()), files)


class Pty:
    """A serial device whose other end is `port`. What nobody reads is lost, as on a wire."""

    def __init__(self, port):
        tty = pytest.importorskip("tty", reason="needs pseudo-terminals")
        self.port = port
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.name = os.ttyname(self._slave)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def unplug(self):
        if not self._stop.is_set():
            self._stop.set()
            self._thread.join()
            os.close(self._master)
            os.close(self._slave)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.unplug()

    def _carry(self):
        idle = False
        while not self._stop.is_set():
            if select.select([self._master], [], [], 0.002 if idle else 0)[0]:
                self.port.write(os.read(self._master, 4096))
            received = self.port.read()
            idle = not received
            while received and select.select([], [self._master], [], 0.2)[1]:
                received = received[os.write(self._master, received) :]
