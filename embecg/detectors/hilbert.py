"""Beats as humps in the squared Hilbert envelope of the band-passed ECG."""

from embecg._viper import const, micropython, ptr32, words
from embecg.detectors.thresholds import AdaptiveThresholds
from embecg.filters.boxcar import LessMovingMean, MovingMean
from embecg.setup import Setup, ring_size
from embecg.stage import Stage

# Written by tools/generate.py from layout.py: SQUARED_ENVELOPE.
_LARGEST_ROOT = const(46340)
_STEP = const(0)
_MASK = const(1)
_HEAD = const(2)
_RING = const(3)
_WORDS = const(3)


@micropython.viper
def _envelope(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    step = state[_STEP]
    mask = state[_MASK]
    head = state[_HEAD]
    saturated = 0
    while start < stop:
        x = source[start]
        if x > _LARGEST_ROOT:
            x = _LARGEST_ROOT
            saturated += 1
        elif x < -_LARGEST_ROOT:
            x = -_LARGEST_ROOT
            saturated += 1
        state[_RING + head] = x
        h = 3 * (state[_RING + ((head - 10 * step) & mask)] - x)
        h += 25 * state[_RING + ((head - 8 * step) & mask)]
        h += 150 * state[_RING + ((head - 6 * step) & mask)]
        h -= 150 * state[_RING + ((head - 4 * step) & mask)]
        h -= 25 * state[_RING + ((head - 2 * step) & mask)]
        delayed = state[_RING + ((head - 5 * step) & mask)]
        # h is Q8 and has 25 bits, so it is squared in two parts, without the square of the low one.
        high = h >> 10
        h_squared = high * high + ((high * (h & 1023)) >> 9)
        target[start] = (((delayed * delayed) >> 4) + h_squared + 32) >> 6
        head = (head + 1) & mask
        start += 1
    state[_HEAD] = head
    return saturated


@micropython.viper
def _prime(state: ptr32, level: int) -> int:
    """In viper because the square may pass 2 ** 30, where a Python integer would allocate."""
    x = level if level < _LARGEST_ROOT else _LARGEST_ROOT
    if x < -_LARGEST_ROOT:
        x = -_LARGEST_ROOT
    for i in range(state[_MASK] + 1):
        state[_RING + i] = x
    return (((x * x) >> 4) + 32) >> 6


class SquaredEnvelope(Stage):
    """(x * x + h * h) / 1024, where h is the Hilbert transform of x, and x is clamped to ±46340.

    The transformer is the maximally flat FIR of six taps, (3, 25, 150) / 256 and their negatives,
    at odd multiples of `step`. It is within 5 % from 1/8 to 3/8 of the rate over `step`.
    """

    def __init__(self, step: int) -> None:
        size = ring_size(10 * step + 1)
        self.kernel, self.prime_kernel = _envelope, _prime
        self.state = words(_WORDS + size)
        self.state[_STEP], self.state[_MASK] = step, size - 1
        self.delay = 5 * step

    def formats(self) -> dict[str, object]:
        return {"rounding": "nearest", "error": 1, "state": "17-bit ring", "saturates": True}


class Hilbert(AdaptiveThresholds):
    def __init__(self, setup: Setup) -> None:
        stages: list[tuple[str, Stage]] = [
            ("smooth-1", MovingMean(setup.samples(20))),
            ("smooth-2", MovingMean(setup.samples(20))),
            ("bandpass", LessMovingMean(setup.samples(80))),
            ("envelope", SquaredEnvelope(setup.samples(14))),
            ("window", MovingMean(setup.samples(80))),
        ]
        super().__init__(setup, stages)
