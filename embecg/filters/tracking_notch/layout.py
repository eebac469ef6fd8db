"""The tracking notch's state.

A phasor is the hum at the middle of a window, in Q4 counts. The turn is the angle that the hum
gains on the nominal frequency in a block, in Q20 radians.
"""

from typing import Annotated

from embecg._slots import Layout, Row, Scratch, Setting, Slot, Within
from embecg.layout import LIMIT

UNIT = 1 << 15  # of gains, shares, sines and cosines
USUAL_BITS = 19
USUAL_SWING = 1 << USUAL_BITS  # counts; also the largest hum that is taken out
LARGEST_SWING = 2 * USUAL_SWING
LARGEST_HUM = USUAL_SWING << 4  # either part of a measured phasor
LARGEST_LEVEL = LIMIT - USUAL_SWING
LEAST_NOISE = 16  # counts
LEAST_TURN_NOISE = 1 << 11
USUAL_TURN_DRIFT = 1 << 10

FIRST_HZ, HZ_APART = 50, 10  # a tuning is 0 for 50 Hz and 1 for 60 Hz
FAINTEST_HUM = 64 << 4  # that counts as found: 3 uV at gain 6
VOTE = 1 << 8
DECISIVE_LEAD = 6 * VOTE
RESTING = 7  # the scout hears this many blocks in a row, and then every fourth
RESTED = RESTING + 2

# Three angles. Two lead back from a window's middle: to the sample before its block, and to the
# block's first. The third leads on to the next window's middle.
TO_BEFORE, TO_FIRST, OVER_BLOCK = range(3)

_SEEN = (-LARGEST_HUM, LARGEST_HUM)
# Turning the largest measurement makes one part sqrt(2) times as large. The rest is for rounding.
_TURNED = LARGEST_HUM * 7 // 4
_PHASOR = (-_TURNED, _TURNED)
_MULTIPLIED = (-_TURNED - 4096, _TURNED + 4096)  # by a gain, in two parts
_SURPRISE = 2 * (_TURNED + LARGEST_HUM)
_NOISE = (LEAST_NOISE << 4, (LARGEST_SWING + LEAST_NOISE) << 4)
_TURN_NOISE = (LEAST_TURN_NOISE, (UNIT << 5) + LEAST_TURN_NOISE)
_REACH = 1_200_000
_SLIP = UNIT + 16  # a sine, and its rounding
_WAVE = (-UNIT - 16, UNIT + 16)
_TWICE_COSINE = (-(1 << 19), 1 << 19)
_WEIGHT = (-2047, 2047)

Share = Annotated[int, Within(0, UNIT)]
Oscillation = Annotated[int, Within(*_PHASOR)]

NOTCH = Layout(
    # The open block.
    length=Setting(16, 160, "samples in a block"),
    width=Setting(12, 120, "those at its end that are measured: the window"),
    filled=Slot(0, lambda built: built.length - 1, "samples in the open block"),
    level=Slot(-LARGEST_LEVEL, LARGEST_LEVEL, "the output before it, kept off the rails"),
    twice_cosine=Slot(*_TWICE_COSINE, "of the oscillator's step, Q18"),
    oscillator=Row(
        before=Slot(*_PHASOR, "the hum at the last sample, Q4"),
        present=Slot(*_PHASOR, "and at the next"),
    ),
    # What a block's measurement shows.
    unturned_re=Row(
        fitted_re=Scratch(*_MULTIPLIED, "the phasor expected, corrected by that seen"),
        seen_re=Scratch(*_SEEN, "the phasor seen in the input"),
    ),
    unturned_im=Row(
        fitted_im=Scratch(*_MULTIPLIED, "the imaginary part of fitted_re"),
        seen_im=Scratch(*_SEEN, "and of seen_re"),
    ),
    slip=Scratch(-_SLIP, _SLIP, "the sine of its angle from the last one, Q15"),
    noisiness=Scratch(0, UNIT, "the share of noise in those two, Q15"),
    # The estimates.
    turn=Slot(-_REACH, _REACH, "Q20 radians a block"),
    turned_re=Row(
        hum_re=Slot(*_PHASOR, "the phasor expected: the last one fitted, turned on by a block"),
        last_re=Slot(*_PHASOR, "the last one seen, turned likewise"),
    ),
    turned_im=Row(
        hum_im=Slot(*_PHASOR, "the imaginary part of hum_re"),
        last_im=Slot(*_PHASOR, "and of last_re"),
    ),
    last_noise=Slot(*_NOISE, "hum_noise of the last block", cleared=False),
    misfit=Slot(0, _SURPRISE, "a running mean of hum_surprise"),
    taken_re=Slot(*_MULTIPLIED, "the part of the phasor that is being subtracted"),
    taken_im=Slot(*_MULTIPLIED, "its imaginary part"),
    # Two scalar Kalman filters side by side: the turn's in Q20 radians, the phasor's in Q4 counts.
    spreads=Row(
        turn_spread=Slot(0, _TURN_NOISE[1], "the doubt in the turn"),
        hum_spread=Slot(0, _NOISE[1], "and in the phasor"),
    ),
    drifts=Row(
        turn_drift=Scratch(0, USUAL_TURN_DRIFT, "by how much the turn may change in a block"),
        hum_drift=Scratch(0, _TURNED >> 7, "and the phasor"),
    ),
    surprises=Row(
        turn_surprise=Scratch(0, _SLIP << 5, "the size of the slip"),
        hum_surprise=Scratch(0, _SURPRISE, "and of the phasor seen, less that expected"),
    ),
    noises=Row(
        turn_noise=Slot(*_TURN_NOISE, "the doubt in the slip", cleared=False),
        hum_noise=Slot(*_NOISE, "the mean size of what in the window is not hum", cleared=False),
    ),
    gains=Row(
        turn_gain=Scratch(0, UNIT, "how much of the slip is believed, Q15"),
        hum_gain=Scratch(0, UNIT, "and of the phasor seen"),
    ),
    # The three angles.
    half_samples=Setting(-201, 320, "how far each leads", length=3),
    cosines=Scratch(*_WAVE, "of each at the tracked frequency, Q15", length=3),
    sines=Scratch(*_WAVE, "likewise", length=3),
    # The choice of mains, which outlasts a restart, and the scout that listens at the other.
    tuned=Slot(0, 1, "the tuning in use", cleared=False),
    heard=Slot(0, FIRST_HZ + HZ_APART, "the mains that was found, in Hz, or 0", cleared=False),
    free=Setting(0, 1, "whether the scout may change the tuning"),
    least_rival=Setting(FAINTEST_HUM, 1 << 16, "hum at the other mains that is ignored"),
    lead=Slot(0, DECISIVE_LEAD, "the other mains' votes, Q8"),
    blocks=Slot(0, RESTED, "since the start; then the last four values take turns"),
    # All that depends on the mains, as tuning.py writes it: for one tuning, then for the other.
    reach=Setting(0, _REACH, "the largest turn", length=2),
    nominal=Setting(*_TWICE_COSINE, "twice_cosine without a turn", length=2),
    linear=Setting(-(1 << 15), 1 << 15, "its fall with the turn, Q18", length=2),
    quadratic=Setting(-(1 << 10), 1 << 10, "and with the turn's square, Q18", length=2),
    nominal_cosines=Setting(-UNIT, UNIT, "`cosines` without a turn", length=6),
    nominal_sines=Setting(-UNIT, UNIT, "`sines` without a turn", length=6),
    stride=Setting(1, 4, "samples between the taps of the difference that sees noise", length=2),
    inner=Setting(-256, 768, "its inner taps, Q8", length=2),
    step=Setting(1, 3, "samples from one such difference to the next", length=2),
    terms=Setting(9, 64, "what their sum is divided by", length=2),
    shift=Setting(0, 8, "the weights' fractional bits, less 11", length=2),
    even=Setting(*_WEIGHT, "the real part's weights, up to the window's middle", length=None),
    odd=Setting(*_WEIGHT, "the imaginary part's", length=None),
    block=Slot(-LARGEST_SWING, LARGEST_SWING, "the open block's output less `level`", length=None),
)
