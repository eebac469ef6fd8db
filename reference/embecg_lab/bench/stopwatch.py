# mypy: disable-error-code="attr-defined"
"""Runs on the target, under MicroPython: times a pipeline block by block and prints JSON."""

import gc
import json
import sys
from array import array
from time import ticks_diff, ticks_us

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def _used() -> int:
    gc.collect()
    return int(gc.mem_alloc())


def _play(pipeline: "Any", blocks: "list[Any]", spent: "Any") -> None:
    """Each block's microseconds, with its beats read as a program would."""
    process, pop = pipeline.process, pipeline.beats.pop
    for index in range(len(blocks)):
        block = blocks[index]
        start = ticks_us()
        process(block)
        spent[index] = ticks_diff(ticks_us(), start)
        while pop() is not None:
            pass


def _timed(kernel: "Any", name: str, log: "list[tuple[str, int]]") -> "Callable[..., int]":
    def call(*arguments: object) -> int:
        start = ticks_us()
        result: int = kernel(*arguments)
        spent = ticks_diff(ticks_us(), start)
        log.append((name, spent))
        return result

    return call


@micropython.viper
def _nothing(a: int, b: int, c: int, d: int, e: int) -> int:
    return 0


def _by_part(job: "dict[str, Any]", blocks: "list[Any]") -> "dict[str, list[int]]":
    """Microseconds in each part's kernel, block by block, less the cost of timing an empty one."""
    import embecg

    log: list[tuple[str, int]] = []
    empty = _timed(_nothing, "", log)
    for _ in range(16):
        empty(0, 0, 0, 0, 0)
    overhead = min(spent for _, spent in log)
    pipeline = embecg.Pipeline(job["fs"], **job["settings"])
    spent = {}
    for name, part in pipeline._parts():
        part.kernel = _timed(part.kernel, name, log)
        spent[name] = [0] * len(blocks)
    pipeline._wire()
    for index, block in enumerate(blocks):
        log.clear()
        if gc.mem_free() < 20000:
            gc.collect()
        pipeline.process(block)
        for name, time in log:
            spent[name][index] += max(0, time - overhead)
    return spent


def run(job: "dict[str, Any]", samples: bytes) -> None:
    size = 4 * job["block"]
    blocks = [array("i", samples[start : start + size]) for start in range(0, len(samples), size)]
    spent = array("i", bytes(4 * len(blocks)))
    bare = _used()
    import embecg

    first = embecg.Pipeline(job["fs"], **job["settings"])
    loaded = _used()
    pipeline = embecg.Pipeline(job["fs"], **job["settings"])
    state = _used() - loaded
    del first
    result: dict[str, Any] = {"state": state, "code": loaded - bare - state}
    if job["viper"]:
        micropython.heap_lock()
        try:
            _play(pipeline, blocks, spent)
            pipeline.gap(2)
            pipeline.gap(job["fs"])
            allocates = False
        except MemoryError:
            allocates = True
        micropython.heap_unlock()
        result["allocates"] = allocates
    if result.get("allocates", True):
        _play(embecg.Pipeline(job["fs"], **job["settings"]), blocks, spent)
    result["total"] = list(spent)
    result["parts"] = _by_part(job, blocks) if job["by_part"] else {}
    result["modules"] = [name for name in sys.modules if name.startswith("embecg")]
    print(json.dumps(result))
