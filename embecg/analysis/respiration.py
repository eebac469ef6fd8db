"""Breathing from the height of the QRS complex, which follows the chest."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.analysis.module import Module
from embecg.setup import Setup
from embecg.trigonometry import ONE, quantise, sin_cos

# Written by tools/generate.py from layout.py: RESPIRATION, RESPIRATION_FIELDS, BEAT.
_ABSENT = const(-0x3FFFFFFF)
_GOOD_QUALITY = const(50)
_NORMAL = const(78)
_SUPRAVENTRICULAR = const(83)
_SLOWEST_BREATH = const(6)
_BREATH_RATES = const(35)
_FEWEST_HEIGHTS = const(24)
_TALLEST = const(448000)
_LONGEST_BREATH_GAP_MS = const(5000)
_FIELD = const(0)
_MASK = const(1)
_REACH = const(2)
_GAIN = const(3)
_MINUTE = const(4)
_BEATS = const(5)
_CLOCK = const(6)
_MEAN_RR = const(7)
_MEAN = const(8)
_SWING = const(9)
_REAL = const(10)
_IMAGINARY = const(45)
_POWER = const(80)
_SINES = const(115)
_SINES_LENGTH = const(64)
_KEPT = const(10)
_KEPT_END = const(115)
_WORDS = const(179)
_OUT_QRS_HEIGHT_UV = const(0)
_OUT_BREATH_RATE = const(1)
_OUT_FIELDS = ("qrs_height_uv", "breath_rate")
_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)
_BEAT_QUALITY = const(17)


@micropython.viper
def _strongest(state: ptr32, x: int) -> int:
    """A leaky Fourier transform at the beats' own times, up to half the heart rate."""
    turns = (state[_CLOCK] << 14) // (state[_MINUTE] >> 2)  # Q16 minutes
    best = rate = 0
    for k in range(_BREATH_RATES):
        angle = ((k + _SLOWEST_BREATH) * turns + 512) >> 10
        real = state[_REAL + k]
        real += ((x * state[_SINES + ((angle + 16) & 63)] >> 10) - real + 8) >> 4
        imaginary = state[_IMAGINARY + k]
        imaginary += ((x * state[_SINES + (angle & 63)] >> 10) - imaginary + 8) >> 4
        power = state[_POWER + k]
        power += (real * real + imaginary * imaginary - power) >> 4
        state[_REAL + k] = real
        state[_IMAGINARY + k] = imaginary
        state[_POWER + k] = power
        if power > best and (k + _SLOWEST_BREATH) * state[_MEAN_RR] <= 16 * 30000:
            best = power
            rate = k + _SLOWEST_BREATH
    return rate


@micropython.viper
def _height(state: ptr32, history: ptr32, r: int) -> int:
    mask = state[_MASK]
    highest = lowest = history[r & mask]
    for t in range(r - state[_REACH], r + state[_REACH] + 1):
        x = history[t & mask]
        if x > highest:
            highest = x
        elif x < lowest:
            lowest = x
    return highest - lowest


def _departure(state: ptr32, height: int) -> int:
    """From the mean height, in Q12 usual swings and at most 2, so that no artefact dominates."""
    if state[_BEATS] == 0:
        state[_MEAN] = height
        state[_SWING] = 0
    state[_BEATS] = min(state[_BEATS] + 1, _FEWEST_HEIGHTS)
    state[_MEAN] += (height - state[_MEAN] + 2) >> 2
    counts = height - state[_MEAN]
    state[_SWING] += (abs(counts) - state[_SWING] + 8) >> 4
    return 2 * max(-4096, min((counts << 11) // (state[_SWING] + 16), 4096))


def _breathe(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    rr = beat[_BEAT_RR_MS]
    if rr == _ABSENT or rr > _LONGEST_BREATH_GAP_MS:
        state[_BEATS] = 0
        fill(state, _KEPT, _KEPT_END, 0)
    else:
        state[_CLOCK] = (state[_CLOCK] + before) % state[_MINUTE]
        state[_MEAN_RR] += rr - (state[_MEAN_RR] >> 4)
    if beat[_BEAT_LABEL] != _NORMAL and beat[_BEAT_LABEL] != _SUPRAVENTRICULAR:
        return 0
    if beat[_BEAT_QUALITY] < _GOOD_QUALITY:
        return 0

    field = state[_FIELD]
    height = min(_height(state, history, r), _TALLEST)
    beat[field + _OUT_QRS_HEIGHT_UV] = (height * 2363 // state[_GAIN] + 4096) >> 13
    rate = _strongest(state, _departure(state, height))
    if rate != 0 and state[_BEATS] == _FEWEST_HEIGHTS and state[_SWING] > state[_MEAN] >> 9:
        beat[field + _OUT_BREATH_RATE] = rate
    return 0


class Respiration(Module):
    """`qrs_height_uv` is the respiration signal. `breath_rate`, 6 to 40 a minute, needs 24 beats
    and a height that swings by 0.2 %."""

    FIELDS = _OUT_FIELDS
    NEEDS = ("labels",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _breathe
        state = self.state = words(_WORDS)
        for i in range(_SINES_LENGTH):
            state[_SINES + i] = quantise(sin_cos(i, _SINES_LENGTH)[0], ONE, 10)
        state[_FIELD] = fields.index(_OUT_FIELDS[0])
        state[_MASK] = setup.history_mask
        state[_REACH] = setup.samples(48)
        state[_GAIN] = setup.gain
        state[_MINUTE] = 60 * setup.fs
        state[_MEAN_RR] = 16 * 800

    def formats(self) -> dict[str, object]:
        return {"state": "Q12 phasors, Q24 powers", "rounding": "nearest", "saturates": True}
