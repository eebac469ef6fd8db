"""embecg export-c"""

import argparse
from pathlib import Path

from embecg_lab.cli import options as shared
from embecg_lab.errors import InputError
from embecg_lab.toolchain.c.export import export_c
from embecg_lab.toolchain.mpy import write_files

EXAMPLE = "embecg export-c --fs 250 --modules labels --out-dir ecg"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fs", type=shared.positive, required=True, metavar="HZ", help="from 100 to 1000"
    )
    parser.add_argument(
        "--out-dir",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="for embecg.h, embecg.c and example.c",
    )
    shared.add_board_modules_option(parser)
    shared.add_method_options(parser)


def run(options: argparse.Namespace) -> int:
    if options.fs % 1:
        raise InputError(f"--fs must be a whole rate from 100 to 1000 Hz, not {options.fs:g}")
    if options.out_dir.is_file():
        raise InputError(f"--out-dir takes a folder, and {options.out_dir} is a file")
    texts = export_c(int(options.fs), shared.settings(options, shared.board_modules(options)))
    # The example is a starting point that its owner may have changed.
    example = options.out_dir / "example.c"
    if example.is_file() and example.read_bytes() != texts["example.c"].encode():
        print(f"kept {example}, which differs from the one that would be written")
        del texts["example.c"]
    write_files({name: text.encode() for name, text in texts.items()}, options.out_dir)
    print(f"wrote {', '.join(texts)} to {options.out_dir}")
    return 0
