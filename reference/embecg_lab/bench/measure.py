"""Times a pipeline on a target, as it ships and as bytecode, and works out the figures."""

from array import array
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from embecg.inspection import Inside
from embecg_lab.bench.runs import timed
from embecg_lab.errors import InputError
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal, from_millivolts
from embecg_lab.targets import is_board
from embecg_lab.toolchain.c.rp2040 import unit_name
from embecg_lab.toolchain.mpy import ARCHITECTURES, board_library, compile_sources
from embecg_lab.toolchain.sources import library_sources, module_name
from embecg_ref.generator import Noise, Rhythm, generate

START_UP_S = 5  # in which the detector and the delineator learn
HEART_RATE = 72
_BLOCKS_A_SECOND = 10
_START_UP_BLOCKS = _BLOCKS_A_SECOND * START_UP_S


@dataclass(frozen=True)
class Cost:
    """A sample's share, in the benchmark's unit. `worst` is that of the dearest block."""

    mean: float
    worst: float
    bytecode: float | None = None
    state_bytes: int | None = None
    mpy_bytes: int | None = None


@dataclass(frozen=True)
class Delay:
    """From an R peak to the end of the block that reports it, in ms."""

    median: float
    worst: float


@dataclass(frozen=True)
class Benchmark:
    target: str
    fs: int
    unit: str  # cycles, or ns on the host
    clock_hz: int | None
    parts: dict[str, Cost]
    total: Cost
    start_up: Cost
    code_bytes: int  # of RAM
    allocates: bool
    peak_delay: Delay
    beat_delay: Delay
    kernels: str = "viper"  # or c


def benchmark(
    target: str,
    fs: int,
    settings: Settings | None = None,
    seconds: float = 10,
    bytecode: bool = True,
    by_part: bool = True,
    kernels: str | None = None,
    signal: Signal | None = None,
) -> Benchmark:
    """On the start of `signal`, or on a generated ECG with hum and noise, in blocks of 100 ms.

    Start-up is timed apart, before the `seconds`. The delays are always the generated ECG's.
    """
    settings = settings or Settings()
    pipeline = settings.pipeline(fs)
    if signal and signal.fs != fs:
        raise InputError(f"the signal is at {signal.fs} Hz, not {fs}")
    block, length = fs // _BLOCKS_A_SECOND, _whole_blocks(fs, START_UP_S + seconds)
    counts = (signal or _signal(fs, START_UP_S + seconds, settings)).counts[:length]
    if len(counts) < length:
        raise InputError(f"the input is shorter than {START_UP_S} s of start-up and {seconds:g} s")
    job = {"fs": fs, "settings": asdict(settings), "block": block, "by_part": by_part}
    fast = timed(target, kernels, job, counts)
    slow, clock_hz = None, fast["clock_hz"]
    if bytecode and target in ("rp2040-sim", "micropython"):  # a board has only what was flashed
        slow = timed(target, "bytecode", job, counts)
    per_ns = (clock_hz / 1e9 if clock_hz else 1) / block

    def per_sample(spent: Any) -> np.ndarray:
        return np.asarray(np.multiply(spent[_START_UP_BLOCKS:], per_ns))

    def cost(ours: Any, theirs: Any, state: int | None, mpy: int | None) -> Cost:
        slower = None if theirs is None else float(per_sample(theirs).mean())
        return Cost(
            float(per_sample(ours).mean()), float(per_sample(ours).max()), slower, state, mpy
        )

    sizes = _mpy_sizes(fast["modules"], fast["kernels"] if is_board(target) else None)
    parts, all_mpy = {}, sum(sizes.values()) or None
    inside = Inside(pipeline)
    for part in inside.parts if fast["parts"] else ():
        name, method = part.name, part.method
        theirs = slow["parts"][name] if slow else None
        mpy = _take_size(method.kernel, sizes)
        parts[name] = cost(fast["parts"][name], theirs, 4 * len(method.state), mpy)
    if fast["parts"]:
        mpy = None  # on a board it is part of the core's code
        if "embecg.core.presence" in sizes:
            mpy = sum(sizes[f"embecg.core.{name}"] for name in ("presence", "contrast", "spans"))
        theirs = slow["parts"]["presence"] if slow else None
        parts["presence"] = cost(fast["parts"]["presence"], theirs, 4 * len(inside.state), mpy)
        state = fast["state"] - sum(part.state_bytes or 0 for part in parts.values())
        parts["the rest"] = cost(_rest(fast), slow and _rest(slow), state, None)
    total = cost(fast["total"], slow and slow["total"], fast["state"], all_mpy)
    first = np.multiply(fast["total"][:_START_UP_BLOCKS], per_ns)
    start_up = Cost(float(first.mean()), float(first.max()))
    unit = "cycles" if clock_hz else "ns"
    found = (fast["code"], fast["allocates"], *_delays(settings, fs), fast["kernels"])
    return Benchmark(target, fs, unit, clock_hz, parts, total, start_up, *found)


def _rest(run: dict[str, Any]) -> list[int]:
    """Each block's time outside the parts: the calls, the copies, the queues."""
    return list(np.subtract(run["total"], np.sum(list(run["parts"].values()), axis=0)))


def _whole_blocks(fs: int, seconds: float) -> int:
    """The samples in about so many seconds."""
    return round(_BLOCKS_A_SECOND * seconds) * (fs // _BLOCKS_A_SECOND)


def _signal(fs: int, seconds: float, settings: Settings) -> Signal:
    noise = Noise(snr_db=25, hum_mv=0.1, hum_hz=settings.hum_hz, drift_mv=0.2, offset_mv=100)
    ecg = generate(seconds + 1, fs, rhythm=Rhythm(HEART_RATE, variability_ms=20), noise=noise)
    return from_millivolts(ecg.millivolts[: _whole_blocks(fs, seconds)], fs, settings.gain)


def _mpy_sizes(modules: list[str], kernels: str | None) -> dict[str, int]:
    """Of the modules that the pipeline loaded, compiled for the Pico."""
    sizes = {}
    sources = board_library(kernels) if kernels else library_sources()
    for path, text in sources.items():
        if module_name(path) in modules:
            (content,) = compile_sources({path: text}, ARCHITECTURES["pico"]).values()
            sizes[module_name(path)] = len(content)
    return sizes


def _take_size(kernel: Any, sizes: dict[str, int]) -> int | None:
    """Of its method's file or folder. Taken out of `sizes`, so that it counts once."""
    unit = f"{unit_name(kernel.__module__)}."
    return sum(sizes.pop(name) for name in list(sizes) if f"{name}.".startswith(unit)) or None


def _delays(settings: Settings, fs: int) -> tuple[Delay, Delay]:
    """Counted in samples, so they are the same on every target."""
    pipeline, counts = settings.pipeline(fs), _signal(fs, 30, settings).counts
    delays: tuple[list[float], list[float]] = ([], [])
    for block in counts.reshape(-1, fs // _BLOCKS_A_SECOND).tolist():
        pipeline.process(array("i", block))
        for queue, found in zip((pipeline.peaks, pipeline.beats), delays, strict=True):
            while row := queue.pop():
                if row[0] >= START_UP_S * fs:
                    found.append(1000 * (pipeline.clock - row[0]) / fs)
    peaks, beats = (Delay(float(np.median(found)), max(found)) for found in delays)
    return peaks, beats
