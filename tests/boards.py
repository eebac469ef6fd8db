"""Virtual boards for tests: scripted runs on the stand-ins, and a serial device for any of them."""

import json
import os
import select
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import serial

from embecg_lab.link.events import Fault, events_in
from embecg_lab.link.port import Port, SerialPort, Unplugged
from embecg_lab.link.session import collect
from embecg_lab.targets.micropython import find_interpreter
from embecg_lab.virtual.bench import Bench, generated_signal
from embecg_lab.virtual.hosted import HostedBoard

needs_micropython = pytest.mark.skipif(
    find_interpreter() is None, reason="needs a MicroPython interpreter"
)

_LONGEST_STEP_S = 0.1  # a hosted board has only the wall's clock, and sends at least this often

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


# As a Pico's stack: one subscription for all clients, kept at the handle after the value's.
RADIO = """
import sys
class BLE:
    failing, failure, subscribed = None, None, False
    def __init__(self):
        global radio
        radio = self
        notes.update({"advertised": [], "notified": [], "written": []})
        notes["library_first"] = "embecg" in sys.modules
    def step(self, name):
        if name == self.failing:
            raise self.failure
    def active(self, on):
        notes["active"] = on
        self.step("active")
    def config(self, gap_name):
        pass
    def irq(self, handler):
        self.handler = handler
    def gatts_register_services(self, services):
        self.step("register")
        notes["services"] = services
        return ((16, 19),)
    def gatts_write(self, handle, value, send_update=False):
        if handle == 17:
            self.subscribed = any(value)
        elif not send_update:
            notes["written"].append([handle, value.hex()])
        elif self.subscribed:
            self.step("notify")
            notes["notified"].append([world.now / 1e6, handle, bytes(value).hex()])
    def gap_advertise(self, interval_us, payload):
        self.step("advertise")
        notes["advertised"].append(payload.hex())
sys.modules["bluetooth"] = standin.Namespace(BLE=BLE, UUID=int)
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
    """Run main.py until Ctrl-C at `seconds`. Sampling begins after about 1.3 s."""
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


class Tape(Port):
    """Plays a board's bytes back. Then it is unplugged, or stays `quiet`."""

    name = "tape"

    def __init__(self, stream, quiet=False):
        self._stream, self._quiet, self._seconds = stream, quiet, 0.0

    def read(self):
        if not self._stream and not self._quiet:
            raise Unplugged("tape was unplugged")
        received, self._stream = self._stream[:100], self._stream[100:]
        self._seconds += 0.05
        return received

    def seconds(self):
        return self._seconds


class Pty:
    """A serial device whose other end is `port`, which waits while nobody reads.

    A virtual board is slow, and slower on a busy machine. So within `with`, this process's serial
    time-outs run on a clock that is never ahead of the board's, nor of the wall's.
    """

    def __init__(self, port):
        tty = pytest.importorskip("tty", reason="needs pseudo-terminals")
        self.port = port
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.name = os.ttyname(self._slave)
        self._seconds = 0.0
        self._patches = ExitStack()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def seconds(self):
        return self._seconds if self._thread.is_alive() else self._seconds + time.monotonic()

    def unplug(self):
        if not self._stop.is_set():
            self._stop.set()
            self._thread.join()
            os.close(self._master)
            os.close(self._slave)

    def __enter__(self):
        read = serial.Serial.read

        def patient_read(device, size=1):
            deadline, received = self.seconds() + device.timeout, read(device, size)
            while len(received) < size and self.seconds() < deadline:
                received += read(device, size - len(received))
            return received

        clock = SimpleNamespace(monotonic=self.seconds, sleep=time.sleep)
        for patch in (
            mock.patch.object(serial.Serial, "read", patient_read),
            mock.patch.object(SerialPort, "seconds", self.seconds),
            mock.patch("mpremote.transport_serial.time", clock),
        ):
            self._patches.enter_context(patch)
        return self

    def __exit__(self, *error):
        self._patches.close()
        self.unplug()

    def _carry(self):
        received, idle = b"", False
        while not self._stop.is_set():
            wall, own = time.monotonic(), self.port.seconds()
            waiting = [self._master] if received else []
            readable, writable, _ = select.select([self._master], waiting, [], 0.002 * idle)
            if readable:
                self.port.write(os.read(self._master, 4096))
            if writable:
                received = received[os.write(self._master, received) :]
            idle = bool(received)
            if not received:
                received = self.port.read()
                idle = not received
                passed = min(time.monotonic() - wall, self.port.seconds() - own)
                self._seconds += min(passed, _LONGEST_STEP_S)
