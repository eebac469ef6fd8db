"""embecg build"""

import argparse
from pathlib import Path

from embecg_lab.cli import options as shared
from embecg_lab.toolchain.mpy import (
    ARCHITECTURES,
    KERNELS,
    board_files,
    choose_kernels,
    write_files,
)

EXAMPLE = "embecg build --board pico --out-dir build/pico"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", choices=ARCHITECTURES, required=True)
    parser.add_argument("--out-dir", type=Path, required=True, metavar="DIR")
    shared.add_kernels_option(parser)


def run(options: argparse.Namespace) -> int:
    kernels = choose_kernels(options.board, options.kernels)
    files = board_files(options.board, kernels)
    write_files(files, options.out_dir)
    size = sum(map(len, files.values()))
    print(f"{len(files)} files, {size} bytes, for {options.board} in {options.out_dir}")
    print(f"with {KERNELS[kernels]}")
    return 0
