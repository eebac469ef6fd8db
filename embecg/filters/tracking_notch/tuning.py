"""Writes the words that depend on the mains frequency. For construction: it allocates."""

from embecg._viper import const, ptr32
from embecg.setup import Setup
from embecg.trigonometry import ONE, quantise, sin_cos

# Written by tools/generate.py from layout.py: NOTCH.
_FIRST_HZ = const(50)
_HZ_APART = const(10)
_LENGTH = const(0)
_WIDTH = const(1)
_ODD_AT = const(9)
_HALF_SAMPLES = const(40)
_HALF_SAMPLES_LENGTH = const(3)
_REACH = const(49)
_NOMINAL = const(51)
_LINEAR = const(53)
_QUADRATIC = const(55)
_NOMINAL_COSINES = const(57)
_NOMINAL_SINES = const(63)
_STRIDE = const(69)
_INNER = const(71)
_STEP = const(73)
_TERMS = const(75)
_SHIFT = const(77)
_EVEN = const(79)

_REACH_MILLIHERTZ = const(1100)
# The window is then a trapezoid 100 ms wide at half height: blind 10 Hz away, at the other mains.
_RAMP_MS = const(20)


def tune(state: ptr32, setup: Setup, tuning: int) -> None:
    fs, length, width = setup.fs, state[_LENGTH], state[_WIDTH]
    mains, angles = _FIRST_HZ + _HZ_APART * tuning, _HALF_SAMPLES_LENGTH * tuning
    # At most half the way to half the rate, where the hum would meet its own alias.
    reach = min(_REACH_MILLIHERTZ, 250 * abs(fs - 2 * mains))
    # 710 / 113 is 2 pi.
    state[_REACH + tuning] = quantise(710 * reach * length, 113 * 1000 * fs, 20)
    sine, cosine = sin_cos(mains, fs)
    state[_NOMINAL + tuning] = quantise(2 * cosine, ONE, 18)
    state[_LINEAR + tuning] = quantise(2 * sine, ONE * length, 18)
    state[_QUADRATIC + tuning] = quantise(cosine, ONE * length * length, 18)
    for which in range(_HALF_SAMPLES_LENGTH):
        sine, cosine = sin_cos(mains * state[_HALF_SAMPLES + which], 2 * fs)
        state[_NOMINAL_COSINES + angles + which] = quantise(cosine, ONE, 15)
        state[_NOMINAL_SINES + angles + which] = quantise(sine, ONE, 15)

    stride = max(1, (4 * fs + 9 * mains) // (18 * mains))  # 2/9 of a cycle
    state[_STRIDE + tuning] = stride
    state[_INNER + tuning] = quantise(ONE + 2 * sin_cos(mains * stride, fs)[1], ONE, 8)
    # A step that is prime to the stride still touches every sample.
    step = state[_STEP + tuning] = 1 if fs < 200 else 3 - stride % 2
    state[_TERMS + tuning] = len(range(0, width - 3 * stride, step))
    if 5 <= fs - 2 * mains < 15:  # here the third difference makes too much of slow waves
        state[_TERMS + tuning] *= 2

    (even, odd), bits = _weights(setup, mains, width)
    half = (width + 1) // 2
    for n in range(half):
        state[_EVEN + tuning * half + n] = even[n]
        state[state[_ODD_AT] + tuning * half + n] = odd[n]
    state[_SHIFT + tuning] = bits - 11


def _weights(setup: Setup, mains: int, length: int) -> tuple[list[list[int]], int]:
    """What turns a window into the hum's phasor, and the number of their fractional bits.

    Weighted least squares on first differences, the differencing folded into the weights so that
    they sum to exactly zero.
    """
    ramp = setup.samples(_RAMP_MS)
    half_sine, half_cosine = sin_cos(mains, 2 * setup.fs)
    step_sine, step_cosine = 2 * half_sine * half_cosine // ONE, ONE - 2 * half_sine**2 // ONE
    sine, cosine = sin_cos(mains * (2 - length), 2 * setup.fs)
    tables, energies = [[0], [0]], [0, 0]
    for n in range(1, length):
        for part, wave in enumerate((sine, cosine)):
            tables[part].append(min(n, ramp, length - n) * wave)
            energies[part] += tables[part][n] * wave // ONE
        sine, cosine = (
            (sine * step_cosine + cosine * step_sine) // ONE,
            (cosine * step_cosine - sine * step_sine) // ONE,
        )
    for part, table in enumerate(tables):
        # Near half the rate one of the two all but vanishes: do not blow up its noise.
        divisor = max(energies[part], sum(energies) // 16) * 2 * half_sine // ONE
        tables[part] = [(value << 28) // divisor for value in table] + [0]
    peak = max(abs(table[n + 1] - table[n]) for table in tables for n in range(length))
    drop = 1
    while peak >> drop >= 2047:
        drop += 1
    tables = [[((value >> (drop - 1)) + 1) >> 1 for value in table] for table in tables]
    return [[table[n + 1] - table[n] for n in range(length)] for table in tables], 28 - drop
