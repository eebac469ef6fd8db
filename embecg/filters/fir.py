"""A general FIR filter, and the Hamming low-pass that is built on it."""

from embecg._viper import const, fill, micropython, new_state, ptr32
from embecg.setup import Setup
from embecg.stage import Stage
from embecg.trigonometry import ONE, quantise, sin_cos

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# Written by tools/generate.py from layout.py: FIR.
_LIMIT = const(0x7FFFFF)
_MOST_TAPS = const(2048)
_FEWEST_TAP_BITS = const(13)
_MOST_TAP_BITS = const(24)
_TAPS_WEIGHT = const(524288)
_LENGTH = const(0)
_SHIFT = const(1)
_GAIN = const(2)
_RING_AT = const(3)
_HEAD = const(4)
_TAPS = const(5)
_WORDS = const(5)

MOST_TAPS = const(_MOST_TAPS)
FEWEST_BITS = const(_FEWEST_TAP_BITS)
MOST_BITS = const(_MOST_TAP_BITS)
LARGEST_WEIGHT = const(_TAPS_WEIGHT)

_HAMMING_BITS = const(17)
_HAMMING_HALF_MS = const(84)


@micropython.viper
def _convolve(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    """y = sum of tap * x, rounded to nearest and saturated.

    The sum needs 43 bits, so each sample is split at bit 12 and each part has its own sum.
    """
    length = state[_LENGTH]
    ring = state[_RING_AT]
    shift = state[_SHIFT]
    head = state[_HEAD]
    saturated = 0
    while start < stop:
        state[ring + head] = state[ring + length + head] = source[start]
        head += 1
        if head >= length:
            head = 0
        high = 1 << (shift - 1)
        low = 0
        to_sample = ring + head - _TAPS
        for at in range(_TAPS, _TAPS + length):
            x = state[at + to_sample]
            tap = state[at]
            high += (x >> 12) * tap
            low += (x & 0xFFF) * tap
        y = (high + (low >> 12)) >> shift
        if y > _LIMIT:
            y = _LIMIT
            saturated += 1
        elif y < -_LIMIT - 1:
            y = -_LIMIT - 1
            saturated += 1
        target[start] = y
        start += 1
    state[_HEAD] = head
    return saturated


@micropython.viper
def _amplified(state: ptr32, level: int) -> int:
    """The sum of _convolve, where every sample is `level`."""
    gain = state[_GAIN]
    high = (level >> 12) * gain + (1 << (state[_SHIFT] - 1))
    return (high + ((level & 0xFFF) * gain >> 12)) >> state[_SHIFT]


def _prime(state: ptr32, level: int) -> int:
    fill(state, state[_RING_AT], state[_RING_AT] + 2 * state[_LENGTH], level)
    state[_HEAD] = 0
    return max(-_LIMIT - 1, min(_LIMIT, _amplified(state, level)))


class Fir(Stage):
    """Whole `taps` over 2 ** `bits`, newest sample first."""

    _coefficient_error = 0

    def __init__(self, taps: "Sequence[int]", bits: int) -> None:
        if not 1 <= len(taps) <= MOST_TAPS:
            raise ValueError(f"an FIR filter has 1 to {MOST_TAPS} taps, not {len(taps)}")
        if not FEWEST_BITS <= bits <= MOST_BITS:
            raise ValueError(f"taps have {FEWEST_BITS} to {MOST_BITS} fractional bits, not {bits}")
        if sum(abs(tap) for tap in taps) > LARGEST_WEIGHT:
            raise ValueError(f"taps whose sizes sum to over {LARGEST_WEIGHT} overflow 32 bits")
        self.kernel, self.prime_kernel = _convolve, _prime
        state = self.state = new_state(_WORDS + len(taps), (_RING_AT, 2 * len(taps)))
        state[_LENGTH], state[_SHIFT], state[_GAIN] = len(taps), bits - 12, sum(taps)
        for k, tap in enumerate(taps):
            state[_TAPS + len(taps) - 1 - k] = tap
        self.delay = (len(taps) - 1) // 2

    def formats(self) -> dict[str, object]:
        taps = list(self.state[_TAPS : _TAPS + self.state[_LENGTH]])[::-1]
        return {
            "sections": [(taps, (1 << (self.state[_SHIFT] + 12),), "nearest")],
            "coefficient_error": self._coefficient_error,
            "state": "24-bit ring, 43-bit sum in two words",
            "saturates": True,
        }


def hamming_taps(half: int, cycles: int, samples: int, bits: int) -> list[int]:
    """The 2 * half + 1 taps of a low-pass that cuts off at `cycles` in `samples`.

    Their running sum is rounded, not each tap, so that they add up to exactly 2 ** bits.
    """
    side = [
        sin_cos(cycles * k, samples)[0] // k * (27 * ONE + 23 * sin_cos(k, 2 * half)[1]) // 50
        for k in range(half, 0, -1)
    ]
    middle = 2 * 3126535 * cycles * ONE * ONE // (995207 * samples)  # 3126535 / 995207 is pi
    whole = middle + 2 * sum(side)
    taps, total, rounded = [], 0, 0
    for tap in side:
        total += tap
        taps.append(quantise(total, whole, bits) - rounded)
        rounded += taps[-1]
    return taps + [(1 << bits) - 2 * rounded] + taps[::-1]


class Hamming(Fir):
    """A linear-phase low-pass, 168 ms long: 43 taps at 250 Hz. It is -6 dB at `cutoff_hz`."""

    _coefficient_error = 1

    def __init__(self, setup: Setup, cutoff_hz: int = 25) -> None:
        highest = (setup.fs - 1) // 2
        if not isinstance(cutoff_hz, int) or not 10 <= cutoff_hz <= highest:
            raise ValueError(f"cutoff_hz must be whole, from 10 to {highest}, not {cutoff_hz}")
        taps = hamming_taps(setup.samples(_HAMMING_HALF_MS), cutoff_hz, setup.fs, _HAMMING_BITS)
        super().__init__(taps, _HAMMING_BITS)
