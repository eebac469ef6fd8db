"""The base of every sample-by-sample stage."""

from embecg._viper import Samples, check_block, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Stage:
    """Signed 24-bit samples in, as many signed 24-bit samples out, `delay` samples later.

    `kernel(state, source, target, start, stop)` computes target[start:stop] and returns how many
    of them saturated. It must work in place. `prime_kernel(state, level)` takes the state that an
    input resting at `level` leads to, and returns its output.
    """

    kernel: "Callable[[Any, Any, Any, int, int], int]"
    prime_kernel: "Callable[[Any, int], int]"
    state: ptr32
    delay = 0
    _primed = False

    def prime(self, level: int) -> int:
        """Come to rest at an input of `level`, and return the output."""
        return self.prime_kernel(self.state, level)

    def formats(self) -> "dict[str, Any]":
        """The number formats that conformance and the audit hold this stage to.

        `state`: in words. `saturates`: whether the output is clamped to 24 bits.
        A linear stage gives `sections`, each (b, a, rounding), and equals bit for bit their
        cascade in direct form I: y = (b * x - a[1:] * y) / a[0], rounded to "nearest" (halves up)
        or by "feedback" (down, the remainder carried to the next sample). No coefficient is further
        than `coefficient_error` from its ideal value times a[0].
        Any other stage gives `rounding` and `error`, its largest distance from its twin in LSB.
        """
        raise NotImplementedError

    def process(self, source: Samples, target: "Samples | None" = None) -> None:
        """Filter `source` into `target`, or in place. The first sample ever sets the rest level."""
        if target is None:
            target = source
        check_block(source)
        check_block(target)
        if len(target) < len(source):
            raise ValueError("the target block is shorter than the source")
        if source and not self._primed:
            self.prime(source[0])
            self._primed = True
        self.kernel(self.state, source, target, 0, len(source))
