"""embecg as it stands, in this process."""

from array import array
from collections.abc import Callable, Iterator
from typing import Any

from embecg.layout import QUEUE
from embecg.queue import Queue
from embecg_lab.signal import Signal
from embecg_lab.targets.integer import IntegerTarget, Job
from embecg_lab.targets.replay import Replay

_QUEUE = QUEUE.constants()
_ROWS = 1024  # in each queue, so that the kernels seldom pause for room


class _HostReplay(Replay):
    """With memory to spare, it takes a queue's rows all at once."""

    def __init__(self, job: Job, write: Callable[[Any], object], wrap: Any) -> None:
        super().__init__(job, write, wrap)
        if self._stage:
            return
        for queue in (self._pipeline.peaks, *(queue for _, queue in self._queues)):
            more = _ROWS - queue.state[_QUEUE["CAPACITY"]]
            queue.state.frombytes(bytes(4 * more * len(queue.fields)))
            queue.state[_QUEUE["CAPACITY"]] = _ROWS

    def _send_rows(self, tag: int, queue: Queue) -> None:
        if count := len(queue) * len(queue.fields):  # from the ring's start, as none is ever popped
            self._send(tag, queue.state[_QUEUE["ROWS"] : _QUEUE["ROWS"] + count], count)
            queue.state[_QUEUE["COUNT"]] = 0


class CPython(IntegerTarget):
    name = "cpython"
    wrap: Callable[[Any], Any] | None = None  # gives what runs in a kernel's place

    def replay(self, job: Job, signal: Signal) -> Iterator[bytes]:
        written = bytearray()
        replay = _HostReplay(job, lambda values: written.extend(values.tobytes()), self.wrap)
        for piece in signal.pieces(self.block):
            if isinstance(piece, int):
                replay.gap(piece)
            else:
                replay.feed(array("i", piece.astype("=i4").tobytes()), len(piece))
            yield bytes(written)
            written.clear()
        replay.finish()
        yield bytes(written)
