"""embecg bench"""

import argparse
import json
from dataclasses import asdict

from embecg_lab.bench import Benchmark, benchmark
from embecg_lab.cli import options as shared
from embecg_lab.errors import InputError

EXAMPLE = "embecg bench --target rp2040-sim --fs 250"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--target",
        default="rp2040-sim",
        help="rp2040-sim (the default), micropython or serial:PORT",
    )
    parser.add_argument("--fs", type=int, nargs="+", default=[250, 500], metavar="HZ")
    parser.add_argument(
        "--seconds",
        type=shared.positive,
        default=10,
        metavar="N",
        help="of signal to time, 1 to 15",
    )
    parser.add_argument("--no-bytecode", action="store_true", help="skip the slow comparison")
    shared.add_board_modules_option(parser)
    shared.add_json_option(parser)
    shared.add_method_options(parser)


def run(options: argparse.Namespace) -> int:
    if not 1 <= options.seconds <= 15:
        raise InputError("--seconds must be from 1 to 15: the signal has to fit the board's RAM")
    settings = shared.settings(options, shared.board_modules(options))
    results = []
    for fs in options.fs:
        results.append(
            benchmark(options.target, fs, settings, options.seconds, not options.no_bytecode)
        )
        if not options.json:
            print(_table(results[-1]), flush=True)
    if options.json:
        print(json.dumps({"version": 1, "results": list(map(asdict, results))}, indent=1))
    return int(any(result.allocates for result in results))


def _table(result: Benchmark) -> str:
    lines = [
        f"{result.target} at {result.fs} Hz, blocks of 100 ms; {result.unit} a sample, and bytes",
        "                mean  worst block  bytecode  ratio   state    .mpy",
    ]
    for name, cost in (
        result.parts | {"total": result.total, "first 5 s": result.start_up}
    ).items():
        ratio = cost.bytecode and cost.mean and cost.bytecode / cost.mean
        cells = (cost.mean, cost.worst, cost.bytecode, ratio, cost.state_bytes, cost.mpy_bytes)
        texts = ["-" if cell is None else f"{cell:.0f}" for cell in cells]
        lines.append(f"{name:<12}" + "".join(map(str.rjust, texts, (8, 13, 10, 7, 8, 8))))
    if result.clock_hz:
        share = 100 * result.total.mean * result.fs / result.clock_hz
        lines.append(f"load: {share:.2f} % of a {result.clock_hz / 1e6:.0f} MHz core")
    lines.append(f"code in RAM: {result.code_bytes} bytes")
    lines.append(f"under heap_lock: {'ALLOCATES' if result.allocates else 'no allocation'}")
    for name, delay in (("R peak", result.peak_delay), ("whole beat", result.beat_delay)):
        lines.append(f"{name} reported after {delay.median:.0f} ms, at worst {delay.worst:.0f} ms")
    return "\n".join(lines) + "\n"
