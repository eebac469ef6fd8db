"""From power-up to the main loop, in the order that memory asks for. Then it unloads itself.

The radio comes first: an ESP32 takes its memory from the pool that native code and the Python heap
grow into, and may panic where too little is left. So nothing up here imports the library.
"""

import gc
import sys

import machine

from embecg_board import settings as settings_file
from embecg_board.program import keep_heap_whole

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

    from embecg_board.heart_rate import HeartRateService
    from embecg_board.loop import Loop
    from embecg_board.outputs import Outputs
    from embecg_board.settings import Settings


def start() -> "Loop":
    """Does not return where nothing can be measured."""
    faults: list[str] = []
    board, radio, outputs = sys.platform, None, None
    try:
        board = settings_file.this_board()
        from embecg_board._built import KERNELS  # type: ignore[import-not-found, unused-ignore]

        settings = settings_file.load(board, faults.append, KERNELS)
        if settings["bluetooth"]:
            radio = _start_radio(faults)
        keep_heap_whole()
        from embecg_board.outputs import Outputs
        from embecg_board.serial import Serial

        outputs = Outputs(Serial(settings["link"], board) if settings["link"] else None, radio)
        for message in faults:
            outputs.fault(message, message)
        _check_pins(settings)
        from embecg_board.loop import Loop

        choices = settings_file.pipeline_options(settings)
        _load_library(settings)
        _unload(["embecg_board.settings", __name__])
        return Loop(board, settings, choices, outputs)
    except Exception as error:
        if radio:
            radio.close()
        _refuse(error, board, outputs)
    finally:
        gc.threshold(-1)


def _start_radio(faults: list[str]) -> "HeartRateService | None":
    try:
        from embecg_board.heart_rate import HeartRateService

        return HeartRateService()
    except Exception as error:
        faults.append(f"Bluetooth is off: {error!r}")
        _unload(["embecg_board.heart_rate"])
        return None


def _check_pins(settings: "Settings") -> None:
    for name, number in settings["pins"].items():
        try:
            if name != "spi" and number is not None:
                machine.Pin(number)
        except ValueError:
            message = f"{settings_file.PATH}: this board has no pin {number} for {name}"
            raise ValueError(message)  # noqa: B904 - MicroPython warns about chaining


def _load_library(settings: "Settings") -> None:
    """Test it, and keep the methods that are chosen."""
    from embecg import Pipeline, registry
    from embecg_board import selftest

    loaded = list(sys.modules)
    for kind in ("delineator", "detector", "notch", "lowpass", "baseline"):  # the largest first
        keep_heap_whole()
        registry.load(kind, None)
    pipeline = Pipeline(selftest.FS)
    gc.threshold(-1)  # which the calls of bytecode would count towards
    selftest.check_library(pipeline)
    del pipeline
    unused = ["embecg_board.selftest", "embecg_board._built"]
    if settings["detector"] or settings["delineator"] or settings["notch"]:
        unused += [
            name for name in sys.modules if name.startswith("embecg.") and name not in loaded
        ]
    _unload(unused)
    for name in settings["modules"]:
        keep_heap_whole()
        registry.with_needs((name,))


def _unload(names: list[str]) -> None:
    for name in names:
        package, module = name.rsplit(".", 1)
        if sys.modules.pop(name, None) and package in sys.modules:
            delattr(sys.modules[package], module)


def _refuse(error: Exception, board: str, outputs: "Outputs | None") -> "NoReturn":
    """Say, for as long as anyone may listen, why nothing is being measured."""
    if not (outputs and outputs.serial):
        from embecg_board.outputs import Outputs
        from embecg_board.serial import Serial

        outputs = Outputs(Serial("usb", board))
    outputs.fault("start", str(error) or repr(error))
    while True:
        outputs.wait(1000)
        outputs.repeat()
