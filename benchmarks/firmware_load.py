"""CPU and memory of the whole firmware on the emulated RP2040.

python benchmarks/firmware_load.py [--fs HZ] [--modules none|all] [--kernels NAME] [--like-esp32]
"""

import argparse
import json
import re
from dataclasses import dataclass

from embecg import registry
from embecg_board import settings
from embecg_lab.board.connection import listen
from embecg_lab.link.events import Beat, Fault, Gap, Hello, Status
from embecg_lab.targets.emulator import CYCLES_PER_US
from embecg_lab.toolchain.mpy import (
    ARCHITECTURES,
    KERNELS,
    board_files,
    choose_kernels,
    compile_sources,
    firmware_sources,
)
from embecg_lab.virtual.bench import Bench, generated_signal
from embecg_lab.virtual.emulated import EmulatedBoard

ALL_MODULES = tuple(name for name, _ in registry.methods("module"))
DEFAULT_MODULES = tuple(settings.defaults("pico")["modules"])
ESP32_HEAP = 135_000

# main.py stays as it is shipped. From an edge on this pin on, any allocation ends the session.
LOCK_PIN = 2
_BOOT = f"""
import micropython
from machine import Pin
Pin({LOCK_PIN}, Pin.IN).irq(lambda _: micropython.heap_lock(), Pin.IRQ_RISING)
"""
_HARD = "hard = sys.platform == 'rp2'"
# In the image, among the constants of `main`: the stack's top, and the heap's start and end.
_HEAP_BOUNDS = re.compile(rb"\x00\x20\x04\x20(..\x00\x20)(\x00\x00\x04\x20)", re.DOTALL)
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


def like_an_esp32(bench: Bench, kernels: str = "compact", heap: int = ESP32_HEAP) -> EmulatedBoard:
    """With soft interrupts and a small heap. That is never locked: a collection would show."""
    sources, loop = firmware_sources(kernels), "lib/embecg_board/loop.py"
    before, after = sources[loop].split(_HARD)
    sources |= {
        loop: f"{before}hard = False{after}",
        "boot.py": f"import gc\nwhile gc.mem_free() + gc.mem_alloc() > {heap}: print('uncut')",
        settings.PATH: json.dumps(bench.board_settings()),
    }
    board = EmulatedBoard(bench, compile_sources(sources, ARCHITECTURES["pico"]))
    flash = memoryview(board.device.mcu.flash)
    (bounds,) = _HEAP_BOUNDS.finditer(bytes(flash[: 1 << 19]))
    end = int.from_bytes(bounds[1], "little") + heap * 131 // 128  # with the collector's tables
    flash[slice(*bounds.span(2))] = (end & ~15).to_bytes(4, "little")
    return board


def measure(board: EmulatedBoard, seconds: int = 4) -> Load:
    """Over `seconds` after the detector has learnt. A lockable heap is locked from the start."""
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
    choices = {"default": DEFAULT_MODULES, "none": (), "all": ALL_MODULES}
    parser.add_argument("--modules", choices=choices, default="default")
    parser.add_argument("--like-esp32", action="store_true", help="soft interrupts, small heap")
    parser.add_argument("--kernels", choices=KERNELS)
    options = parser.parse_args()
    kernels = choose_kernels("esp32" if options.like_esp32 else "pico", options.kernels)
    modules = choices[options.modules]
    bench = Bench(generated_signal(options.fs, 20), {"modules": modules})
    load = measure((like_an_esp32 if options.like_esp32 else lockable_board)(bench, kernels))
    print(
        f"{options.fs} SPS, {KERNELS[kernels]}, modules: {', '.join(modules) or 'none'}; "
        f"{load.cpu_percent:.1f} % CPU, "
        f"{load.free_bytes / 1000:.0f} kB free, {load.lost} samples lost, {load.beats} beats"
    )


if __name__ == "__main__":
    main()
