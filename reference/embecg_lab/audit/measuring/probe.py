"""Runs under either interpreter: counts saturations, and saves a pipeline's state on the way."""

from array import array

from embecg import Pipeline
from embecg._viper import words
from embecg.inspection import Inside

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    Write = Callable[[Any], object]

BLOCK = 256  # short, so that the queues never grow


def buffers(pipeline: "Any") -> "list[Any]":
    """Every array that a new pipeline owns, in an order that both interpreters share."""
    reached = [pipeline]
    for holder in reached:
        parts = holder if isinstance(holder, (tuple, list)) else ()
        if hasattr(holder, "__dict__") and not callable(holder):
            parts = [getattr(holder, name) for name in sorted(holder.__dict__)]
        for part in parts:
            if not any(part is known for known in reached):
                reached.append(part)
    return [part for part in reached if isinstance(part, array)]


def _pieces(path: str, block: "Any") -> "Iterator[int]":
    """The file has a word n before each n samples; a negative n is a gap, and 0 a checkpoint."""
    size = words(1)
    with open(path, "rb") as file:
        while file.readinto(size):
            if size[0] > 0:
                file.readinto(memoryview(block)[: size[0]])
            yield size[0]


def checkpoints(fs: int, settings: "Any", path: str, write: "Write", wrap: "Any" = None) -> None:
    pipeline, block = Pipeline(fs, **settings), words(BLOCK)
    owned = buffers(pipeline)
    if wrap:
        Inside(pipeline).wrap_joins(wrap)
    for size in _pieces(path, block):
        if size > 0:
            pipeline.process(block, size)
        elif size < 0:
            pipeline.gap(-size)
        else:
            for buffer in owned:
                write(buffer)
        for queue in (pipeline.beats, pipeline.peaks, pipeline.spans):
            while queue.pop() is not None:
                pass


def saturations(fs: int, settings: "Any", path: str, write: "Write", wrap: "Any" = None) -> None:
    """A word for each stage of the pipeline. After a gap they start from rest."""
    stages, block = Inside(Pipeline(fs, **settings)).stages, words(BLOCK)
    outputs = {part.name: words(BLOCK) for part in stages}
    for part in stages if wrap else ():
        part.method.kernel = wrap(part.method.kernel)
    counts, resting = words(len(stages)), True
    for size in _pieces(path, block):
        for index, part in enumerate(stages if size > 0 else ()):
            stage, samples = part.method, outputs.get(part.source, block)
            if resting:
                stage.prime(samples[0])
            counts[index] += stage.kernel(stage.state, samples, outputs[part.name], 0, size)
        resting = size < 0
    write(counts)
