"""The default notch: it subtracts a sine wave that is kept in step with the hum."""

from embecg._viper import const, micropython, ptr32, words
from embecg.filters import hum_tracker
from embecg.filters.hum_tracker import follow
from embecg.setup import Setup
from embecg.stage import Stage
from embecg.trigonometry import ONE, quantise, sin_cos

_LIMIT = const(0x7FFFFF)
_USUAL_SWING = const(1 << 19)
_LARGEST_SWING = const(1 << 20)
_LEAST_NOISE = const(16)
_BLOCK_MS = const(160)
# A trapezoid 100 ms wide at half height is blind 10 Hz away, where the other mains is.
_WINDOW_MS = const(120)
_RAMP_MS = const(20)

# The head of the tracker's state, which is where this stage's state begins.
_SEEN_RE = const(0)
_SEEN_IM = const(1)
_NOISE = const(2)
_BEFORE = const(3)
_FIRST = const(4)
_COEFFICIENT = const(5)
_TRACKER = const(37)

_HEAD = const(_TRACKER)
_LEVEL = const(_TRACKER + 1)
_WINDOW = const(_TRACKER + 2)
_END = const(_TRACKER + 3)  # of the block; the window's 12-bit weights follow
_SHIFT = const(_TRACKER + 4)
_STRIDE = const(_TRACKER + 5)
_INNER = const(_TRACKER + 6)  # Q8
_STEP = const(_TRACKER + 7)
_TERMS = const(_TRACKER + 8)
_BLOCK = const(_TRACKER + 9)  # the output less the level


@micropython.viper
def _measure(state: ptr32) -> int:
    low = state[_WINDOW]
    high = state[_END] - 1
    # One set of weights is even and the other odd, so each pair of samples takes two products.
    width = state[_END] - low
    re = im = 0
    while low < high:
        early = state[low]
        late = state[high]
        re += ((early + late) >> 1) * state[low + width] >> 6
        im += ((early - late) >> 1) * state[high + width] >> 6
        low += 1
        high -= 1
    if low == high:
        re += state[low] * state[low + width] >> 7
    state[_SEEN_RE] = re >> state[_SHIFT]
    state[_SEEN_IM] = im >> state[_SHIFT]

    # A third difference with zeros at 0 Hz and at the mains sees all that is not hum.
    one = state[_STRIDE]
    two = one + one
    three = two + one
    inner = state[_INNER]
    step = state[_STEP]
    last = state[_END] - three
    low = state[_WINDOW]
    rough = 0
    while low < last:
        high = ((state[low + one] - state[low + two]) * inner >> 8) + state[low + three]
        high -= state[low]
        rough += (high >> 31) ^ high
        low += step
    if rough > state[_TERMS] * _LARGEST_SWING:
        rough = state[_TERMS] * _LARGEST_SWING
    state[_NOISE] = (rough << 4) // state[_TERMS] + (_LEAST_NOISE << 4)
    return rough


@micropython.viper
def _cancel(state: ptr32, source: ptr32, target: ptr32, start: int, stop: int) -> int:
    saturated = y = 0
    while start < stop:
        before = state[_BEFORE]
        hum = state[_FIRST]
        twice_cos = state[_COEFFICIENT]
        level = state[_LEVEL]
        # Kept this far from the rails, the level lets one test stand before both clamps.
        if level > _LIMIT - _USUAL_SWING:
            level = _LIMIT - _USUAL_SWING
        elif level < _USUAL_SWING - _LIMIT:
            level = _USUAL_SWING - _LIMIT
        offset = state[_HEAD] - start
        pause = state[_END] - offset
        if pause > stop:
            pause = stop
        while start < pause:
            y = source[start] - ((hum + 8) >> 4)
            target[start] = y
            swing = y - level
            if ((swing >> 19) + 1) >> 1:  # beyond the usual, either way
                if swing > _LARGEST_SWING:
                    swing = _LARGEST_SWING
                elif swing < -_LARGEST_SWING:
                    swing = -_LARGEST_SWING
                if y > _LIMIT:
                    target[start] = _LIMIT
                    saturated += 1
                elif y < -_LIMIT - 1:
                    target[start] = -_LIMIT - 1
                    saturated += 1
            state[start + offset] = swing
            ahead = (((hum >> 12) * twice_cos + ((hum & 0xFFF) * twice_cos >> 12)) >> 6) - before
            before = hum
            hum = ahead
            start += 1
        if start + offset == state[_END]:
            state[_HEAD] = _BLOCK
            state[_LEVEL] = y
            _measure(state)
            follow(state)
        else:
            state[_HEAD] = start + offset
            state[_BEFORE] = before
            state[_FIRST] = hum
    return saturated


def _weights(setup: Setup, length: int) -> tuple[list[list[int]], int]:
    """What turns a window into the hum's phasor, and the number of their fractional bits.

    Weighted least squares on first differences, the differencing folded into the weights so that
    they sum to exactly zero.
    """
    ramp = setup.samples(_RAMP_MS)
    half_sine, half_cosine = sin_cos(setup.mains, 2 * setup.fs)
    step_sine, step_cosine = 2 * half_sine * half_cosine // ONE, ONE - 2 * half_sine**2 // ONE
    sine, cosine = sin_cos(setup.mains * (2 - length), 2 * setup.fs)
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


class TrackingNotch(Stage):
    """Takes out up to 2 ** 19 counts of hum within 1.1 Hz of the mains, without delay.

    The signal itself is not filtered, so nothing rings, and without hum it passes bit for bit.
    """

    def __init__(self, setup: Setup) -> None:
        fs, mains = setup.fs, setup.mains
        length, width = setup.samples(_BLOCK_MS), setup.samples(_WINDOW_MS)
        end = _BLOCK + length
        self.kernel = _cancel
        self._sine = abs(sin_cos(mains, fs)[0])
        state = self.state = words(end + width)
        state[_WINDOW], state[_END] = end - width, end
        hum_tracker.prepare(state, setup, length, width)
        (even, odd), bits = _weights(setup, width)
        for n in range((width + 1) // 2):
            state[end + width - 1 - n] = odd[n]
            state[end + n] = even[n]
        state[_SHIFT] = bits - 11

        stride = state[_STRIDE] = max(1, (4 * fs + 9 * mains) // (18 * mains))  # 2/9 of a cycle
        state[_INNER] = quantise(ONE + 2 * sin_cos(mains * stride, fs)[1], ONE, 8)
        # A step that is prime to the stride still touches every sample.
        step = state[_STEP] = 1 if fs < 200 else 3 - stride % 2
        state[_TERMS] = len(range(0, width - 3 * stride, step))
        if 5 <= fs - 2 * mains < 15:  # here the third difference makes too much of slow waves
            state[_TERMS] *= 2

    def prime(self, level: int) -> int:
        hum_tracker.forget(self.state)
        self.state[_HEAD] = _BLOCK
        self.state[_LEVEL] = level
        return level

    def formats(self) -> dict[str, object]:
        # Every error but the last rounding is a share of the hum, counted here at the largest,
        # 2 ** 19. Rotation and slip are good to 2 ** -13 a block and the tracker remembers 16
        # blocks. The oscillator's start is good to 2 ** -12 and its coefficient to 2 ** -18 a
        # sample, and its recursion magnifies both. Fading the hum in doubles the lot.
        # Hum beyond the largest clips the measurement, and the reasoning does not cover it.
        length = self.state[_END] - _BLOCK
        magnified = min(length * ONE, ONE * ONE // max(1, self._sine)) * (128 + 2 * length) // ONE
        return {
            "rounding": "nearest",
            "error": _LEAST_NOISE + 2 * (2 * 16 * 64 + magnified),
            "error_without_hum": _LEAST_NOISE,
            "largest_hum": _USUAL_SWING,
            "state": "24-bit phasors and oscillator in Q4, Q20 frequency, Q15 gains, 21-bit window",
            "saturates": True,
        }
