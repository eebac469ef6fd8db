"""embecg flash"""

import argparse
from pathlib import Path

from tqdm import tqdm

from embecg_lab.board.flash import flash
from embecg_lab.cli import complain
from embecg_lab.cli import options as shared
from embecg_lab.link.port import find_port
from embecg_lab.toolchain.mpy import ARCHITECTURES, KERNELS

EXAMPLE = "embecg flash --board pico"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", choices=ARCHITECTURES, help="by default, what the board says")
    parser.add_argument("--port", help="by default, the one board that is plugged in")
    parser.add_argument(
        "--settings", type=Path, metavar="FILE", help="replace the board's settings with these"
    )
    shared.add_kernels_option(parser)


def run(options: argparse.Namespace) -> int:
    port = options.port or find_port()
    with tqdm(unit="B", unit_scale=True, disable=None, leave=False) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        result = flash(port, options.board, options.settings, progress, options.kernels)
    print(f"{port}: {result.identity.machine}, MicroPython {result.identity.version}")
    print(f"installed with {KERNELS[result.kernels]}")
    for path, name in result.set_aside.items():
        print(f"kept the board's {path} as {name}")
    trial = result.trial
    passed = "; self-test passed" if trial.passed else ""
    print(f"{result.files} files verified, {len(result.copied)} of them copied{passed}")
    if result.chip:
        print(f"{result.chip} found, and its test signal is right")
    for line in trial.figures(result.senses_electrodes):
        print(line)
    for line in trial.text:
        complain(f"the board says: {line}")
    problems = trial.problems()
    if result.chip_fault:
        problems = [one for one in problems if one != result.chip_fault]
        problems.append(f"the firmware is installed, but {result.chip_fault}")
    for problem in problems:
        complain(problem)
    if trial.measured:
        print("next: embecg record")
    elif trial.passed:
        print("heap, load and electrodes cannot be judged until the chip works: flash again then")
    return 0 if trial.passed else 1
