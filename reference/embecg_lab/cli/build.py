"""embecg build"""

import argparse
from pathlib import Path

from embecg_lab.toolchain.mpy import ARCHITECTURES, board_files, write_files

EXAMPLE = "embecg build --board pico --out-dir build/pico"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", choices=ARCHITECTURES, required=True)
    parser.add_argument("--out-dir", type=Path, required=True, metavar="DIR")


def run(options: argparse.Namespace) -> int:
    files = board_files(options.board)
    write_files(files, options.out_dir)
    size = sum(map(len, files.values()))
    print(f"{len(files)} files, {size} bytes, for {options.board} in {options.out_dir}")
    return 0
