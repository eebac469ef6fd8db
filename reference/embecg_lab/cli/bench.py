"""embecg bench"""

import argparse
import json
from dataclasses import asdict

import numpy as np

from embecg_lab.bench import Benchmark, benchmark
from embecg_lab.bench.measure import START_UP_S
from embecg_lab.cli import options as shared
from embecg_lab.errors import InputError
from embecg_lab.records import read_record
from embecg_lab.signal import Signal, from_millivolts
from embecg_lab.toolchain.mpy import KERNELS
from embecg_ref.resample import resample

EXAMPLE = "embecg bench --target rp2040-sim --fs 250"

_MOST_SAMPLES = 20_000  # that fit a board's RAM beside the library


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", nargs="?", metavar="INPUT", help="a record, else generated ECG")
    parser.add_argument(
        "--target",
        default="rp2040-sim",
        help="rp2040-sim (the default), micropython, c or serial:PORT",
    )
    shared.add_kernels_option(parser)
    parser.add_argument("--fs", type=int, nargs="+", default=[250, 500], metavar="HZ")
    parser.add_argument(
        "--seconds",
        type=shared.positive,
        default=10,
        metavar="N",
        help=f"of signal to time, after {START_UP_S} s of start-up",
    )
    parser.add_argument("--no-bytecode", action="store_true", help="skip the slow comparison")
    shared.add_board_modules_option(parser)
    shared.add_json_option(parser)
    shared.add_method_options(parser)


def run(options: argparse.Namespace) -> int:
    settings = shared.settings(options, shared.board_modules(options))
    for fs in options.fs:
        settings.pipeline(fs)  # refuses a wrong rate before anything slow
    most = _MOST_SAMPLES // max(options.fs) - START_UP_S
    if not 1 <= options.seconds <= most:
        raise InputError(f"--seconds must be from 1 to {most}: the signal has to fit a board's RAM")
    results = []
    for fs in options.fs:
        signal = _read(options, fs) if options.input else None
        given = (options.target, fs, settings, options.seconds, not options.no_bytecode)
        results.append(benchmark(*given, kernels=options.kernels, signal=signal))
        if not options.json:
            print(_table(results[-1]), flush=True)
    if options.json:
        print(json.dumps({"version": 1, "results": list(map(asdict, results))}, indent=1))
    return int(any(result.allocates for result in results))


def _read(options: argparse.Namespace, fs: int) -> Signal:
    """The start of the record's default lead, at `fs`."""
    record = read_record(options.input)
    record.signal()  # refuses what is no ECG
    millivolts = record.millivolts[: round((START_UP_S + options.seconds + 1) * record.fs)]
    if not np.isfinite(millivolts).all():
        raise InputError(f"{options.input} has a gap in the stretch to be timed")
    return from_millivolts(resample(millivolts, record.fs, fs), fs, options.gain)


def _table(result: Benchmark) -> str:
    lines = [
        f"{result.target} at {result.fs} Hz, {KERNELS[result.kernels]}, blocks of 100 ms; "
        f"{result.unit} a sample, and bytes",
        "                mean  worst block  bytecode  ratio   state    .mpy",
    ]
    rows = result.parts | {"total": result.total, f"first {START_UP_S} s": result.start_up}
    for name, cost in rows.items():
        ratio = cost.bytecode and cost.mean and cost.bytecode / cost.mean
        cells = (cost.mean, cost.worst, cost.bytecode, ratio, cost.state_bytes, cost.mpy_bytes)
        texts = ["-" if cell is None else f"{cell:.0f}" for cell in cells]
        lines.append(f"{name:<12}" + "".join(map(str.rjust, texts, (8, 13, 10, 7, 8, 8))))
    if result.clock_hz:
        share = 100 * result.total.mean * result.fs / result.clock_hz
        lines.append(f"load: {share:.2f} % of a {result.clock_hz / 1e6:.0f} MHz core")
    if result.target == "c":
        lines.append(f"code of every method: {result.code_bytes} bytes")
    else:
        lines.append(f"code in RAM: {result.code_bytes} bytes")
        lines.append(f"under heap_lock: {'ALLOCATES' if result.allocates else 'no allocation'}")
    for name, delay in (("R peak", result.peak_delay), ("whole beat", result.beat_delay)):
        lines.append(f"{name} reported after {delay.median:.0f} ms, at worst {delay.worst:.0f} ms")
    return "\n".join(lines) + "\n"
