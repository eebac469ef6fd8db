"""The base of every delineator."""

from embecg._viper import ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Delineator:
    """Marks the waves of one beat at a time, in order.

    `kernel(state, history, beat, r, before, after)` writes the marks that it finds into `beat`, as
    offsets from R; the others stay ABSENT. `before` and `after` are the distances to the
    neighbouring R peaks, 0 where unknown. `history[t & mask]` is the clean signal, electrode
    offset and all, from 600 ms before `r` to the next R, or to 1 s after `r` if that comes first.

    `restart_kernel(state)` forgets the beats so far.
    """

    kernel: "Callable[[Any, Any, Any, int, int, int], int]"
    restart_kernel: "Callable[[Any], int]"
    state: ptr32

    def restart(self) -> None:
        self.restart_kernel(self.state)

    def formats(self) -> "dict[str, Any]":
        """`state` and `rounding` in words, and whether a value `saturates`."""
        raise NotImplementedError
