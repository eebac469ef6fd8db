"""A real board, to which a signal is replayed through its REPL."""

import base64
from collections.abc import Iterator
from pathlib import Path

from embecg_lab.errors import InputError
from embecg_lab.link.port import find_port
from embecg_lab.link.repl import Repl
from embecg_lab.signal import Signal
from embecg_lab.targets import replay
from embecg_lab.targets.integer import IntegerTarget, Job
from embecg_lab.toolchain.mpy import (
    ARCHITECTURES,
    KERNELS,
    board_library,
    choose_kernels,
    compile_sources,
)

# By a file that the builds share, since one may have left files of its own behind. Nothing is
# imported, for the benchmark weighs that.
_WHICH_KERNELS = """
try:
    with open("/lib/embecg/core/__init__.mpy", "rb") as file:
        kernels = "viper" if file.read(3)[2] >> 2 else "compact"  # by its architecture
        kernels = "c" if b"embecg._native" in file.read() else kernels
except OSError:
    kernels = "viper"
"""
_START = """
import gc
from array import array
from binascii import a2b_base64, b2a_base64
job = None
gc.collect()
job = Replay({job!r}, lambda values: sys.stdout.write(b2a_base64(values)))
def feed(text):
    block = array("i", a2b_base64(text))
    job.feed(block, len(block))
"""


class SerialBoard(IntegerTarget):
    """Runs the library that `embecg flash` installed, and writes nothing to the board."""

    block = 250

    def __init__(self, port: str, kernels: str | None = None) -> None:
        port = port or find_port()
        self.name = f"serial:{port}"
        self._repl = Repl(port)
        try:
            self.kernels = self._installed(port, kernels)
            self._repl.execute(Path(replay.__file__).read_text(encoding="utf-8"))
        except BaseException:
            self._repl.close()
            raise

    def replay(self, job: Job, signal: Signal) -> Iterator[bytes]:
        self._repl.execute(_START.format(job=job))
        for piece in signal.pieces(self.block):
            if isinstance(piece, int):
                yield self._call(f"job.gap({piece})")
            else:
                yield self._call(f"feed({base64.b64encode(piece.astype('<i4').tobytes())!r})")
        yield self._call("job.finish()")

    def execute(self, code: str) -> bytes:
        """What `code` prints on the board."""
        return self._repl.execute(code).encode()

    def close(self) -> None:
        self._repl.close()

    def _installed(self, port: str, asked: str | None) -> str:
        """The kernels that the board has, once all its library is found to be this version."""
        board = self._repl.identify().board
        if asked:
            choose_kernels(board, asked)  # refuses what cannot be had
        self._repl.execute(_WHICH_KERNELS)
        found = str(self._repl.evaluate("kernels"))
        if asked and found != asked:
            raise InputError(f"{port} lacks {KERNELS[asked]}: run embecg flash --kernels {asked}")
        files = compile_sources(board_library(found), ARCHITECTURES[board])
        if stale := self._repl.differing(files):
            raise InputError(f"{port} lacks this version of {stale[0]}: run embecg flash")
        return found

    def _call(self, code: str) -> bytes:
        return b"".join(map(base64.b64decode, self._repl.execute(code).split()))
