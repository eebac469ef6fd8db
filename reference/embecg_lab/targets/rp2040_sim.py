"""The shipped .mpy files on an emulated RP2040."""

import struct
from collections.abc import Iterator

from embecg_lab.build import ARCHITECTURES, compile_sources
from embecg_lab.signal import Signal
from embecg_lab.sources import Sources
from embecg_lab.targets.emulator import Emulator
from embecg_lab.targets.integer import IntegerTarget, Job, replay_sources
from embecg_lab.targets.replay import PROGRESS

_START = """
import gc, io, replay, uctypes
from array import array
job = outbox = block = None
gc.collect()
outbox = io.BytesIO({outbox_size})
block = array("i", bytes(4 * {block}))
job = replay.Replay({job!r}, outbox.write)
def post():
    global mail
    mail = None
    size = outbox.tell()
    outbox.seek(0)
    mail = outbox.read(size)
    outbox.seek(0)
    print(uctypes.addressof(mail), size)
print(uctypes.addressof(block))
"""


class Rp2040Sim(IntegerTarget):
    name = "rp2040-sim"
    block = 500

    def __init__(self, sources: Sources | None = None) -> None:
        self.emulator = Emulator(
            compile_sources(sources or replay_sources(), ARCHITECTURES["pico"])
        )

    def execute(self, code: str) -> bytes:
        """What `code` prints."""
        return self.emulator.execute(code)

    def replay(self, job: Job, signal: Signal) -> Iterator[bytes]:
        start = _START.format(job=job, block=self.block, outbox_size=48 * self.block)
        inbox = int(self.emulator.execute(start))
        for piece in signal.pieces(self.block):
            if isinstance(piece, int):
                yield self._call(f"gap({piece})") + struct.pack("<iii", PROGRESS, 1, piece)
            else:
                self.emulator.write(inbox, piece.astype("<i4").tobytes())
                yield self._call(f"feed(block, {len(piece)})")
                yield struct.pack("<iii", PROGRESS, 1, len(piece))
        yield self._call("finish()")

    def close(self) -> None:
        self.emulator.close()

    def _call(self, method: str) -> bytes:
        address, size = map(int, self.emulator.execute(f"job.{method};post()").split())
        return self.emulator.read(address, size)
