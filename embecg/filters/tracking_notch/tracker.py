"""Follows the phasor and the frequency of the hum, from one measurement a block.

The steps run in the order of this file. None makes a yes-or-no decision: each is continuous in its
inputs, so rounding cannot send the integer and the float tracker down different paths.

- A phasor's size is |re| + |im|, and `(x >> 31) ^ x` is |x| within one unit.
- A phasor is multiplied by a Q15 number in two parts, split at bit 12.
- Before a Q15 ratio is taken, both sides are divided by a `scale` that brings them under 2 ** 15.
"""

from embecg._viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.filters.tracking_notch.layout import Share

# Written by tools/generate.py from layout.py: NOTCH.
_UNIT = const(32768)
_LEAST_TURN_NOISE = const(2048)
_USUAL_TURN_DRIFT = const(1024)
_OVER_BLOCK = const(2)
_LENGTH = const(0)
_SLIP = const(2)
_NOISINESS = const(3)
_LAST_NOISE = const(4)
_TUNED = const(5)
_TWICE_COSINE = const(13)
_TURN = const(14)
_MISFIT = const(15)
_TAKEN_RE = const(16)
_TAKEN_IM = const(17)
_HUM_RE = const(22)
_LAST_RE = const(23)
_HUM_IM = const(24)
_LAST_IM = const(25)
_HUM_SPREAD = const(27)
_FITTED_RE = const(28)
_SEEN_RE = const(29)
_FITTED_IM = const(30)
_SEEN_IM = const(31)
_TURN_DRIFT = const(32)
_HUM_DRIFT = const(33)
_TURN_SURPRISE = const(34)
_HUM_SURPRISE = const(35)
_TURN_NOISE = const(36)
_HUM_NOISE = const(37)
_TURN_GAIN = const(38)
_HUM_GAIN = const(39)
_HALF_SAMPLES = const(40)
_COSINES = const(43)
_COSINES_LENGTH = const(3)
_SINES = const(46)
_REACH = const(49)
_NOMINAL = const(51)
_LINEAR = const(53)
_QUADRATIC = const(55)
_NOMINAL_COSINES = const(57)
_NOMINAL_SINES = const(63)
_OSCILLATOR = const(20)
_OSCILLATOR_LENGTH = const(2)
_TURNED_RE = const(22)
_TURNED_RE_LENGTH = const(2)
_TURNED_IM = const(24)
_SPREADS = const(26)
_UNTURNED_RE = const(28)
_UNTURNED_IM = const(30)
_DRIFTS = const(32)
_SURPRISES = const(34)
_NOISES = const(36)
_GAINS = const(38)
_GAINS_LENGTH = const(2)

_HALF = const(_UNIT // 2)
# Taylor coefficients in Q15. The last of each series is lowered to stand for those left out.
_COS_2 = const(16384)
_COS_4 = const(1365)
_COS_6 = const(44)
_SIN_3 = const(5461)
_SIN_5 = const(265)


@micropython.viper
def compare(state: ptr32) -> int:
    """Set the phasor seen against the last one. With `noise` the sum of theirs:

    noisiness = noise / (noise + size(seen) + size(last))
    slip = 2 * Im(seen * conj(last)) / (|seen|^2 + |last|^2 + noise^2 / 16)

    The slip comes from measurements alone, not from the estimate, so there is no lock to lose.
    """
    re = state[_SEEN_RE]
    im = state[_SEEN_IM]
    last_re = state[_LAST_RE]
    last_im = state[_LAST_IM]
    noise = state[_HUM_NOISE] + state[_LAST_NOISE]
    state[_LAST_NOISE] = state[_HUM_NOISE]

    whole = noise + ((re >> 31) ^ re) + ((im >> 31) ^ im)
    whole += ((last_re >> 31) ^ last_re) + ((last_im >> 31) ^ last_im)
    scale = (whole >> 15) + 1
    re //= scale
    im //= scale
    last_re //= scale
    last_im //= scale
    noise //= scale
    state[_NOISINESS] = (noise << 15) // (whole // scale)

    power = re * re + im * im + last_re * last_re + last_im * last_im + (noise * noise >> 4)
    scale = (power >> 15) + 1
    state[_SLIP] = (((im * last_re - re * last_im) << 1) // scale << 15) // (power // scale)
    return 0


@micropython.viper
def weigh(state: ptr32) -> int:
    """A scalar Kalman step for the turn, and one for the phasor:

    spread = max(spread * 33 / 32 + drift, surprise - 4 * noise)
    gain = spread^2 / (spread^2 + noise^2)
    spread = min(spread * (1 - gain / 2), noise)

    A block with a QRS, a spike or a step is noisy and counts for next to nothing. A surprise far
    beyond the noise is a real change and counts in full.
    """
    which = 0  # the first local gets a register
    slip = state[_SLIP]
    state[_TURN_SURPRISE] = ((slip >> 31) ^ slip) << 5
    state[_TURN_NOISE] = (state[_NOISINESS] << 5) + _LEAST_TURN_NOISE
    state[_TURN_DRIFT] = _USUAL_TURN_DRIFT
    re = state[_HUM_RE]
    im = state[_HUM_IM]
    state[_HUM_DRIFT] = (((re >> 31) ^ re) + ((im >> 31) ^ im) + 128) >> 8
    miss_re = state[_SEEN_RE] - re
    miss_im = state[_SEEN_IM] - im
    state[_HUM_SURPRISE] = ((miss_re >> 31) ^ miss_re) + ((miss_im >> 31) ^ miss_im)

    while which < _GAINS_LENGTH:
        noise = state[_NOISES + which]
        spread = state[_SPREADS + which]
        spread += (spread >> 5) + state[_DRIFTS + which]
        beyond = state[_SURPRISES + which] - (noise << 2)
        if spread < beyond:
            spread = beyond
        scale = ((spread + noise) >> 15) + 1
        ratio = (spread // scale << 15) // ((spread + noise) // scale)
        lean = ratio - _HALF  # ratio^2 + (1 - ratio)^2 is 2 * lean^2 + 1/2
        gain: Share = ratio * ratio // ((lean * lean >> 14) + _HALF)
        kept = 2 * _UNIT - gain  # Q16; the product is rounded up
        spread = ((spread >> 12) * kept + (((spread & 0xFFF) * kept + 0xFFFF) >> 12)) >> 4
        state[_SPREADS + which] = spread if spread < noise else noise
        state[_GAINS + which] = gain
        which += 1
    return 0


@micropython.viper
def correct(state: ptr32) -> int:
    """Move each estimate by its gain. Without hum, the turn leaks back to nominal.

    turn += turn_gain * (slip - turn * noisiness^2 / 32), within the reach
    fitted = hum + hum_gain * (seen - hum)
    misfit += hum_gain * (hum_surprise - misfit)
    """
    gain = state[_HUM_GAIN]
    miss = state[_SEEN_RE] - state[_HUM_RE]
    step = ((miss >> 12) * gain + ((miss & 0xFFF) * gain >> 12) + 4) >> 3
    state[_FITTED_RE] = state[_HUM_RE] + step
    miss = state[_SEEN_IM] - state[_HUM_IM]
    step = ((miss >> 12) * gain + ((miss & 0xFFF) * gain >> 12) + 4) >> 3
    state[_FITTED_IM] = state[_HUM_IM] + step
    miss = state[_HUM_SURPRISE] - state[_MISFIT]
    state[_MISFIT] += ((miss >> 12) * gain + ((miss & 0xFFF) * gain >> 12) + 4) >> 3

    turn = state[_TURN]
    leak = (turn >> 5) * (state[_NOISINESS] * state[_NOISINESS] >> 15) >> 20
    turn += state[_TURN_GAIN] * (state[_SLIP] - leak) >> 10
    reach = state[_REACH + state[_TUNED]]
    if turn > reach:
        turn = reach
    elif turn < 0 - reach:
        turn = 0 - reach
    state[_TURN] = turn
    return 0


@micropython.viper
def aim(state: ptr32) -> int:
    """All that follows from the turn: the three angles, and the oscillator's coefficient.

    Each angle is its nominal one plus its share of the turn, which is under 1.2 radians.
    """
    which = 0
    turn = state[_TURN]
    tuned = state[_TUNED]
    while which < _COSINES_LENGTH:
        angle = (turn * state[_HALF_SAMPLES + which] // (state[_LENGTH] << 1) + 16) >> 5
        square = angle * angle >> 15
        cosine = _UNIT - (
            square * (_COS_2 - (square * (_COS_4 - (square * _COS_6 >> 15)) >> 15)) >> 15
        )
        sine = angle - (angle * (square * (_SIN_3 - (square * _SIN_5 >> 15)) >> 15) >> 15)
        nominal_cosine = state[_NOMINAL_COSINES + tuned * _COSINES_LENGTH + which]
        nominal_sine = state[_NOMINAL_SINES + tuned * _COSINES_LENGTH + which]
        state[_COSINES + which] = (cosine * nominal_cosine - sine * nominal_sine + _HALF) >> 15
        state[_SINES + which] = (cosine * nominal_sine + sine * nominal_cosine + _HALF) >> 15
        which += 1
    fall = (turn >> 5) * (state[_LINEAR + tuned] + (state[_QUADRATIC + tuned] * (turn >> 5) >> 15))
    state[_TWICE_COSINE] = state[_NOMINAL + tuned] - ((fall + _HALF) >> 15)
    return 0


@micropython.viper
def predict(state: ptr32) -> int:
    """Turn the phasors on by a block, and start the oscillator on a share of the hum.

    Nothing is subtracted until the hum stands above its doubt, and all of it from twice that.
    """
    size = (state[_FITTED_RE] >> 31) ^ state[_FITTED_RE]
    size += (state[_FITTED_IM] >> 31) ^ state[_FITTED_IM]
    doubt = state[_HUM_SPREAD] + state[_MISFIT]
    excess = size - doubt
    if excess <= 0:
        share = 0
    elif excess >= doubt:
        share = _UNIT
    else:
        scale = (doubt >> 15) + 1
        share = (excess // scale << 15) // (doubt // scale)

    cosine = state[_COSINES + _OVER_BLOCK]
    sine = state[_SINES + _OVER_BLOCK]
    for which in range(_TURNED_RE_LENGTH):
        re = state[_UNTURNED_RE + which]
        im = state[_UNTURNED_IM + which]
        low = ((re & 0xFFF) * cosine - (im & 0xFFF) * sine) >> 12
        state[_TURNED_RE + which] = (low + (re >> 12) * cosine - (im >> 12) * sine + 4) >> 3
        low = ((re & 0xFFF) * sine + (im & 0xFFF) * cosine) >> 12
        state[_TURNED_IM + which] = (low + (re >> 12) * sine + (im >> 12) * cosine + 4) >> 3

    taken_re = ((state[_HUM_RE] >> 12) * share + ((state[_HUM_RE] & 0xFFF) * share >> 12)) >> 3
    taken_im = ((state[_HUM_IM] >> 12) * share + ((state[_HUM_IM] & 0xFFF) * share >> 12)) >> 3
    state[_TAKEN_RE] = taken_re
    state[_TAKEN_IM] = taken_im
    for which in range(_OSCILLATOR_LENGTH):
        cosine = state[_COSINES + which]
        sine = state[_SINES + which]
        low = ((taken_re & 0xFFF) * cosine - (taken_im & 0xFFF) * sine) >> 12
        state[_OSCILLATOR + which] = (
            low + (taken_re >> 12) * cosine - (taken_im >> 12) * sine + 4
        ) >> 3
    return 0
