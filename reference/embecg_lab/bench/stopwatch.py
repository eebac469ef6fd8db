# mypy: disable-error-code="attr-defined, untyped-decorator"
"""Runs on the target, under MicroPython: times a pipeline block by block and prints JSON."""

import gc
import io
import json
import struct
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


def _play(pipeline: "Any", source: "Any", block: "Any", spent: "Any") -> None:
    """Each block's microseconds, less the clock's own. One buffer serves, as in a program."""
    source.seek(0)
    for index in range(len(spent)):
        source.readinto(block)
        before = ticks_us()
        start = ticks_us()
        pipeline.process(block)
        end = ticks_us()
        spent[index] = ticks_diff(end, start) - ticks_diff(start, before)
        while pipeline.beats.pop() is not None:
            pass


def _timed(kernel: "Any", spent: list[int]) -> "Callable[..., int]":
    """Adds microseconds to spent[0] and calls to spent[1]. No *args: they would allocate."""

    def call(a: object, b: object, c: object, d: object, e: object = None, f: object = None) -> int:
        start = ticks_us()
        if f is not None:
            result = kernel(a, b, c, d, e, f)
        else:
            result = kernel(a, b, c, d) if e is None else kernel(a, b, c, d, e)
        end = ticks_us()
        spent[0] += ticks_diff(end, start)
        spent[1] += 1
        return int(result)

    return call


def _timing(spent: list[int]) -> "Callable[[Any], Any]":
    return lambda kernel: _timed(kernel, spent)


@micropython.viper
def _nothing(a: int, b: int, c: int, d: int, e: int) -> int:
    return 0


def _by_part(job: "dict[str, Any]", source: "Any", block: "Any") -> "dict[str, list[int]]":
    """Nanoseconds in each part's kernel, block by block, less the cost of timing an empty one."""
    import embecg
    from embecg.inspection import Inside, wrap_presence

    idle = [0, 0]
    empty = _timed(_nothing, idle)
    for _ in range(100):
        empty(0, 0, 0, 0, 0)
    pipeline = embecg.Pipeline(job["fs"], **job["settings"])
    inside = Inside(pipeline)
    clocks = {name: [0, 0] for name in [part.name for part in inside.parts] + ["presence"]}
    for part in inside.parts:
        inside.wrap_kernel(part, _timing(clocks[part.name]))
    wrap_presence(_timing(clocks["presence"]))
    spent: dict[str, list[int]] = {name: [] for name in clocks}
    source.seek(0)
    while source.readinto(block):
        if gc.mem_free() < 20000:
            gc.collect()
        pipeline.process(block)
        for name, clock in clocks.items():
            spent[name].append(1000 * clock[0] - clock[1] * (1000 * idle[0] // idle[1]))
            clock[0] = clock[1] = 0
    return spent


def _by_compiled_part(job: "dict[str, Any]", source: "Any", block: "Any") -> "dict[str, list[int]]":
    """Compiled kernels call no Python, so each part gets its own timer in machine code."""
    from binascii import unhexlify

    from uctypes import addressof, bytearray_at

    import embecg
    from embecg.inspection import Inside

    timers: dict[str, bytearray] = {}

    def timer_for(name: str, address: int) -> bytearray:
        timers[name] = bytearray(unhexlify(job["timer"]))
        struct.pack_into("<i", timers[name], -8, address)
        return timers[name]

    def timing(name: str) -> "Callable[[Any], Any]":
        return lambda one: type(one)(timer_for(name, one.address), 1)

    pipeline = embecg.Pipeline(job["fs"], **job["settings"])
    inside = Inside(pipeline)
    for part in inside.parts:
        inside.wrap_kernel(part, timing(part.name))
    # Presence is not in the wiring, so the `bl` instructions that call it are aimed anew.
    presence, *calls = [addressof(embecg.core._CODE) + offset for offset in job["presence"]]
    start = addressof(timer_for("presence", presence))
    for call in calls:
        steps = (start - call - 4) >> 1
        halves = 0xF000 | steps >> 11 & 0x7FF, 0xF800 | steps & 0x7FF
        struct.pack_into("<HH", bytearray_at(call, 4), 0, *halves)
    spent: dict[str, list[int]] = {name: [] for name in timers}
    source.seek(0)
    while source.readinto(block):
        pipeline.process(block)
        for name, timer in timers.items():
            spent[name].append(1000 * struct.unpack_from("<i", timer, -4)[0])
            struct.pack_into("<i", timer, -4, 0)
    return spent


def run(job: "dict[str, Any]", samples: bytes) -> None:
    source = io.BytesIO(samples)
    block = array("i", range(job["block"]))
    spent = array("i", range(len(samples) // (4 * len(block))))
    bare = _used()
    import embecg

    first = embecg.Pipeline(job["fs"], **job["settings"])
    loaded = _used()
    pipeline = embecg.Pipeline(job["fs"], **job["settings"])
    state = _used() - loaded
    del first
    result: dict[str, Any] = {"state": state, "code": loaded - bare - state}
    if not job["bytecode"]:
        micropython.heap_lock()
        try:
            _play(pipeline, source, block, spent)
            pipeline.gap(2)
            pipeline.gap(job["fs"])
            allocates = False
        except MemoryError:
            allocates = True
        micropython.heap_unlock()
        result["allocates"] = allocates
    if result.get("allocates", True):
        _play(embecg.Pipeline(job["fs"], **job["settings"]), source, block, spent)
    del pipeline
    gc.collect()
    result["total"] = [1000 * us for us in spent]
    result["modules"] = [name for name in sys.modules if name.startswith("embecg")]
    by_part = _by_compiled_part if "timer" in job else _by_part
    result["parts"] = by_part(job, source, block) if job["by_part"] else {}
    json.dump(result, sys.stdout)
