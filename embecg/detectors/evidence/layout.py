"""The states of the default detector and of its envelope.

A size is the logarithm of a hump's height over that of a 1 mV QRS, and a time in octaves is the
logarithm of its length over 400 ms. Logarithms are to base 2, in Q8.
"""

from collections.abc import Callable
from typing import Annotated, Any

from embecg._slots import End, Layout, Row, Scratch, Setting, Slot, Within
from embecg.layout import HISTORY_MASK, LIMIT, MOST_FOUND, SAMPLE, TIME

ONE = 256
LEAST_SIZE = -6 * ONE  # a smaller hump is no candidate
SMALL = 3 * ONE // 2  # this far under the recent beats, a candidate waits unexamined
TALL = ONE // 2  # up to this far under the tallest nearby, a candidate stands out
SURE = 3 * ONE  # the log-odds at which a beat is reported at once
SHORTEST = -2 * ONE  # of times in octaves
LONGEST = 3 * ONE
CANDIDATES = 16  # in their ring; they are 128 ms apart, and wait for at most 1.7 s
SEASONED = 4  # beats after which the running means are trusted
POINTS = 14  # of a shape: slopes over 12 ms
SHAPE_ONE = 4096
MOST_VOTES = 8
FINISHING_FRAMES = 6  # time for the last hump to form
RING = 16  # steps in each of the envelope's rings


def _sum_of_samples(count: Callable[[Any], int]) -> tuple[End, End]:
    return lambda built: count(built) * SAMPLE[0], lambda built: count(built) * SAMPLE[1]


_STEP = _sum_of_samples(lambda built: built.stride)
_BOX_SUM = _sum_of_samples(lambda built: built.stride * built.box)
_WINDOW_SUM = (0, lambda built: built.window * LIMIT)
Step = Annotated[int, Within(*_STEP)]
BoxSum = Annotated[int, Within(*_BOX_SUM)]
WindowSum = Annotated[int, Within(*_WINDOW_SUM)]

ENVELOPE = Layout(
    stride=Setting(1, 8, "samples in a step of 8 ms"),
    box=Setting(2, 4, "20 ms, in steps"),
    lag=Setting(3, 5, "28 ms, in steps"),
    window=Setting(8, RING - 1, "80 ms, in steps"),
    band_shift=Setting(4, 7, "brings the second difference back to 24 bits"),
    window_shift=Setting(4, 4, "and the window's sum"),
    due=Slot(1, lambda built: built.stride, "samples until the next step", cleared=False),
    gathered=Slot(*_STEP, "the sum of the open step's samples"),
    output=Slot(0, LIMIT, "of the last step"),
    head=Slot(0, RING - 1, "the last step's place in the rings"),
    box_sum=Slot(*_BOX_SUM, "of the last `box` steps"),
    window_sum=Slot(*_WINDOW_SUM, "of the last `window` magnitudes"),
    steps=Slot(*_STEP, "a ring: the sum of each step's samples", length=RING),
    box_sums=Slot(*_BOX_SUM, "a ring", length=RING),
    magnitudes=Slot(0, LIMIT, "a ring: of the second difference of box_sums", length=RING),
)

_SIZE = (LEAST_SIZE, 17 * ONE)
_OCTAVES = (SHORTEST, LONGEST)
_RATIO = (-34 * ONE, 34 * ONE)  # the logarithm of a ratio of any two magnitudes
_SWING = 2 * LIMIT + 1  # the most by which two samples differ
_SHAPE = (-SHAPE_ONE, SHAPE_ONE)
_DISTANCE = (0, 2 * POINTS * SHAPE_ONE)
Share = Annotated[int, Within(*_SHAPE)]

# The features in Q8, in the order of the weights, before network.py limits them. The constants in
# their meanings only centre them.
_AT_SIGHT = {
    "steepness": Scratch(*_RATIO, "the steepest slope over the hump, + 1"),
    "length": Scratch(*_RATIO, "the travel over the hump, - 1"),
    "shift": Scratch(*_RATIO, "the change of level over the travel, + 2"),
    "bulk": Scratch(*_RATIO, "the body over the hump"),
    "step": Scratch(0, 4 * ONE, "4 times the net rise's share of the travel"),
    "from_usual": Scratch(-2 * ONE, 54 * ONE, "twice the distance from the usual shape, - 2"),
    "from_other": Scratch(-2 * ONE, 54 * ONE, "twice that from the other, - 2"),
    "size": Scratch(*_RATIO, "+ 3"),
    "over_level": Scratch(*_RATIO, "the size over the running level of beats"),
    "over_last": Scratch(*_RATIO, "over the last beat's"),
    "over_noise": Scratch(*_RATIO, "over the running level of rejected humps, - 2"),
    "over_tallest": Scratch(*_RATIO, "over the tallest other candidate nearby"),
    "earliness": Scratch(-5 * ONE, 5 * ONE, "the wait over the usual interval"),
    "scatter": Scratch(0, 4 * ONE, "4 times the irregularity"),
    "steeper": Scratch(2 * _RATIO[0], 2 * _RATIO[1], "the steepness over the usual"),
    "novice": Scratch(0, SEASONED * ONE // 2, "half the beats that SEASONED still lacks"),
    "wait": Scratch(*_OCTAVES, "the time since the last beat"),
    "over_trough": Scratch(*_RATIO, "the size over that of the trough before, - 3"),
}
_IN_HINDSIGHT = {
    "rival_gap": Scratch(*_OCTAVES, "the time until the rival"),
    "rival_span": Scratch(-11 * ONE, 9 * ONE, "twice the earliness that the rival would have, - 1"),
    "rival_is_sure": Scratch(0, 2 * ONE, "2 if the rival is a sure beat"),
    "over_rival": Scratch(*_RATIO, "the size over the rival's"),
}
FIRST_INPUTS = len(_AT_SIGHT)
SECOND_INPUTS = FIRST_INPUTS + len(_IN_HINDSIGHT)

EVIDENCE = Layout(
    Layout(features=Row(**_AT_SIGHT, **_IN_HINDSIGHT)),  # first, where viper's stores are shortest
    mask=Setting(*HISTORY_MASK, "of the history ring"),
    stride=Setting(1, 8, "8 ms"),
    # The clean signal around the candidate last examined.
    reach=Setting(7, 64, "samples from a hump to its R: 70 ms, in whole strides"),
    wide_reach=Setting(12, 112, "the same before the hump of a wide complex: 118 ms"),
    span=Setting(18, 180, "samples from a hump to the level on either side"),
    millivolt=Setting(11 * ONE, 16 * ONE, "the logarithm of its counts"),
    offsets=Setting(-84, 84, "samples from R to the ends of the slopes", length=POINTS + 1),
    top=Scratch(*TIME, "the highest point that lasts"),
    bottom=Scratch(*TIME, "the lowest"),
    r=Scratch(*TIME, "whichever of them is further from the level"),
    body=Scratch(0, _SWING, "the range of the signal without spikes, in counts"),
    steepest=Scratch(0, _SWING, "the largest magnitude of the slopes"),
    travel=Scratch(0, POINTS * _SWING + 1, "the sum of their magnitudes, + 1"),
    usual_distance=Scratch(*_DISTANCE, "the sum of |shape - usual|, Q12"),
    other_distance=Scratch(*_DISTANCE, "the sum of |shape - other|, Q12"),
    slopes=Scratch(-_SWING, _SWING, "in counts", length=POINTS),
    shape=Scratch(*_SHAPE, "the slopes over the travel, Q12", length=POINTS),
    inputs=Scratch(
        -5 * ONE, 4 * ONE, "the limited features, in pairs", length=(SECOND_INPUTS + 1) // 2 * 2
    ),
    # Humps of the envelope.
    frame=Setting(10, 100, "samples from one decision to the next"),
    hold=Setting(13, 128, "samples for which nothing may top a hump"),
    delay=Setting(7, 79, "of the envelope, in samples"),
    phase=Slot(0, lambda built: built.stride - 1, "the first sample of the next frame to look at"),
    previous=Slot(*SAMPLE, "the envelope at the last look"),
    low=Slot(0, LIMIT, "its lowest since the last candidate"),
    hump=Slot(0, LIMIT, "its highest rise since then, or 0"),
    trough=Slot(0, LIMIT, "`low` as it was at that rise"),
    due=Slot(-8, 128, "samples from the next frame's start until it has lasted, or `hold`"),
    # Candidates.
    size_unit=Setting(7 * ONE, 13 * ONE, "the logarithm of the envelope of a 1 mV QRS"),
    refractory=Setting(19, 190, "samples that must part two beats"),
    close=Setting(36, 360, "samples within which two candidates can hardly both be beats"),
    patience=Setting(110, 1100, "samples for which a candidate waits for a sure beat"),
    nearby=Setting(160, 1600, "samples over which sizes are compared; the first beat's patience"),
    newest=Slot(0, CANDIDATES - 1, "its place in the rings"),
    waiting=Slot(0, CANDIDATES - 1, "how many of the newest are undecided"),
    centres=Slot(*TIME, "a ring: each hump's time in the history", length=CANDIDATES),
    sizes=Slot(*_SIZE, "a ring", length=CANDIDATES),
    troughs=Slot(0, LIMIT, "a ring: the envelope before each hump", length=CANDIDATES),
    finishing=Slot(0, FINISHING_FRAMES, "0 until the end, then counts frames down to 1"),
    found=Scratch(0, MOST_FOUND, "beats of this frame"),
    # What is remembered of the beats so far.
    time_unit=Setting(5 * ONE, 9 * ONE, "the logarithm of the samples in 400 ms"),
    beats=Slot(0, SEASONED, "how many, up to SEASONED"),
    last_r=Slot(*TIME, "the last one's R"),
    last_size=Slot(*_SIZE, "its size"),
    level=Slot(*_SIZE, "the running mean of their sizes"),
    small_size=Slot(_SIZE[0] - SMALL, _SIZE[1] - SMALL, "SMALL under the lower of those two"),
    noise_level=Slot(*_SIZE, "the running mean of the rejected candidates' sizes"),
    usual_steepness=Slot(*_RATIO, "the running mean of that feature"),
    rr=Slot(*_OCTAVES, "the running mean of the intervals"),
    irregularity=Slot(0, ONE, "the running mean of their distance from it, in octaves"),
    usual=Slot(*_SHAPE, "the commonest shape, Q12", length=POINTS),
    other=Slot(*_SHAPE, "its challenger", length=POINTS),
    usual_votes=Slot(0, MOST_VOTES, "beats of that shape, less those of any other"),
    other_votes=Slot(0, MOST_VOTES, "beats of that shape"),
)

# The head of a packed network. Its hidden units follow.
NETWORK = Row(
    "NETWORK",
    end=Setting(2, 1 << 12, "its length in words"),
    bias=Setting(-1023, 1023, "of the output, Q6"),
)
