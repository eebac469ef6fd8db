"""What the delineators share, and the state of the textbook ones. Lengths of time are samples."""

from typing import Annotated, Any

from embecg._slots import Layout, Row, Scratch, Setting, Slot, Within
from embecg.layout import BEAT, HISTORY_MASK, LIMIT, LONGEST_RR_S, RATE, TIME

# A wave's fields in a beat, from its p_on or t_on.
WAVE_MARKS = Row("MARK", **{one.name[2:]: one.slot for one in BEAT.places if one.name[:2] == "p_"})

P_SCALE, T_SCALE, WIDE_SCALE = range(3)  # at which slopes are taken
T_REACH_MS = 700
WIDEST_SCALE_MS = 64
MOST_PASSES = 3  # of a moving mean
LEAST_CREDIT, MOST_CREDIT = -2, 3
STEEPEST_SLOPE = 2 * LIMIT + 1


def _longest_window(built: Any) -> int:
    return int(built.samples(T_REACH_MS))


def _ms(most: int, meaning: str, length: int = 1) -> Setting:
    """At 1000 Hz a sample is a millisecond."""
    return Setting(0, most, meaning, length)


Index = Annotated[int, Within(0, _longest_window)]
# A running sum of slopes telescopes to at most 64 differences of samples.
SlopeSum = Annotated[int, Within(-(1 << 30) - 64, (1 << 30) + 64)]

# One layout serves all four methods, since the slopes, whose length follows the rate, must start at
# the same word for each. A setting that a method does not use is 0.
WINDOWS = Layout(
    mask=Setting(*HISTORY_MASK, "of the history ring"),
    fs=Setting(*RATE, "samples a second"),
    # The stretch in hand.
    r=Scratch(*TIME, "the beat's R peak"),
    origin=Scratch(lambda built: -built.fs, lambda built: built.fs, "the index that R would have"),
    last=Scratch(0, _longest_window, "the index of the last slope"),
    slopes=Scratch(-STEEPEST_SLOPE, STEEPEST_SLOPE, "in counts a length", length=None),
    # The windows.
    qrs_reach=_ms(128, "from R to either end of the QRS's window"),
    qrs_core=_ms(50, "from R, within which its steepest slope lies"),
    least_q=Setting(0, 832, "the depth of a Q or S wave, in counts"),
    p_reach=_ms(320, "from the start of P's window to the QRS"),
    p_gap=_ms(12, "from its end to the QRS"),
    t_base=_ms(130, "the part of T's reach that does not grow with RR"),
    t_reach=_ms(T_REACH_MS, "from R to the end of T's window, at most"),
    shortest=_ms(40, "window in which a wave is sought"),
    # Whether P waves are believed.
    p_drift=_ms(32, "by which a P wave may move and be in place"),
    p_drift_irregular=_ms(12, "the same when RR has changed"),
    last_end=Slot(0, _longest_window, "of the last beat, from its R"),
    last_rr=Slot(0, lambda built: LONGEST_RR_S * built.fs, "the interval before that beat, or 0"),
    credit=Slot(LEAST_CREDIT, MOST_CREDIT, "P waves in place, less those out of place"),
    places=Slot(-320, 320, "the last two P waves' polarity times distance from the QRS, or 0", 2),
    # Each method sets these to its own values.
    qrs_length=_ms(16, "over which the QRS's slopes are taken"),
    st=_ms(60, "from the QRS to T's window"),
    least_wave=Setting(0, 1248, "the size of a P or T wave, in counts"),
    lengths=_ms(WIDEST_SCALE_MS, "over which slopes are taken, by scale", 3),
    flank_gaps=_ms(320, "how far apart the flanks of a wave may be, by scale", 3),
    # Windowed.
    calm_slope=Setting(0, 1660, "a slope that is calm however small the QRS"),
    narrowest=_ms(16, "from R to either bound of the QRS"),
    calm_before=_ms(10, "of calm that bound the QRS at its onset"),
    calm_after=_ms(24, "and at its end"),
    # Wavelet.
    short_gap=_ms(24, "between two maxima of the QRS"),
    long_gap=_ms(50, "the same if one of them is large"),
    # Derivative and tangent.
    to_flank=_ms(50, "from R to its flank"),
    to_turn=_ms(30, "from a flank to a Q or S wave"),
    q_width=_ms(16, "from Q to its outer flank"),
    s_width=_ms(24, "the same for S"),
    tangent_length=_ms(36, "over which the tangent's slope is taken"),
    to_level=_ms(40, "from the derivative's T end to the isoelectric level"),
)
