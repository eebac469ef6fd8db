"""A user's own filter, as `embecg_lab.filtering.designs` quantises it."""

from embecg._viper import const
from embecg.setup import Setup
from embecg.stage import Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

VERSION = const(1)


def _whole(values: "Any") -> bool:
    return isinstance(values, (list, tuple)) and all(isinstance(value, int) for value in values)


class Custom(Stage):
    """Either `taps` and `bits`, or `sections` and `guard`. With neither, it changes nothing."""

    def __init__(self, setup: Setup, version: int = VERSION, **design: "Any") -> None:
        if version != VERSION:
            raise ValueError(f"the filter design is of version {version}; this embecg reads 1")
        fs, self.delay = design.pop("fs", setup.fs), design.pop("delay", 0)
        if fs != setup.fs:
            raise ValueError(f"the filter was designed for {fs} Hz, not {setup.fs}")
        if not isinstance(self.delay, int) or not 0 <= self.delay <= 10 * fs:
            raise ValueError(f"a filter's delay is 0 to {10 * fs} samples, not {self.delay}")
        design = design or {"sections": [[1 << 26, 0, 0, 0, 0]], "guard": 0}
        names, rows = sorted(design), design.get("sections")
        # Imported here, so that a board loads only the kernel that it uses.
        self._stage: Stage
        if names == ["bits", "taps"] and _whole(design["taps"]) and _whole([design["bits"]]):
            from embecg.filters.fir import Fir

            self._stage = Fir(design["taps"], design["bits"])
        elif (
            names == ["guard", "sections"]
            and _whole([design["guard"]])
            and isinstance(rows, (list, tuple))
            and all(_whole(row) and len(row) == 5 for row in rows)
        ):
            from embecg.filters.sections import Sections

            self._stage = Sections(rows, design["guard"])
        else:
            raise ValueError("a design has taps and bits, or sections of 5 and guard, all whole")
        self.kernel, self.prime_kernel = self._stage.kernel, self._stage.prime_kernel
        self.state = self._stage.state

    def formats(self) -> "dict[str, Any]":
        return self._stage.formats()
