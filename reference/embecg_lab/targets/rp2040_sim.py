"""The shipped .mpy files on an emulated RP2040."""

from collections.abc import Iterator

from embecg_lab.errors import TargetError
from embecg_lab.signal import Signal
from embecg_lab.targets.emulator import Emulator
from embecg_lab.targets.integer import IntegerTarget, Job, replay_sources
from embecg_lab.toolchain.mpy import ARCHITECTURES, board_library, choose_kernels, compile_sources
from embecg_lab.toolchain.sources import Sources

_OUTBOX_BYTES = 52  # for each sample of a block: every stage's word, and room for the results

# The buffers come first, while the heap is in one piece, and serve every job.
_PREPARE = """
import gc, io, uctypes
from array import array
block, mail = array("i", range({block})), bytearray({outbox_size})
outbox = io.BytesIO({outbox_size})
import replay
def post():
    size = outbox.tell()
    outbox.seek(0)
    assert outbox.readinto(mail, size) == size
    outbox.seek(0)
    print(size)
print(uctypes.addressof(block), uctypes.addressof(mail))
"""
_START = """
job = None
gc.collect()
gc.threshold(20000)
job = replay.Replay({job!r}, outbox.write)
gc.threshold(-1)
gc.collect()
if gc.mem_free() < 16000:
    raise MemoryError
"""


class Rp2040Sim(IntegerTarget):
    name = "rp2040-sim"
    block = 200

    def __init__(self, sources: Sources | None = None, kernels: str | None = None) -> None:
        """`sources` run as they are, in the place of the library with those `kernels`."""
        if sources is None:
            self.kernels = choose_kernels("pico", kernels)
            sources = replay_sources() | board_library(self.kernels)
        self._files = compile_sources(sources, ARCHITECTURES["pico"])
        self.emulator = Emulator(self._files)
        self._inbox = self._mail = 0

    def execute(self, code: str) -> bytes:
        """What `code` prints."""
        return self.emulator.execute(code)

    def replay(self, job: Job, signal: Signal) -> Iterator[bytes]:
        self._start(job)
        for piece in signal.pieces(self.block):
            if isinstance(piece, int):
                yield self._call(f"gap({piece})")
            else:
                self.emulator.write(self._inbox, piece.astype("<i4").tobytes())
                yield self._call(f"feed(block, {len(piece)})")
        yield self._call("finish()")

    def close(self) -> None:
        self.emulator.close()

    def _start(self, job: Job) -> None:
        if self._inbox:
            try:
                self.execute(_START.format(job=job))
                return
            except TargetError as error:
                if "MemoryError" not in str(error):
                    raise
                self.emulator.close()  # the methods of earlier jobs have filled the heap
                self.emulator = Emulator(self._files)
        prepare = _PREPARE.format(block=self.block, outbox_size=_OUTBOX_BYTES * self.block)
        self._inbox, self._mail = map(int, self.execute(prepare).split())
        self.execute(_START.format(job=job))

    def _call(self, method: str) -> bytes:
        return self.emulator.read(self._mail, int(self.execute(f"job.{method};post()")))
