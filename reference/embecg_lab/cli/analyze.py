"""embecg analyze"""

import argparse
from pathlib import Path

from embecg_lab.beat_table import write_csv
from embecg_lab.cli import options as shared
from embecg_lab.records import read_record
from embecg_lab.targets import open_target

EXAMPLE = "embecg analyze mitdb/100 --out-dir out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT")
    parser.add_argument("--out-dir", type=Path, required=True, metavar="DIR")
    shared.add_target_option(parser)
    shared.add_input_options(parser)
    shared.add_method_options(parser)


def run(options: argparse.Namespace) -> int:
    settings = shared.settings(options)
    with open_target(options.target, settings) as target:
        for source in options.inputs:
            record = read_record(source, shared.read_options(options))
            beats = record.in_own_samples(target.run(record.signal(settings.gain), settings).beats)
            write_csv(beats, options.out_dir / f"{record.name}.csv")
            print(f"{record.name}: {len(beats['r'])} beats on {target.name}")
    return 0
