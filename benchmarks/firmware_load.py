"""CPU and memory of the whole firmware on the emulated RP2040.

python benchmarks/firmware_load.py [--fs HZ] [--modules all] [--kernels c|viper]
"""

import argparse
import json
from dataclasses import dataclass

from embecg import registry
from embecg_board import settings
from embecg_lab.board.connection import listen
from embecg_lab.link.events import Beat, Fault, Gap, Hello, Status
from embecg_lab.targets.emulator import CYCLES_PER_US
from embecg_lab.toolchain.mpy import KERNELS, board_files, choose_kernels
from embecg_lab.virtual.bench import Bench, generated_signal
from embecg_lab.virtual.emulated import EmulatedBoard

ALL_MODULES = tuple(name for name, _ in registry.methods("module"))

# main.py stays as it is shipped. From an edge on this pin on, any allocation ends the session.
LOCK_PIN = 2
_BOOT = f"""
import micropython
from machine import Pin
Pin({LOCK_PIN}, Pin.IN).irq(lambda _: micropython.heap_lock(), Pin.IRQ_RISING)
"""
_LEARNING_S = 3


@dataclass
class Load:
    cpu_percent: float = 0.0
    free_bytes: int = 0
    beats: int = 0
    lost: int = 0


def lockable_board(bench: Bench, kernels: str | None = None) -> EmulatedBoard:
    extra = {"boot.py": _BOOT, settings.PATH: json.dumps(bench.board_settings())}
    files = board_files("pico", kernels) | {path: text.encode() for path, text in extra.items()}
    return EmulatedBoard(bench, files)


def measure(board: EmulatedBoard, seconds: int = 4) -> Load:
    """Over `seconds` after the detector has learnt. The heap is locked from the first sample."""
    load, start, reports = Load(), (0, 0.0), 0
    for event in listen(board):
        match event:
            case Hello():
                load.free_bytes = event.facts["free"]
            case Fault(message):
                raise RuntimeError(message)
            case Gap():
                load.lost += event.stop - event.start
            case Beat():
                load.beats += 1
            case Status():
                reports += 1
                if reports == _LEARNING_S:
                    start = board.cycles, board.seconds()
                if reports == _LEARNING_S + seconds:
                    break
            case _:
                board.device.mcu.gpio[LOCK_PIN].set_input_value(True)
    available = (board.seconds() - start[1]) * 1e6 * CYCLES_PER_US
    load.cpu_percent = 100 * (board.cycles - start[0]) / available
    return load


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fs", type=int, default=500)
    parser.add_argument("--modules", choices=("none", "all"), default="none")
    parser.add_argument("--kernels", choices=KERNELS)
    options = parser.parse_args()
    kernels = choose_kernels("pico", options.kernels)
    modules = ALL_MODULES if options.modules == "all" else ()
    bench = Bench(generated_signal(options.fs, 20), {"modules": modules})
    load = measure(lockable_board(bench, kernels))
    print(
        f"{options.fs} SPS, {KERNELS[kernels]}, modules: {', '.join(modules) or 'none'}; "
        f"{load.cpu_percent:.1f} % CPU, "
        f"{load.free_bytes / 1000:.0f} kB free, {load.lost} samples lost, {load.beats} beats "
        "with the heap locked"
    )


if __name__ == "__main__":
    main()
