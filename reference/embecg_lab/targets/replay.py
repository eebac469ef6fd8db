"""Runs on the target itself, under either interpreter: samples in, packets of results out.

A packet is 32-bit words: a tag, a count, and that many values. PROGRESS follows each block or gap,
with its length.
"""

from embecg import Pipeline, Setup, registry
from embecg._viper import Samples, copy, table, words
from embecg.inspection import Inside

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

BEAT, SPAN, PROGRESS, EVENT, MAINS, FIRST_SIGNAL = range(6)


class Replay:
    """`job` has "fs", "settings", "block" (the longest), "capture", and may have "stage".

    With `wrap`, wrap(kernel) runs in the place of each kernel that Python calls.
    """

    def __init__(
        self, job: "dict[str, Any]", write: "Callable[[Any], object]", wrap: "Any" = None
    ) -> None:
        self._write = write
        self._header = words(2)
        self._captured = 0
        self._kept: list[Samples] = []
        self._stage = None
        self._queues: list[tuple[int, Any]] = []
        settings = job["settings"]
        if "stage" in job:
            kind, choice = job["stage"]
            setup = Setup(job["fs"], settings["gain"], settings["mains"])
            stage = self._stage = registry.create(kind, choice, setup)
            if wrap:
                stage.kernel, stage.prime_kernel = wrap(stage.kernel), wrap(stage.prime_kernel)
            return
        pipeline = self._pipeline = Pipeline(job["fs"], **settings)
        self._queues = [(BEAT, pipeline.beats), (SPAN, pipeline.spans)]
        if pipeline.events is not Pipeline.events:
            self._queues.append((EVENT, pipeline.events))
        self._inside = Inside(self._pipeline)
        if wrap:
            self._inside.wrap_joins(wrap)
        if job["capture"]:
            self._frame = words(self._pipeline.setup.frame)
            self._kept = [words(job["block"]) for _ in self._inside.stages]

    def feed(self, block: Samples, count: int) -> None:
        if self._stage:
            block = block[:count]
            self._stage.process(block)
            self._send(FIRST_SIGNAL, block, count)
        else:
            self._process(block, count)
        self._send_word(PROGRESS, count)

    def gap(self, count: int) -> None:
        self._pipeline.gap(count)
        if self._kept and self._inside.running:
            self._capture(count)
        self._drain()
        self._send_word(PROGRESS, count)

    def finish(self) -> None:
        if not self._stage:
            self._pipeline.flush()
            self._drain()
            if mains := self._pipeline.mains_found:
                self._send_word(MAINS, mains)

    def _process(self, block: Samples, count: int) -> None:
        if self._kept:
            for first in range(0, count, len(self._frame)):  # a stage keeps only its last frame
                taken = copy(block, first, self._frame, 0, min(len(self._frame), count - first))
                self._pipeline.process(self._frame, taken)
                self._capture(taken)
                self._send_results()
        else:
            self._pipeline.process(block, count)
        self._drain()

    def _capture(self, count: int) -> None:
        for index, kept in enumerate(self._kept):
            self._inside.copy_newest(self._inside.stages[index], count, kept, self._captured)
        self._captured += count

    def _send_results(self) -> None:
        for tag, queue in self._queues:
            self._send_rows(tag, queue)

    def _send_rows(self, tag: int, queue: "Any") -> None:
        while (row := queue.pop()) is not None:
            self._send(tag, row, len(row))

    def _drain(self) -> None:
        self._send_results()
        for index, kept in enumerate(self._kept):
            self._send(FIRST_SIGNAL + index, kept, self._captured)
        self._captured = 0

    def _send_word(self, tag: int, value: int) -> None:
        self._send(tag, table([value]), 1)

    def _send(self, tag: int, values: Samples, count: int) -> None:
        self._header[0], self._header[1] = tag, count
        self._write(self._header)
        self._write(memoryview(values)[:count])


def replay_file(job: "dict[str, Any]", path: str, write: "Callable[[Any], object]") -> None:
    """The file has, for each piece, a word n and then n samples; a negative n is a gap."""
    replay = Replay(job, write)
    size, block = words(1), words(job["block"])
    with open(path, "rb") as file:
        while file.readinto(size):
            if size[0] < 0:
                replay.gap(-size[0])
            else:
                file.readinto(memoryview(block)[: size[0]])
                replay.feed(block, size[0])
    replay.finish()
