"""embecg as it stands, in this process."""

from array import array
from collections.abc import Callable, Iterator
from typing import Any

from embecg_lab.signal import Signal
from embecg_lab.targets.integer import IntegerTarget, Job
from embecg_lab.targets.replay import Replay


class CPython(IntegerTarget):
    name = "cpython"
    wrap: Callable[[Any], Any] | None = None  # gives what runs in a kernel's place

    def replay(self, job: Job, signal: Signal) -> Iterator[bytes]:
        written = bytearray()
        replay = Replay(job, lambda values: written.extend(values.tobytes()), self.wrap)
        for piece in signal.pieces(self.block):
            if isinstance(piece, int):
                replay.gap(piece)
            else:
                replay.feed(array("i", piece.astype("=i4").tobytes()), len(piece))
            yield bytes(written)
            written.clear()
        replay.finish()
        yield bytes(written)
