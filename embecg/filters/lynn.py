"""Lynn's comb notch: the delayed input, less two comb band-passes in series."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.setup import Setup
from embecg.stage import Stage

_LIMIT = const(0x7FFFFF)

_LAG = const(0)  # between the teeth of a comb
_SIGN = const(1)  # of one tooth against the last
_SPAN = const(2)  # of a comb
_WIDTH = const(3)  # of the mean that is taken off first; 0 for none
_DIVISOR = const(4)
_DELAY = const(5)
_INPUTS = const(6)  # where the ring of inputs starts; it runs to the end
_LENGTH = const(7)
# Cleared at rest.
_HEAD = const(8)
_PHASE = const(9)
_RECENT_SUM = const(10)
_ROWS = const(11)  # a row a phase
_RECENT = const(0)
_SLOPE = const(1)  # the two running sums pass 32 bits, so each is kept divided, with its remainder
_SLOPE_REST = const(2)
_SUM = const(3)
_SUM_REST = const(4)
_ROW = const(5)


@micropython.viper
def _comb(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    lag = state[_LAG]
    sign = state[_SIGN]
    width = state[_WIDTH]
    divisor = state[_DIVISOR]
    inputs = state[_INPUTS]
    length = state[_LENGTH]
    head = state[_HEAD]
    phase = state[_PHASE]
    saturated = 0
    while start < stop:
        x = source[start]
        change = x + state[inputs + head] - (state[inputs + (head + state[_SPAN]) % length] << 1)
        state[inputs + head] = x
        row = _ROWS + _ROW * phase
        if width:
            state[_RECENT_SUM] += change - state[row + _RECENT]
            state[row + _RECENT] = change
            middle = _ROWS + _ROW * ((phase + (width >> 1) + 1) % width)
            change = width * state[middle + _RECENT] - state[_RECENT_SUM]
        rest = sign * state[row + _SLOPE_REST] + change
        carry = rest // divisor
        rest -= carry * divisor
        whole = sign * state[row + _SLOPE] + carry
        state[row + _SLOPE_REST] = rest
        state[row + _SLOPE] = whole
        rest += sign * state[row + _SUM_REST]
        carry = rest // divisor
        rest -= carry * divisor
        whole += sign * state[row + _SUM] + carry
        state[row + _SUM_REST] = rest
        state[row + _SUM] = whole
        # With alternating teeth the middle one is negative, so the band-pass is added.
        x = state[inputs + (head + length - state[_DELAY]) % length] - sign * whole
        x += ((divisor >> 1) - sign * rest) // divisor
        if x > _LIMIT:
            x = _LIMIT
            saturated += 1
        elif x < -_LIMIT - 1:
            x = -_LIMIT - 1
            saturated += 1
        target[start] = x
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
        teeth, inputs = fs // lag, _ROWS + _ROW * lag
        self.kernel = _comb
        self.delay = fs - lag + width // 2
        state = self.state = words(inputs + 2 * fs)
        state[_LAG], state[_SIGN], state[_SPAN], state[_WIDTH] = lag, sign, fs, width
        state[_DIVISOR], state[_DELAY] = teeth * teeth * max(1, width), self.delay
        state[_INPUTS], state[_LENGTH] = inputs, 2 * fs

    def prime(self, level: int) -> int:
        fill(self.state, _HEAD, self.state[_INPUTS], 0)
        fill(self.state, self.state[_INPUTS], len(self.state), level)
        return level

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
