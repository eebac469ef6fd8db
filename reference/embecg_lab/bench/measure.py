"""Runs the stopwatch on a target, as viper and as bytecode, and works out the figures."""

import json
from array import array
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from embecg.inspection import Inside
from embecg_lab.errors import InputError
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal, from_millivolts
from embecg_lab.targets import open_target
from embecg_lab.targets.emulator import CYCLES_PER_US
from embecg_lab.targets.micropython import MicroPython
from embecg_lab.targets.rp2040_sim import Rp2040Sim
from embecg_lab.toolchain.mpy import ARCHITECTURES, compile_sources
from embecg_lab.toolchain.sources import as_bytecode, library_sources
from embecg_ref.generator import Noise, Rhythm, generate

START_UP_S = 5  # in which the detector and the delineator learn
HEART_RATE = 72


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


def benchmark(
    target: str,
    fs: int,
    settings: Settings | None = None,
    seconds: float = 10,
    bytecode: bool = True,
    by_part: bool = True,
) -> Benchmark:
    """On a generated ECG with hum and noise, in blocks of 100 ms. Start-up is timed apart."""
    settings = settings or Settings()
    pipeline = settings.pipeline(fs)
    signal = _signal(fs, START_UP_S + seconds, settings)
    job = {"fs": fs, "settings": asdict(settings), "block": fs // 10, "by_part": by_part}
    fast, clock_hz = _stopwatch(target, job | {"viper": True}, signal)
    slow = None
    if bytecode and not target.startswith("serial:"):  # a board has only the compiled library
        slow = _stopwatch(target, job | {"viper": False}, signal)[0]
    per_ns = (clock_hz / 1e9 if clock_hz else 1) / (fs // 10)

    def per_sample(spent: Any) -> np.ndarray:
        return np.asarray(np.multiply(spent[10 * START_UP_S :], per_ns))

    def cost(ours: Any, theirs: Any, state: int | None, mpy: int | None) -> Cost:
        slower = None if theirs is None else float(per_sample(theirs).mean())
        return Cost(
            float(per_sample(ours).mean()), float(per_sample(ours).max()), slower, state, mpy
        )

    sizes = _mpy_sizes(fast["modules"])
    parts = {}
    inside = Inside(pipeline)
    for part in inside.parts if by_part else ():
        name, method = part.name, part.method
        theirs = slow["parts"][name] if slow else None
        mpy = sizes.get(method.kernel.__module__)
        parts[name] = cost(fast["parts"][name], theirs, 4 * len(method.state), mpy)
    if by_part:
        presence_sizes = (
            sizes[f"embecg.core.{name}"] for name in ("presence", "contrast", "spans")
        )
        theirs = slow["parts"]["presence"] if slow else None
        parts["presence"] = cost(
            fast["parts"]["presence"], theirs, 4 * len(inside.state), sum(presence_sizes)
        )
        state = fast["state"] - sum(part.state_bytes or 0 for part in parts.values())
        parts["the rest"] = cost(_rest(fast), slow and _rest(slow), state, None)
    total = cost(fast["total"], slow and slow["total"], fast["state"], sum(sizes.values()))
    first = np.multiply(fast["total"][: 10 * START_UP_S], per_ns)
    start_up = Cost(float(first.mean()), float(first.max()))
    unit = "cycles" if clock_hz else "ns"
    delays = _delays(settings, fs)
    return Benchmark(
        target, fs, unit, clock_hz, parts, total, start_up, fast["code"], fast["allocates"], *delays
    )


def _rest(run: dict[str, Any]) -> list[int]:
    """Each block's time outside the parts: the calls, the copies, the queues."""
    return list(np.subtract(run["total"], np.sum(list(run["parts"].values()), axis=0)))


def _signal(fs: int, seconds: float, settings: Settings) -> Signal:
    noise = Noise(snr_db=25, hum_mv=0.1, hum_hz=settings.mains, drift_mv=0.2, offset_mv=100)
    ecg = generate(seconds + 1, fs, rhythm=Rhythm(HEART_RATE, variability_ms=20), noise=noise)
    length = round(10 * seconds) * (fs // 10)
    return from_millivolts(ecg.millivolts[:length], fs, settings.gain)


def _stopwatch(name: str, job: dict[str, Any], signal: Signal) -> tuple[dict[str, Any], int | None]:
    """What the stopwatch printed, and the target's clock rate where it has one."""
    script = Path(__file__).with_name("stopwatch.py").read_text(encoding="utf-8")
    script += f"\nSAMPLES = {signal.counts.astype('<i4').tobytes()!r}\n"
    call = f"run({job!r}, SAMPLES)"
    if name.startswith("serial:"):
        with open_target(name) as target:
            board: Any = target
            clock_hz = int(board.execute("import machine; print(machine.freq())"))
            board.execute(script)
            return json.loads(board.execute(call)), clock_hz
    if name not in ("rp2040-sim", "micropython"):
        raise InputError(f"bench runs on rp2040-sim, micropython or serial:PORT, not on {name}")
    sources = library_sources()
    if not job["viper"]:
        sources = {path: as_bytecode(text) for path, text in sources.items()}
    sources["lib/stopwatch.py"] = script
    with Rp2040Sim(sources) if name == "rp2040-sim" else MicroPython(sources) as staged:
        printed = staged.execute(f"from stopwatch import run, SAMPLES\n{call}")
    return json.loads(printed), CYCLES_PER_US * 10**6 if name == "rp2040-sim" else None


def _mpy_sizes(modules: list[str]) -> dict[str, int]:
    """Of the modules that the pipeline loaded, compiled for the Pico."""
    sizes = {}
    for path, text in library_sources().items():
        module = path.removeprefix("lib/").removesuffix(".py").removesuffix("/__init__")
        if (module := module.replace("/", ".")) in modules:
            (content,) = compile_sources({path: text}, ARCHITECTURES["pico"]).values()
            sizes[module] = len(content)
    return sizes


def _delays(settings: Settings, fs: int) -> tuple[Delay, Delay]:
    """Counted in samples, so they are the same on every target."""
    pipeline, counts = settings.pipeline(fs), _signal(fs, 30, settings).counts
    delays: tuple[list[float], list[float]] = ([], [])
    for block in counts.reshape(-1, fs // 10).tolist():
        pipeline.process(array("i", block))
        for queue, found in zip((pipeline.peaks, pipeline.beats), delays, strict=True):
            while row := queue.pop():
                if row[0] >= START_UP_S * fs:
                    found.append(1000 * (pipeline.clock - row[0]) / fs)
    peaks, beats = (Delay(float(np.median(found)), max(found)) for found in delays)
    return peaks, beats
