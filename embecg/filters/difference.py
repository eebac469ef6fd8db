"""The six difference operators."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.setup import Setup, ring_size
from embecg.stage import Stage

# Written by tools/generate.py from layout.py: DIFFERENCE.
_LIMIT = const(0x7FFFFF)
_SHIFT = const(0)
_STEP = const(1)
_MASK = const(2)
_HEAD = const(3)
_TAPS = const(4)
_TAPS_LENGTH = const(5)
_RING = const(9)
_WORDS = const(9)


@micropython.viper
def _difference(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """y = sum of taps[k] * x[n - k * step] / 2 ** shift, rounded to nearest and saturated.

    The sum has 27 bits. It is written out, which spares the cost of a loop.
    """
    shift = state[_SHIFT]
    half = (1 << shift) >> 1
    step = state[_STEP]
    mask = state[_MASK]
    head = state[_HEAD]
    saturated = 0
    while start < stop:
        x = source[start]
        state[_RING + head] = x
        back = head - step
        y = half + state[_TAPS] * x + state[_TAPS + 1] * state[_RING + (back & mask)]
        back -= step
        y += state[_TAPS + 2] * state[_RING + (back & mask)]
        back -= step
        y += state[_TAPS + 3] * state[_RING + (back & mask)]
        y = (y + state[_TAPS + 4] * state[_RING + ((back - step) & mask)]) >> shift
        if y > _LIMIT:
            y = _LIMIT
            saturated += 1
        elif y < -_LIMIT - 1:
            y = -_LIMIT - 1
            saturated += 1
        target[start] = y
        head = (head + 1) & mask
        start += 1
    state[_HEAD] = head
    return saturated


def _prime(state: ptr32, level: int) -> int:
    fill(state, _RING, _RING + state[_MASK] + 1, level)
    return 0


class _Difference(Stage):
    """y[n] = sum of TAPS[k] * x[n - k * step], over 2 ** SHIFT."""

    TAPS: tuple[int, ...]
    SHIFT = 0

    def __init__(self, setup: Setup, step: int = 1) -> None:
        if not 1 <= step <= setup.fs:
            raise ValueError(f"step must be from 1 to {setup.fs} samples, not {step}")
        size = ring_size((_TAPS_LENGTH - 1) * step + 1)
        self.kernel, self.prime_kernel = _difference, _prime
        state = self.state = words(_WORDS + size)
        for k, tap in enumerate(self.TAPS):
            state[_TAPS + k] = tap
        state[_SHIFT], state[_STEP], state[_MASK] = self.SHIFT, step, size - 1
        self.delay = (len(self.TAPS) - 1) * step // 2

    def formats(self) -> dict[str, object]:
        step = self.state[_STEP]
        taps = [0] * ((len(self.TAPS) - 1) * step + 1)
        for k in range(len(self.TAPS)):
            taps[k * step] = self.state[_TAPS + k]
        return {
            "sections": [(taps, (1 << self.SHIFT,), "nearest")],
            "coefficient_error": 0,
            "state": "24-bit ring",
            "saturates": True,
        }


class Backward(_Difference):
    """x[n] - x[n - step]."""

    TAPS = (1, -1)


class Central(_Difference):
    """Half the difference across two steps."""

    TAPS = (1, 0, -1)
    SHIFT = 1


class FivePoint(_Difference):
    """A smoothed slope over four steps, as in Pan and Tompkins' detector."""

    TAPS = (2, 1, 0, -1, -2)
    SHIFT = 3


class FivePointInner(_Difference):
    """A smoothed slope over four steps that weighs the inner pair most."""

    TAPS = (1, 2, 0, -2, -1)
    SHIFT = 3


class Second(_Difference):
    """The curvature over two steps."""

    TAPS = (1, -2, 1)


class SecondWide(_Difference):
    """The curvature over four steps."""

    TAPS = (1, 0, -2, 0, 1)
    SHIFT = 2
