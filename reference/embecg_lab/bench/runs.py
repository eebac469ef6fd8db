"""Times a signal on a target, block by block."""

import json
import time
from array import array
from pathlib import Path
from typing import Any

import numpy as np

from embecg.core.frames import process
from embecg.inspection import Inside
from embecg.pipeline import Pipeline
from embecg_lab.errors import InputError
from embecg_lab.signal import Counts
from embecg_lab.targets import is_board, open_target
from embecg_lab.targets.emulator import CYCLES_PER_US
from embecg_lab.targets.micropython import MicroPython
from embecg_lab.targets.rp2040_sim import Rp2040Sim
from embecg_lab.toolchain.c.host import HostKernels
from embecg_lab.toolchain.c.rp2040 import compiled_library
from embecg_lab.toolchain.mpy import board_library, choose_kernels
from embecg_lab.toolchain.sources import as_bytecode, library_sources

Job = dict[str, Any]
"""Has "fs", "settings", "block" and "by_part"."""
Timed = dict[str, Any]
"""What stopwatch.py prints, with the "kernels" that ran and the target's "clock_hz" or None."""

_HOST_ROUNDS = 5


def timed(target: str, kernels: str | None, job: Job, counts: Counts) -> Timed:
    """`kernels` may also be "bytecode", where the library is staged for the run."""
    if target.startswith("serial:"):
        return _on_a_board(target, kernels, job, counts)
    if target not in ("rp2040-sim", "micropython", "c"):
        raise InputError(f"bench runs on rp2040-sim, micropython, c or serial:PORT, not {target}")
    own = "c" if target == "c" else "viper"
    if not is_board(target) and kernels not in (None, "bytecode", own):
        raise InputError(f"--target {target} has no --kernels {kernels}")
    if target == "c":
        return _on_the_host(job, counts)
    if kernels == "bytecode":
        sources = {path: as_bytecode(text) for path, text in library_sources().items()}
    else:
        kernels = choose_kernels("pico", kernels) if is_board(target) else own
        sources = board_library(kernels) if is_board(target) else library_sources()
    sources = sources | {"lib/stopwatch.py": _script(counts)}
    with Rp2040Sim(sources) if is_board(target) else MicroPython(sources) as staged:
        printed = staged.execute(f"from stopwatch import run, SAMPLES\n{_call(job, kernels)}")
    clock_hz = CYCLES_PER_US * 10**6 if is_board(target) else None
    return {**json.loads(printed), "kernels": kernels, "clock_hz": clock_hz}


def _on_a_board(name: str, kernels: str | None, job: Job, counts: Counts) -> Timed:
    with open_target(name, kernels=kernels) as target:
        board: Any = target
        clock_hz = int(board.execute("import machine; print(machine.freq())"))
        board.execute(_script(counts))
        printed = board.execute(_call(job, target.kernels))
        return {**json.loads(printed), "kernels": target.kernels, "clock_hz": clock_hz}


def _script(counts: Counts) -> str:
    script = Path(__file__).with_name("stopwatch.py").read_text(encoding="utf-8")
    return f"{script}\nSAMPLES = {counts.astype('<i4').tobytes()!r}\n"


def _call(job: Job, kernels: str | None) -> str:
    job = job | {"bytecode": kernels == "bytecode"}
    if kernels == "c":
        job |= {"timer": compiled_library().timer, "presence": compiled_library().presence}
    return f"run({job!r}, SAMPLES)"


def _on_the_host(job: Job, counts: Counts) -> Timed:
    """Each block's least time in some rounds, less that of a call with no samples. No parts."""
    host = HostKernels()
    run, blocks = host.function(process), counts.astype("=i4").reshape(-1, job["block"])
    spent = np.empty((_HOST_ROUNDS, len(blocks), 2))
    for times in spent:
        inside = Inside(Pipeline(job["fs"], **job["settings"]))
        state, wiring = host.lowered(inside.state), host.lowered(inside.wiring)
        for index, block in enumerate(blocks):
            samples = block.ctypes.data
            for column, first in enumerate((0, len(block))):
                start = time.perf_counter_ns()
                run(first, samples, len(block), state, wiring, samples, 0)
                times[index, column] = time.perf_counter_ns() - start
    whole, empty = spent.min(axis=0).T
    buffers = {id(one): one for one in (inside.state, *inside.wiring) if isinstance(one, array)}
    return {
        "kernels": "c",
        "clock_hz": None,
        "total": np.maximum(whole - np.median(empty), 0).tolist(),
        "parts": {},
        "state": 4 * sum(map(len, buffers.values())),
        "code": host.path.stat().st_size,
        "modules": [],
        "allocates": False,
    }
