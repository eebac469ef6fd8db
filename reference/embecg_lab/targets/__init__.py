"""Places where the pipeline runs. All take the same input and give the same kind of output."""

import logging

from embecg_lab.errors import InputError
from embecg_lab.settings import Settings
from embecg_lab.targets.target import Run, Target

__all__ = ["NAMES", "Run", "Target", "open_target"]

NAMES = ("reference", "cpython", "c", "micropython", "rp2040-sim", "serial:PORT")


def open_target(
    name: str | None = None, settings: Settings | None = None, kernels: str | None = None
) -> Target:
    """Without a name: the fastest bit-exact target at hand that can run `settings`.

    `kernels` is "c", "viper" or "compact", for the emulator or a board.
    """
    if kernels and not is_board(name):
        raise InputError("--kernels is for --target rp2040-sim or serial:PORT")
    # Imported on demand: the emulator and SciPy each take longer to load than a record to run.
    if name is None:
        return open_target("reference") if settings and settings.host_only() else _fastest()
    if name == "reference":
        from embecg_lab.targets.reference import Reference

        return Reference()
    if name == "cpython":
        from embecg_lab.targets.cpython import CPython

        return CPython()
    if name == "c":
        from embecg_lab.targets.compiled import Compiled

        return Compiled()
    if name == "micropython":
        from embecg_lab.targets.micropython import MicroPython

        return MicroPython()
    if name == "rp2040-sim":
        from embecg_lab.targets.rp2040_sim import Rp2040Sim

        return Rp2040Sim(kernels=kernels)
    if name.startswith("serial:"):
        from embecg_lab.targets.serial_board import SerialBoard

        return SerialBoard(name.removeprefix("serial:"), kernels)
    raise InputError(f"no target is called {name}; choose from {', '.join(NAMES)}")


def is_board(name: str | None) -> bool:
    return name == "rp2040-sim" or (name or "").startswith("serial:")


def _fastest() -> Target:
    try:
        return open_target("c")
    except InputError as error:
        from embecg_lab.targets.micropython import find_interpreter

        if (found := find_interpreter()) and found.viper:
            return open_target("micropython")
        logging.getLogger("embecg").warning(
            f"embecg: using cpython, as exact but slower: no MicroPython with viper, and {error}"
        )
        return open_target("cpython")
