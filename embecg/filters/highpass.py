"""Baseline removal by a first-order Butterworth high-pass."""

from embecg._viper import const, micropython, ptr32, words
from embecg.setup import Setup
from embecg.stage import Stage
from embecg.trigonometry import quantise, sin_cos

# Written by tools/generate.py from layout.py: HIGHPASS.
_LIMIT = const(0x7FFFFF)
_LEAK = const(0)
_LAST_X = const(1)
_LAST_Y = const(2)
_REMAINDER = const(3)
_WORDS = const(4)

_BITS = const(22)


@micropython.viper
def _highpass(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """y += dx - leak * (dx + 2 * y), where dx is the input's step. Only the output saturates."""
    leak = state[_LEAK]
    last_x = state[_LAST_X]
    y = state[_LAST_Y]
    remainder = state[_REMAINDER]
    saturated = 0
    while start < stop:
        x = source[start]
        kept = x - last_x + y
        last_x = x
        # leak * lost needs 43 bits, so it is made of two products, split at bit 12.
        lost = 0 - kept - y
        low = (lost & 0xFFF) * leak + remainder
        high = (lost >> 12) * leak + (low >> 12)
        remainder = ((high & 0x3FF) << 12) | (low & 0xFFF)
        y = kept + (high >> 10)
        if y > _LIMIT:
            target[start] = _LIMIT
            saturated += 1
        elif y < -_LIMIT - 1:
            target[start] = -_LIMIT - 1
            saturated += 1
        else:
            target[start] = y
        start += 1
    state[_LAST_X] = last_x
    state[_LAST_Y] = y
    state[_REMAINDER] = remainder
    return saturated


@micropython.viper
def _prime(state: ptr32, level: int) -> int:
    state[_LAST_X] = level
    state[_LAST_Y] = state[_REMAINDER] = 0
    return 0


class Highpass(Stage):
    """-3 dB at the cut-off. Carrying the remainder lets the output settle at exactly zero."""

    def __init__(self, setup: Setup, cutoff_millihertz: int = 500) -> None:
        if not isinstance(cutoff_millihertz, int) or not 50 <= cutoff_millihertz <= 1000:
            raise ValueError(
                f"cutoff_millihertz must be whole, 50 to 1000, not {cutoff_millihertz}"
            )
        sine, cosine = sin_cos(cutoff_millihertz, 2000 * setup.fs)
        self.kernel, self.prime_kernel = _highpass, _prime
        self.state = words(_WORDS)
        self.state[_LEAK] = quantise(sine, sine + cosine, _BITS)

    def formats(self) -> dict[str, object]:
        one, leak = 1 << _BITS, self.state[_LEAK]
        return {
            "sections": [((one - leak, leak - one), (one, 2 * leak - one), "feedback")],
            "coefficient_error": 1,
            "state": "25-bit output before saturation, 22-bit remainder",
            "saturates": True,
        }
