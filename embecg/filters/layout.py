"""The states of the filters that fit in one file."""

from typing import Any

from embecg._slots import End, Layout, Row, Setting, Slot
from embecg.layout import LIMIT, RATE, SAMPLE

_LONGEST_S = 4


def _sum_of(count: str) -> tuple[End, End]:
    """The range of a sum of as many samples as the Setting says, and of the half that rounds it."""

    def most(built: Any) -> int:
        return int(getattr(built, count) * (LIMIT + 1))

    return lambda built: -most(built), most


def _below(count: str) -> tuple[End, End]:
    return 0, lambda built: getattr(built, count) - 1


LONGEST_BOXCAR = 255  # keeps a sum of 24-bit samples in 32 bits
BOXCAR = Layout(
    length=Setting(1, LONGEST_BOXCAR, "samples in the mean"),
    head=Slot(*_below("length"), "the oldest sample in the ring"),
    total=Slot(*_sum_of("length"), "of the ring, and length // 2 to round the mean"),
    ring=Slot(*SAMPLE, "the last `length` inputs", length=None),
)

DIFFERENCE = Layout(
    shift=Setting(0, 3, "the taps' fractional bits"),
    step=Setting(1, RATE[1], "samples from one tap to the next"),
    mask=Setting(7, 4095, "of the ring"),
    taps=Setting(-2, 2, "newest sample first", length=5),
    head=Slot(0, lambda built: built.mask, "where the next input goes"),
    ring=Slot(*SAMPLE, "the last inputs", length=None),
)

SQUARE = Layout()

MOST_TAPS = 2048
FEWEST_TAP_BITS, MOST_TAP_BITS = 13, 24
TAPS_WEIGHT = 1 << 19  # of the taps' magnitudes together: keeps both sums in 32 bits
FIR = Layout(
    length=Setting(1, MOST_TAPS, "taps"),
    shift=Setting(FEWEST_TAP_BITS - 12, MOST_TAP_BITS - 12, "the taps' fractional bits, less 12"),
    gain=Setting(-TAPS_WEIGHT, TAPS_WEIGHT, "the sum of the taps"),
    head=Slot(*_below("length"), "the oldest sample in the ring"),
    taps=Setting(-TAPS_WEIGHT, TAPS_WEIGHT, "oldest sample first", length=None),
    ring=Slot(*SAMPLE, "the last inputs, twice over so that a sum never wraps", length=None),
)

HIGHPASS = Layout(
    leak=Setting(1, 1 << 17, "tan(w / 2) / (1 + tan(w / 2)), Q22"),
    last_x=Slot(*SAMPLE, "the last input"),
    last_y=Slot(-(1 << 24), 1 << 24, "the last output before saturation"),
    remainder=Slot(0, (1 << 22) - 1, "what rounding down has left, Q22"),
)

_PHASES = 19  # the most samples between teeth: 50 Hz at 950 Hz
_CHANGE = 4 * LIMIT + 2
LYNN = Layout(
    lag=Setting(1, _PHASES, "samples between the teeth of a comb"),
    sign=Setting(-1, 1, "of one tooth against the last"),
    span=Setting(*RATE, "samples in a comb"),
    width=Setting(0, _PHASES, "samples in the mean that is taken off first; 0 for none"),
    divisor=Setting(7500, 54_000, "the gain of both combs and that mean"),
    delay=Setting(1, RATE[1], "samples"),
    head=Slot(0, lambda built: 2 * built.span - 1, "the oldest of the inputs"),
    phase=Slot(*_below("lag"), "the sample's number, modulo the lag"),
    recent=Slot(-_CHANGE, _CHANGE, "by phase, the last change", length=_PHASES),
    recent_sum=Slot(-_PHASES * _CHANGE, _PHASES * _CHANGE, "of those"),
    # The two running sums pass 32 bits, so each is kept divided, with its remainder.
    slope=Slot(-(1 << 20), 1 << 20, "by phase, the first sum over the divisor", length=_PHASES),
    slope_rest=Slot(*_below("divisor"), "its remainder", length=_PHASES),
    band=Slot(-(1 << 24), 1 << 24, "by phase, the second sum over the divisor", length=_PHASES),
    band_rest=Slot(*_below("divisor"), "its remainder", length=_PHASES),
    inputs=Slot(*SAMPLE, "a ring of two spans", length=None),
)

MEAN_BASELINE = Layout(
    length=Setting(11, _LONGEST_S * RATE[1] + 1, "samples in the mean; odd"),
    head=Slot(*_below("length"), "the oldest sample in the ring"),
    mean=Slot(*SAMPLE, "of the ring, rounded"),
    remainder=Slot(*_below("length"), "of the ring's sum and length // 2, over the length"),
    ring=Slot(*SAMPLE, "the last `length` inputs", length=None),
)

_BASELINE = (-(1 << 24), 1 << 24)  # the sizes of the taps sum to under 2
MEDIAN_BASELINE = Layout(
    block=Setting(5, 51, "samples in a block; odd"),
    half=Setting(35, 55, "taps on either side of the middle one"),
    delay=Setting(200, 3000, "samples"),
    leeway=Setting(0, 10_000, "counts by which a mean may differ from the median"),
    head=Slot(*_below("delay"), "the oldest of the inputs"),
    held_head=Slot(0, lambda built: 2 * built.half, "the oldest of the held means"),
    filled=Slot(*_below("block"), "samples in the open block"),
    total=Slot(
        lambda built: built.block * SAMPLE[0], lambda built: built.block * LIMIT, "their sum"
    ),
    earlier=Slot(*_BASELINE, "the baseline at the middle of one block", cleared=False),
    later=Slot(*_BASELINE, "and of the next", cleared=False),
    means=Slot(*SAMPLE, "of the last blocks, oldest first", length=7, cleared=False),
    held=Slot(*SAMPLE, "a ring of 2 * half + 1 means, held near their median", length=None),
    taps=Setting(-(1 << 11), 1 << 13, "up to the middle one, Q16", length=None),
    inputs=Slot(*SAMPLE, "a ring of `delay`", length=None),
)

MOST_SECTIONS = 16
SECTION_BITS = 26
SPARE_BITS = 6  # above a sample's 24, shared between guard bits and a section's gain
SECTION_WEIGHT = 9  # of a section's coefficients together: keeps its sums in 32 bits
WIDEST = (1 << 29) - 1
_WIDE = (-WIDEST, WIDEST)
_COARSE = SECTION_WEIGHT << SECTION_BITS - 14
_GAIN = SECTION_WEIGHT << SECTION_BITS
# The order of a section's five words in `terms`, `coarse` and `fine`.
TERM = Row(
    "TERM",
    x0=Slot(*_WIDE, "the newest input, times b0"),
    x1=Slot(*_WIDE, "the one before, times b1"),
    x2=Slot(*_WIDE, "and before that, times b2"),
    y1=Slot(*_WIDE, "the last output, times -a1"),
    y2=Slot(*_WIDE, "the one before, times -a2"),
)
SECTIONS = Layout(
    count=Setting(1, MOST_SECTIONS, "sections"),
    guard=Setting(0, SPARE_BITS - 1, "fractional bits of the terms"),
    terms=Slot(*_WIDE, "each section's inputs and outputs", length=None),
    coarse=Setting(-_COARSE, _COARSE, "each term's coefficient, rounded to Q12", length=None),
    fine=Setting(-(1 << 13), (1 << 13) - 1, "what that leaves, Q26", length=None),
    remainders=Slot(0, (1 << SECTION_BITS) - 1, "what each rounding has left, Q26", length=None),
    gains=Setting(-_GAIN, _GAIN, "each section's gain at 0 Hz, Q26", length=None),
)

TRIANGLE_MASK = 15  # two means of 8 ms at 1000 Hz
TRIANGLE = Layout(
    length=Setting(1, 8, "samples in each mean"),
    weight=Setting(1, 64, "its square"),
    # For means of two samples.
    last=Slot(*SAMPLE, "the last input"),
    pair=Slot(2 * SAMPLE[0], 2 * LIMIT, "the sum of the last two"),
    # For any other length.
    head=Slot(0, TRIANGLE_MASK, "where the next input goes"),
    slope=Slot(
        lambda built: -built.length << 24,
        lambda built: built.length << 24,
        "the sum of the last `length` inputs, less that of the `length` before",
    ),
    total=Slot(*_sum_of("weight"), "the weighted sum, and weight // 2 to round it"),
    ring=Slot(*SAMPLE, "the last inputs", length=TRIANGLE_MASK + 1, cleared=False),
)
