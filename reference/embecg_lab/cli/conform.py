"""embecg conform"""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path

from embecg import registry
from embecg_lab.board.check import check_recording, log_of
from embecg_lab.cli import complain
from embecg_lab.cli import options as shared
from embecg_lab.conformance import Conformance, conform, conform_stage
from embecg_lab.conformance.table import conformance_table, vector_table
from embecg_lab.conformance.vectors import check_files, check_target, read_vectors
from embecg_lab.errors import InputError
from embecg_lab.records import read_record
from embecg_lab.signal import Signal
from embecg_lab.targets import Target, open_target
from embecg_lab.toolchain.mpy import KERNELS

EXAMPLE = "embecg conform mitdb/208 --target rp2040-sim --seconds 30"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="*", metavar="INPUT", help="records; with --vectors, folders of outputs"
    )
    shared.add_target_option(parser)
    shared.add_kernels_option(parser)
    parser.add_argument("--seconds", type=shared.positive, metavar="N", help="only the first N")
    parser.add_argument(
        "--stage", metavar="KIND/NAME", help="one filter alone, such as difference/central"
    )
    parser.add_argument(
        "--vectors",
        type=Path,
        metavar="DIR",
        help="check another implementation's outputs, or else the target, against the golden "
        "vectors that `embecg audit --vectors DIR` wrote",
    )
    shared.add_board_modules_option(parser)
    shared.add_json_option(parser)
    shared.add_input_options(parser)
    shared.add_method_options(parser)


def read_input(source: str, options: argparse.Namespace) -> tuple[Signal, int]:
    """With its gain: a board's recording keeps its own, and so its counts."""
    record = read_record(source, shared.read_options(options))
    gain = record.gain or options.gain
    signal = record.signal(gain).head(options.seconds)
    if sum(stop - start for start, stop in signal.gaps) == len(signal.counts):
        raise InputError(f"{source}: no samples to compare")
    return signal, gain


def run(options: argparse.Namespace) -> int:
    if options.vectors:
        return _check_vectors(options)
    if not options.inputs:
        raise InputError("name an INPUT, or --vectors (see embecg conform --help)")
    status, results = 0, []
    with open_target(options.target, kernels=options.kernels) as target:
        for source in options.inputs:
            try:
                board = check_recording(source) if log_of(source) else None
                result = _check(source, target, options)
            except InputError as error:
                complain(error)
                status = 2
                continue
            failure = (board.failure if board else None) or result.failure
            status = max(status, int(failure is not None))
            figures = asdict(result) | {"board": asdict(board) if board else None}
            results.append({"input": source, "failure": failure, **figures})
            if not options.json:
                built = f", {KERNELS[target.kernels]}" if target.kernels else ""
                print(f"{source}: {result.samples} samples on {target.name}{built}")
                print(conformance_table(result, board), flush=True)
    if options.json:
        print(json.dumps({"version": 1, "results": results}, indent=1))
    return status


def _check(source: str, target: Target, options: argparse.Namespace) -> Conformance:
    signal, gain = read_input(source, options)
    settings = replace(shared.settings(options, shared.board_modules(options)), gain=gain)
    if options.stage is None:
        return conform(signal, target, settings)
    kind, _, name = options.stage.partition("/")
    if kind in ("detector", "delineator", "module"):
        raise InputError(f"--stage takes a filter, and a {kind} is not one")
    if kind not in registry.kinds():
        raise InputError(f"--stage takes KIND/NAME, and no kind of filter is called {kind}")
    return conform_stage(signal, target, kind, name or None, settings)


def _check_vectors(options: argparse.Namespace) -> int:
    vectors = read_vectors(options.vectors)
    if options.stage:
        wanted = f"{options.stage}/"
        vectors = [one for one in vectors if f"{one.stage}/".startswith(wanted)]
    vectors = [one for one in vectors if options.fs in (None, one.fs)]
    if not vectors:
        raise InputError(f"{options.vectors} has no such vectors")
    if options.inputs and options.target:
        raise InputError("--vectors checks either folders of outputs or a --target, not both")
    if options.target == "reference":
        raise InputError("vectors are bit-exact, and the reference is not: choose another target")
    if options.inputs:
        checks = {folder: check_files(vectors, Path(folder)) for folder in options.inputs}
    else:
        with open_target(options.target, kernels=options.kernels) as target:
            checks = {target.name: check_target(vectors, target)}
    if options.json:
        results = [
            {"input": name, "vectors": [asdict(one) for one in found]}
            for name, found in checks.items()
        ]
        print(json.dumps({"version": 1, "results": results}, indent=1))
    else:
        print("\n".join(f"{name}:\n{vector_table(found)}" for name, found in checks.items()))
    return int(any(one.difference for found in checks.values() for one in found))
