"""Places where the pipeline runs. All take the same input and give the same kind of output."""

import logging

from embecg_lab.errors import InputError
from embecg_lab.settings import Settings
from embecg_lab.targets.target import Run, Target

__all__ = ["NAMES", "Run", "Target", "open_target"]

NAMES = ("reference", "cpython", "micropython", "rp2040-sim", "serial:PORT")


def open_target(name: str | None = None, settings: Settings | None = None) -> Target:
    """Without a name: the fastest bit-exact target at hand that can run `settings`."""
    # Imported on demand: the emulator and SciPy each take longer to load than a record to run.
    if name == "reference" or (name is None and settings and settings.host_only()):
        from embecg_lab.targets.reference import Reference

        return Reference()
    from embecg_lab.targets.micropython import MicroPython, find_interpreter

    if name == "micropython" or (name is None and (found := find_interpreter()) and found.viper):
        return MicroPython()
    if name is None:
        logging.getLogger("embecg").warning(
            "embecg: no MicroPython with viper here: using cpython, which is as exact but slower"
        )
    if name in ("cpython", None):
        from embecg_lab.targets.cpython import CPython

        return CPython()
    if name == "rp2040-sim":
        from embecg_lab.targets.rp2040_sim import Rp2040Sim

        return Rp2040Sim()
    if name and name.startswith("serial:"):
        from embecg_lab.targets.serial_board import SerialBoard

        return SerialBoard(name.removeprefix("serial:"))
    raise InputError(f"no target is called {name}; choose from {', '.join(NAMES)}")
