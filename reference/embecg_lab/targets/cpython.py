"""embecg as it stands, in this process."""

from array import array
from collections.abc import Iterator

from embecg_lab.signal import Signal
from embecg_lab.targets.integer import IntegerTarget, Job, progress_packet
from embecg_lab.targets.replay import Replay


class CPython(IntegerTarget):
    name = "cpython"

    def replay(self, job: Job, signal: Signal) -> Iterator[bytes]:
        written = bytearray()
        replay = Replay(job, lambda values: written.extend(values.tobytes()))
        for piece in signal.pieces(self.block):
            if isinstance(piece, int):
                replay.gap(piece)
            else:
                replay.feed(array("i", piece.tolist()), len(piece))
            yield progress_packet(piece)
        replay.finish()
        yield bytes(written)
