"""Follows the phasor and the frequency of mains hum, from one measurement a block.

Phasors are those at the middle of a window, in 1/16 counts. The turn is the angle that the hum
gains on the nominal frequency in a block, in Q20 radians. Gains, sines and cosines are Q15, and
a phasor is multiplied by one in two parts, split at bit 12. A phasor's size is |re| + |im|, and
`x ^ (x >> 31)` is |x| within one unit.

Nothing here is a yes-or-no decision: each step is continuous in its inputs, so rounding cannot
send the integer and the float tracker down different paths.
"""

from embecg._viper import const, fill, micropython, ptr32
from embecg.setup import Setup
from embecg.trigonometry import ONE, quantise, sin_cos

_UNIT = const(1 << 15)
_LARGEST_HUM = const(1 << 23)
_LARGEST_NOISE = const(1 << 24)
_REACH_MILLIHERTZ = const(1100)

# What the notch exchanges with the tracker, in this order at the head of the state.
_SEEN_RE = const(0)  # in: the hum left in the block's output
_SEEN_IM = const(1)
_NOISE = const(2)  # in: how much else was there
_BEFORE = const(3)  # out: the hum just before the next block,
_FIRST = const(4)  # at its first sample,
_COEFFICIENT = const(5)  # and twice the cosine of its step, Q18

_HUM_RE = const(6)
_HUM_IM = const(7)
_LAST_RE = const(8)  # the last measurement, turned on by a block
_LAST_IM = const(9)
_TAKEN_RE = const(10)  # the part of the hum that is being subtracted
_TAKEN_IM = const(11)
_TURN = const(12)
_MISFIT = const(13)
_LAST_NOISE = const(14)

_TURN_DOUBT = const(15)  # two rows of these:
_HUM_DOUBT = const(19)
_SPREAD = const(0)
_SURPRISE = const(1)
_ROW_NOISE = const(2)
_GAIN = const(3)

_REACH = const(23)
_SPAN = const(24)
_NOMINAL = const(25)  # the coefficient as a polynomial in the turn
_LINEAR = const(26)
_QUADRATIC = const(27)
_ANGLES = const(28)  # three rows: a whole block, then back to _BEFORE and to _FIRST
_HALF_SAMPLES = const(0)
_COSINE = const(1)
_SINE = const(2)
_SIZE = const(37)


@micropython.viper
def follow(state: ptr32) -> int:
    a = b = 0  # the first locals live in registers, so these two do most of the work
    seen_re = state[_SEEN_RE] + state[_TAKEN_RE]
    if seen_re > _LARGEST_HUM:
        seen_re = _LARGEST_HUM
    elif seen_re < -_LARGEST_HUM:
        seen_re = -_LARGEST_HUM
    seen_im = state[_SEEN_IM] + state[_TAKEN_IM]
    if seen_im > _LARGEST_HUM:
        seen_im = _LARGEST_HUM
    elif seen_im < -_LARGEST_HUM:
        seen_im = -_LARGEST_HUM

    # The slip is the sine of the angle from the last measurement to this one. It comes from
    # measurements alone, not from the estimate, so there is no lock to lose.
    re = state[_LAST_RE]
    im = state[_LAST_IM]
    noise = state[_NOISE] + state[_LAST_NOISE]
    total = noise + (seen_re ^ (seen_re >> 31)) + (seen_im ^ (seen_im >> 31))
    total += (re ^ (re >> 31)) + (im ^ (im >> 31))
    scale = (total >> 15) + 1
    re //= scale
    im //= scale
    noise //= scale
    a = seen_re // scale
    b = seen_im // scale
    noisiness = (noise << 15) // (total // scale)
    total = a * a + b * b + re * re + im * im + (noise * noise >> 4)
    scale = (total >> 15) + 1
    slip = (((b * re - a * im) << 1) // scale << 15) // (total // scale)
    state[_LAST_RE] = seen_re
    state[_LAST_IM] = seen_im
    state[_LAST_NOISE] = state[_NOISE]

    re = state[_HUM_RE]
    im = state[_HUM_IM]
    seen_re -= re
    seen_im -= im
    state[_TURN_DOUBT + _SURPRISE] = (slip ^ (slip >> 31)) << 5
    state[_TURN_DOUBT + _ROW_NOISE] = (noisiness << 5) + 2048
    state[_TURN_DOUBT + _SPREAD] += (state[_TURN_DOUBT + _SPREAD] >> 5) + 1024
    state[_HUM_DOUBT + _SURPRISE] = (seen_re ^ (seen_re >> 31)) + (seen_im ^ (seen_im >> 31))
    state[_HUM_DOUBT + _ROW_NOISE] = state[_NOISE]
    drift = ((re ^ (re >> 31)) + (im ^ (im >> 31)) + 128) >> 8
    state[_HUM_DOUBT + _SPREAD] += (state[_HUM_DOUBT + _SPREAD] >> 5) + drift

    # A scalar Kalman step for each. A block with a QRS, a spike or a step is noisy and counts for
    # next to nothing; a surprise far beyond the noise is a real change and counts in full.
    gain = spread = 0
    for row in range(_TURN_DOUBT, _REACH, 4):
        noise = state[row + _ROW_NOISE]
        spread = state[row + _SURPRISE] - (noise << 2)
        if spread < state[row]:
            spread = state[row]
        scale = ((spread + noise) >> 15) + 1
        a = (spread // scale << 15) // ((spread + noise) // scale)
        b = _UNIT - a
        gain = a * a // ((a * a + b * b) >> 15)
        spread -= (gain * (spread >> 12) + (gain * (spread & 0xFFF) >> 12)) >> 4
        if spread > noise:
            spread = noise
        state[row] = spread
        state[row + _GAIN] = gain

    # Without hum, the turn leaks back to nominal.
    turn = state[_TURN]
    slip -= (turn >> 5) * (noisiness * noisiness >> 15) >> 20
    turn += state[_TURN_DOUBT + _GAIN] * slip >> 10
    if turn > state[_REACH]:
        turn = state[_REACH]
    elif turn + state[_REACH] < 0:
        turn = 0 - state[_REACH]
    state[_TURN] = turn
    re += (gain * (seen_re >> 12) + (gain * (seen_re & 0xFFF) >> 12) + 4) >> 3
    im += (gain * (seen_im >> 12) + (gain * (seen_im & 0xFFF) >> 12) + 4) >> 3
    state[_HUM_RE] = re
    state[_HUM_IM] = im
    a = state[_HUM_DOUBT + _SURPRISE] - state[_MISFIT]
    state[_MISFIT] += (gain * (a >> 12) + (gain * (a & 0xFFF) >> 12) + 4) >> 3

    # Nothing is subtracted until the hum stands above its doubt, and all of it from twice that.
    total = spread + state[_MISFIT]
    share = (re ^ (re >> 31)) + (im ^ (im >> 31)) - total
    if share <= 0:
        share = 0
    elif share >= total:
        share = _UNIT
    else:
        scale = (total >> 15) + 1
        share = (share // scale << 15) // (total // scale)

    for row in range(_ANGLES, _SIZE, 3):
        angle = (turn * state[row + _HALF_SAMPLES] // state[_SPAN] + 16) >> 5
        square = angle * angle >> 15
        a = _UNIT - (square * (16384 - (square * (1365 - (square * 44 >> 15)) >> 15)) >> 15)
        b = angle - (angle * (square * (5461 - (square * 265 >> 15)) >> 15) >> 15)
        cosine = (a * state[row + _COSINE] - b * state[row + _SINE] + 16384) >> 15
        sine = (a * state[row + _SINE] + b * state[row + _COSINE] + 16384) >> 15
        if row == _ANGLES:
            for slot in range(_LAST_RE, _HUM_RE - 1, -2):  # the hum last, which re and im keep
                a = state[slot]
                b = state[slot + 1]
                re = (cosine * (a & 0xFFF) - sine * (b & 0xFFF)) >> 12
                re = (re + cosine * (a >> 12) - sine * (b >> 12) + 4) >> 3
                im = (sine * (a & 0xFFF) + cosine * (b & 0xFFF)) >> 12
                im = (im + sine * (a >> 12) + cosine * (b >> 12) + 4) >> 3
                state[slot] = re
                state[slot + 1] = im
            re = (share * (re >> 12) + (share * (re & 0xFFF) >> 12)) >> 3
            im = (share * (im >> 12) + (share * (im & 0xFFF) >> 12)) >> 3
            state[_TAKEN_RE] = re
            state[_TAKEN_IM] = im
        else:
            a = (cosine * (re & 0xFFF) - sine * (im & 0xFFF)) >> 12
            state[_BEFORE] = state[_FIRST]
            state[_FIRST] = (a + cosine * (re >> 12) - sine * (im >> 12) + 4) >> 3
    turn >>= 5
    turn *= state[_LINEAR] + (state[_QUADRATIC] * turn >> 15)
    state[_COEFFICIENT] = state[_NOMINAL] - ((turn + 16384) >> 15)
    return share


def prepare(state: ptr32, setup: Setup, length: int, width: int) -> None:
    """Make `state` begin with a tracker for blocks of `length`, measured in their last `width`."""
    # At most half the way to half the rate, where the hum would meet its own alias.
    reach = min(_REACH_MILLIHERTZ, 250 * abs(setup.fs - 2 * setup.mains))
    state[_REACH] = quantise(710 * reach * length, 113 * 1000 * setup.fs, 20)  # 710 / 113 is 2 pi
    state[_SPAN] = 2 * length
    sine, cosine = sin_cos(setup.mains, setup.fs)
    state[_NOMINAL] = quantise(2 * cosine, ONE, 18)
    state[_LINEAR] = quantise(2 * sine, ONE * length, 18)
    state[_QUADRATIC] = quantise(cosine, ONE * length * length, 18)
    first = width + 1 - 2 * length
    for row, half_samples in zip(range(_ANGLES, _SIZE, 3), (2 * length, first - 2, first)):
        sine, cosine = sin_cos(setup.mains * half_samples, 2 * setup.fs)
        state[row + _HALF_SAMPLES] = half_samples
        state[row + _COSINE] = quantise(cosine, ONE, 15)
        state[row + _SINE] = quantise(sine, ONE, 15)


def forget(state: ptr32) -> None:
    fill(state, 0, _REACH, 0)
    state[_LAST_NOISE] = state[_HUM_DOUBT + _SPREAD] = _LARGEST_NOISE
    state[_TURN_DOUBT + _SPREAD] = 1 << 20
