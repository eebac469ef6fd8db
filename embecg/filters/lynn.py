"""Lynn's comb notch: the delayed input, less two comb band-passes in series."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.setup import Setup
from embecg.stage import Stage

# Written by tools/generate.py from layout.py: LYNN.
_LIMIT = const(0x7FFFFF)
_LAG = const(0)
_SIGN = const(1)
_SPAN = const(2)
_WIDTH = const(3)
_DIVISOR = const(4)
_DELAY = const(5)
_HEAD = const(6)
_PHASE = const(7)
_RECENT_SUM = const(8)
_RECENT = const(9)
_SLOPE = const(28)
_SLOPE_REST = const(47)
_BAND = const(66)
_BAND_REST = const(85)
_INPUTS = const(104)
_KEPT = const(6)
_KEPT_END = const(104)
_WORDS = const(104)


@micropython.viper
def _comb(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """y = x[n - delay] - sign * band / divisor, rounded to nearest and saturated, where

    change = x[n] - 2 * x[n - span] + x[n - 2 * span], less its mean over `width` if there is one
    slope = sign * slope[n - lag] + change
    band = sign * band[n - lag] + slope

    Both sums are exact: each is kept as a quotient and a remainder.
    """
    lag = state[_LAG]
    sign = state[_SIGN]
    width = state[_WIDTH]
    divisor = state[_DIVISOR]
    length = 2 * state[_SPAN]
    head = state[_HEAD]
    phase = state[_PHASE]
    saturated = 0
    while start < stop:
        x = source[start]
        change = x + state[_INPUTS + head] - (state[_INPUTS + (head + state[_SPAN]) % length] << 1)
        state[_INPUTS + head] = x
        if width:
            state[_RECENT_SUM] += change - state[_RECENT + phase]
            state[_RECENT + phase] = change
            middle = (phase + (width >> 1) + 1) % width
            change = width * state[_RECENT + middle] - state[_RECENT_SUM]

        slope_rest = sign * state[_SLOPE_REST + phase] + change
        carry = slope_rest // divisor
        slope_rest -= carry * divisor
        slope = sign * state[_SLOPE + phase] + carry
        state[_SLOPE_REST + phase] = slope_rest
        state[_SLOPE + phase] = slope

        band_rest = sign * state[_BAND_REST + phase] + slope_rest
        carry = band_rest // divisor
        band_rest -= carry * divisor
        band = sign * state[_BAND + phase] + slope + carry
        state[_BAND_REST + phase] = band_rest
        state[_BAND + phase] = band

        # With alternating teeth the middle one is negative, so the band-pass is added.
        y = state[_INPUTS + (head + length - state[_DELAY]) % length] - sign * band
        y += ((divisor >> 1) - sign * band_rest) // divisor
        if y > _LIMIT:
            y = _LIMIT
            saturated += 1
        elif y < -_LIMIT - 1:
            y = -_LIMIT - 1
            saturated += 1
        target[start] = y
        head += 1
        if head >= length:
            head = 0
        phase += 1
        if phase >= lag:
            phase = 0
        start += 1
    state[_HEAD] = head
    state[_PHASE] = phase
    return saturated


def _prime(state: ptr32, level: int) -> int:
    fill(state, _KEPT, _KEPT_END, 0)
    fill(state, _INPUTS, _INPUTS + 2 * state[_SPAN], level)
    return level


class Lynn(Stage):
    """Linear phase, stop bands 2 Hz wide, and a second's delay.

    With an even number of samples to a mains cycle it stops the mains and its odd harmonics. With
    an odd number it stops all harmonics, and would stop 0 Hz too: a cycle's mean is taken off the
    comb's input first, which keeps the baseline.
    """

    def __init__(self, setup: Setup) -> None:
        fs, cycle = setup.fs, setup.fs // setup.mains
        if fs % setup.mains:
            raise ValueError(f"lynn needs a rate that is a multiple of {setup.mains} Hz, not {fs}")
        lag, sign, width = (cycle, 1, cycle) if cycle % 2 else (cycle // 2, -1, 0)
        teeth = fs // lag
        self.kernel, self.prime_kernel = _comb, _prime
        self.delay = fs - lag + width // 2
        state = self.state = words(_WORDS + 2 * fs)
        state[_LAG], state[_SIGN], state[_SPAN], state[_WIDTH] = lag, sign, fs, width
        state[_DIVISOR], state[_DELAY] = teeth * teeth * max(1, width), self.delay

    def formats(self) -> dict[str, object]:
        lag, sign, width = self.state[_LAG], self.state[_SIGN], self.state[_WIDTH]
        teeth, taps = self.state[_SPAN] // lag, [0] * (2 * self.delay + 1)
        for k in range(1 - teeth, teeth):
            weight, middle = (teeth - abs(k)) * (sign if k % 2 else 1), self.delay + k * lag
            taps[middle] -= weight * max(1, width)
            for n in range(width):
                taps[middle - width // 2 + n] += weight
        taps[self.delay] += self.state[_DIVISOR]
        return {
            "sections": [(taps, (self.state[_DIVISOR],), "nearest")],
            "coefficient_error": 0,
            "state": "24-bit ring, running sums as quotient and remainder",
            "saturates": True,
        }
