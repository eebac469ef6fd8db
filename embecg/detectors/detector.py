"""The base of every QRS detector, and the rule that places R."""

from embecg._viper import const, micropython, ptr32
from embecg.stage import Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# Written by tools/generate.py from layout.py.
_WRAP = const(0x3FFFFFFF)


class Detector:
    """Turns the clean signal into a feature signal through `stages`, and finds beats in that.

    Once a frame, `kernel(state, feature, history, now, found)` gets the feature's newest frame.
    `history` is the ring of clean samples by input time, good for 4 s; `now` is one past its
    newest. The kernel writes the time of each new R to `found`, in order, and returns how many:
    at most 16, none more than 3 s old. Times count modulo 2 ** 30. A detector that `grades` also
    writes the quality of found[k] to found[16 + k]; the others' beats are graded by their contrast.

    `restart_kernel(state, now)` forgets the signal so far; the next frame starts at `now`.
    `finish_kernel(state)` says that the signal has ended, and that a second of padding follows.
    """

    grades = False
    stages: "list[tuple[str, Stage]]"
    kernel: "Callable[[Any, Any, Any, int, Any], int]"
    restart_kernel: "Callable[[Any, int], int]"
    finish_kernel: "Callable[[Any], int]"
    state: ptr32

    def restart(self, now: int) -> None:
        self.restart_kernel(self.state, now)

    def finish(self) -> None:
        self.finish_kernel(self.state)

    def formats(self) -> "dict[str, Any]":
        """`state` and `rounding` in words, and whether a value `saturates`."""
        raise NotImplementedError


@micropython.viper
def dominant_deflection(history: ptr32, mask: int, centre: int, reach: int) -> int:
    """The time within `reach` of `centre` that lies furthest from the mean of that stretch."""
    highest = lowest = history[(centre - reach) & mask]
    top = bottom = centre - reach
    total = 0
    for t in range(centre - reach, centre + reach + 1):
        x = history[t & mask]
        total += x >> 1  # halved, so that up to 511 samples fit
        if x > highest:
            highest = x
            top = t
        elif x < lowest:
            lowest = x
            bottom = t
    if (highest + lowest) >> 2 >= total // (2 * reach + 1):
        return top & _WRAP
    return bottom & _WRAP
