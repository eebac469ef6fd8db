"""embecg conform"""

import argparse
import json
from dataclasses import asdict

from embecg import registry
from embecg_lab.cli import complain
from embecg_lab.cli import options as shared
from embecg_lab.conformance import Conformance, conform, conform_stage
from embecg_lab.conformance.table import conformance_table
from embecg_lab.errors import InputError
from embecg_lab.records import read_record
from embecg_lab.targets import Target, open_target

EXAMPLE = "embecg conform mitdb/208 --target rp2040-sim --seconds 30"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT")
    shared.add_target_option(parser)
    parser.add_argument("--seconds", type=shared.positive, metavar="N", help="only the first N")
    parser.add_argument(
        "--stage", metavar="KIND/NAME", help="one filter alone, such as difference/central"
    )
    parser.add_argument(
        "--modules", default="", metavar="A,B", help="the board's analysis modules to run, or all"
    )
    shared.add_json_option(parser)
    shared.add_input_options(parser)
    shared.add_method_options(parser)


def run(options: argparse.Namespace) -> int:
    status, results = 0, []
    with open_target(options.target) as target:
        for source in options.inputs:
            try:
                result = _check(source, target, options)
            except InputError as error:
                complain(error)
                status = 2
                continue
            status = max(status, int(result.failure is not None))
            results.append({"input": source, "failure": result.failure, **asdict(result)})
            if not options.json:
                print(f"{source}: {result.samples} samples on {target.name}")
                print(conformance_table(result), flush=True)
    if options.json:
        print(json.dumps({"version": 1, "results": results}, indent=1))
    return status


def _check(source: str, target: Target, options: argparse.Namespace) -> Conformance:
    modules = tuple(filter(None, options.modules.split(",")))
    if modules == ("all",):
        modules = tuple(name for name, _ in registry.methods("module"))
    settings = shared.settings(options, modules)
    record = read_record(source, shared.read_options(options))
    signal = record.signal(settings.gain).head(options.seconds)
    if sum(stop - start for start, stop in signal.gaps) == len(signal.counts):
        raise InputError(f"{source}: no samples to compare")
    if options.stage is None:
        return conform(signal, target, settings)
    kind, _, name = options.stage.partition("/")
    if kind in ("detector", "delineator", "module"):
        raise InputError(f"--stage takes a filter, and a {kind} is not one")
    return conform_stage(signal, target, kind, name or None, settings)
