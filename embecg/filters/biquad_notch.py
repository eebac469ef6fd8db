"""A fixed second-order mains notch for any rate."""

from embecg._viper import const, micropython, ptr32, words
from embecg.setup import Setup
from embecg.stage import Stage
from embecg.trigonometry import ONE, quantise, sin_cos

_BITS = const(15)
_LIMIT = const(0x7FFFFF)
_WIDTH_HZ = const(4)

_GAIN = const(0)
_A1 = const(1)
_A2 = const(2)
_FIRST_ORDER = const(3)
_X1 = const(4)
_X2 = const(5)
_HUM1 = const(6)
_HUM2 = const(7)


@micropython.viper
def _notch(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    gain = state[_GAIN]
    a1 = state[_A1]
    a2 = state[_A2]
    hum1 = state[_HUM1]
    hum2 = state[_HUM2]
    saturated = 0
    while start < stop:
        x = source[start]
        change = state[_X2] - x
        state[_X2] = x if state[_FIRST_ORDER] else state[_X1]
        state[_X1] = x
        # The products need 42 bits, so each is split at bit 12.
        low = gain * (change & 0xFFF) - a1 * (hum1 & 0xFFF) - a2 * (hum2 & 0xFFF)
        high = gain * (change >> 12) - a1 * (hum1 >> 12) - a2 * (hum2 >> 12)
        hum2 = hum1
        hum1 = (high + (low >> 12) + 4) >> 3
        x += hum1
        if x > _LIMIT:
            x = _LIMIT
            saturated += 1
        elif x < -_LIMIT - 1:
            x = -_LIMIT - 1
            saturated += 1
        target[start] = x
        start += 1
    state[_HUM1] = hum1
    state[_HUM2] = hum2
    return saturated


class BiquadNotch(Stage):
    """The input less a 4 Hz band around the mains; first-order where that is half the rate."""

    def __init__(self, setup: Setup) -> None:
        sine, cosine = sin_cos(_WIDTH_HZ, 2 * setup.fs)
        self.kernel = _notch
        state = self.state = words(_HUM2 + 1)
        state[_GAIN] = quantise(sine, sine + cosine, _BITS)
        pole = (1 << _BITS) - 2 * state[_GAIN]
        if setup.fs == 2 * setup.mains:
            state[_FIRST_ORDER], state[_A1] = 1, pole
        else:
            centre = sin_cos(setup.mains, setup.fs)[1]
            state[_A1] = quantise(-2 * centre * cosine, (sine + cosine) * ONE, _BITS)
            state[_A2] = pole

    def prime(self, level: int) -> int:
        self.state[_X1] = self.state[_X2] = level
        self.state[_HUM1] = self.state[_HUM2] = 0
        return level

    def formats(self) -> dict[str, object]:
        one, gain, a1, a2 = 1 << _BITS, self.state[_GAIN], self.state[_A1], self.state[_A2]
        b = (one - gain, a1 + gain, 0) if self.state[_FIRST_ORDER] else (one - gain, a1, a2 + gain)
        return {
            "sections": [(b, (one, a1, a2), "nearest")],
            "coefficient_error": 1,
            "state": "24-bit inputs, 25-bit hum",
            "saturates": True,
        }
