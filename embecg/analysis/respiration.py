"""Breathing from the height of the QRS complex, which follows the chest."""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.analysis.module import Module
from embecg.setup import Setup
from embecg.trigonometry import ONE, quantise, sin_cos

_BEAT_LABEL = const(11)
_BEAT_RR_MS = const(12)
_NORMAL = const(78)
_SUPRAVENTRICULAR = const(83)
_SLOWEST = const(6)  # breaths a minute
_RATES = const(35)
_FEWEST = const(24)
_LONGEST_MS = const(5000)
_TALLEST = const(28000)  # in units of 16 counts

_FIELD = const(0)
_MASK = const(1)
_REACH = const(2)
_GAIN = const(3)
_BEATS = const(4)
_CLOCK = const(5)  # in samples, modulo a minute
_MINUTE = const(6)
_MEAN_RR = const(7)  # Q4 ms
_MEAN = const(8)  # Q4
_SWING = const(9)  # Q4
_SINES = const(10)  # a turn in 64 steps, Q10
_BANK = const(74)  # for each rate a Q12 phasor and its mean power
_SIZE = const(_BANK + 3 * _RATES)
_REAL = const(0)
_IMAGINARY = const(1)
_POWER = const(2)


@micropython.viper
def _strongest(state: ptr32, x: int) -> int:
    """A leaky Fourier transform at the beats' own times, up to half the heart rate."""
    turns = (state[_CLOCK] << 14) // (state[_MINUTE] >> 2)  # Q16 minutes
    best = rate = 0
    for k in range(_RATES):
        slot = _BANK + 3 * k
        angle = ((k + _SLOWEST) * turns + 512) >> 10
        real = state[slot + _REAL]
        real += ((x * state[_SINES + ((angle + 16) & 63)] >> 10) - real + 8) >> 4
        imaginary = state[slot + _IMAGINARY]
        imaginary += ((x * state[_SINES + (angle & 63)] >> 10) - imaginary + 8) >> 4
        power = state[slot + _POWER]
        power += (real * real + imaginary * imaginary - power) >> 4
        state[slot + _REAL] = real
        state[slot + _IMAGINARY] = imaginary
        state[slot + _POWER] = power
        if power > best and (k + _SLOWEST) * state[_MEAN_RR] <= 16 * 30000:
            best = power
            rate = k + _SLOWEST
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


def _breathe(state: ptr32, history: ptr32, beat: ptr32, r: int, before: int, after: int) -> int:
    rr = beat[_BEAT_RR_MS]
    if before == 0 or rr > _LONGEST_MS:
        state[_BEATS] = 0
        fill(state, _BANK, _SIZE, 0)
    else:
        state[_CLOCK] = (state[_CLOCK] + before) % state[_MINUTE]
        state[_MEAN_RR] += rr - (state[_MEAN_RR] >> 4)
    if beat[_BEAT_LABEL] != _NORMAL and beat[_BEAT_LABEL] != _SUPRAVENTRICULAR:
        return 0

    height = min(_height(state, history, r), 16 * _TALLEST)
    beat[state[_FIELD]] = (height * 2363 // state[_GAIN] + 4096) >> 13
    if state[_BEATS] == 0:
        state[_MEAN] = height
        state[_SWING] = 0
    if state[_BEATS] < _FEWEST:
        state[_BEATS] += 1
    state[_MEAN] += (height - state[_MEAN] + 2) >> 2
    x = height - state[_MEAN]
    state[_SWING] += (abs(x) - state[_SWING] + 8) >> 4
    x = (x << 11) // (state[_SWING] + 16)  # in usual swings, so that an artefact cannot dominate
    rate = _strongest(state, 8192 if x > 4096 else -8192 if x < -4096 else 2 * x)
    if rate != 0 and state[_BEATS] == _FEWEST and state[_SWING] > state[_MEAN] >> 9:
        beat[state[_FIELD] + 1] = rate
    return 0


class Respiration(Module):
    """`qrs_height_uv` is the respiration signal. `breath_rate`, 6 to 40 a minute, needs 24 beats
    and a height that swings by 0.2 %."""

    FIELDS = ("qrs_height_uv", "breath_rate")
    NEEDS = ("labels",)

    def __init__(self, setup: Setup, fields: tuple[str, ...]) -> None:
        self.kernel = _breathe
        state = self.state = words(_SIZE)
        for i in range(64):
            state[_SINES + i] = quantise(sin_cos(i, 64)[0], ONE, 10)
        state[_FIELD] = fields.index("qrs_height_uv")
        state[_MASK] = setup.history_mask
        state[_REACH] = setup.samples(48)
        state[_GAIN] = setup.gain
        state[_MINUTE] = 60 * setup.fs
        state[_MEAN_RR] = 16 * 800

    def formats(self) -> dict[str, object]:
        return {"state": "Q12 phasors, Q24 powers", "rounding": "nearest", "saturates": True}
