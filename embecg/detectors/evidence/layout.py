"""The states of the default detector and of its envelope.

A size is the logarithm of a hump's height over that of a 1 mV QRS, and a time in octaves is the
logarithm of its length over 400 ms. Logarithms are to base 2, in Q8.
"""

from collections.abc import Callable
from typing import Annotated, Any

from embecg._slots import End, Layout, Row, Scratch, Setting, Slot, Within
from embecg.layout import FLAG, HISTORY_MASK, LIMIT, MOST_FOUND, QUALITY, SAMPLE, TIME

ONE = 256
LEAST_SIZE = -6 * ONE  # a smaller hump is no candidate
SMALL = 2 * ONE  # this far under the recent beats, a candidate waits unexamined
SURE = 3 * ONE  # the log-odds at which a beat is reported at once
HOPELESS = -7 * ONE  # and those at sight from which hindsight would not save a candidate
UNLIKELY = -6 * ONE  # those of one that is not examined at sight
CERTAIN = 8 * ONE  # beyond these log-odds, either way, no more is remembered
WIDEST = 4 * ONE  # beyond this, either way, a feature counts no further
DEEP = 15  # units in the network's second layer
MOST_UNITS = 64  # in its first
FULLEST = 32 * ONE  # of a unit's output
SHORTEST = -2 * ONE  # of times in octaves
LONGEST = 3 * ONE
CANDIDATES = 16  # in their ring; they are 100 ms apart, and wait for at most 1.5 s
SEASONED = 4  # beats after which the running means are trusted
POINTS = 14  # of a shape: slopes over 12 ms
PROBES = 9  # of a profile
SHAPE_ONE = 4096
SAME_SHAPE = 3 * SHAPE_ONE // 4  # under this distance
MOST_VOTES = 8
FINISHING_FRAMES = 6  # time for the last hump to form
LAGS = 48  # of 32 ms, at which echoes are counted
LOUDEST = 16 * ONE  # an echo that every hump has
RING = 16  # steps in the envelope's rings of sums and magnitudes
LONGEST_BOX = 4  # and in that of the steps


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
    box=Setting(2, LONGEST_BOX, "20 ms, in steps"),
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
    steps=Slot(*_STEP, "a ring: the sum of each step's samples", length=LONGEST_BOX),
    box_sums=Slot(*_BOX_SUM, "a ring", length=RING),
    magnitudes=Slot(0, LIMIT, "a ring: of the second difference of box_sums", length=RING),
)

_SIZE = (LEAST_SIZE, 17 * ONE)
_OCTAVES = (SHORTEST, LONGEST)
_RATIO = (-34 * ONE, 34 * ONE)  # the logarithm of a ratio of any two magnitudes
_SWING = 2 * LIMIT + 1  # the most by which two samples differ
_SHAPE = (-SHAPE_ONE, SHAPE_ONE)
_DISTANCE = (0, 2 * POINTS * SHAPE_ONE)
_TROUGH_SIZE = (-13 * ONE, _SIZE[1])
_BODY = (-16 * ONE, _SIZE[1])
_ODDS = (-CERTAIN, CERTAIN)
_DROP = (-2 * ONE - 1, 2 * ONE)
_DEEP_SUM = (-(MOST_UNITS + 1) * 512 * FULLEST, (MOST_UNITS + 1) * 512 * FULLEST)
DeepSum = Annotated[int, Within(*_DEEP_SUM)]
Share = Annotated[int, Within(*_SHAPE)]
Drop = Annotated[int, Within(*_DROP)]


def _from_template(meaning: str) -> Scratch:
    return Scratch(-2 * ONE, 54 * ONE, f"twice the distance from {meaning}, - 2")


def _against(meaning: str) -> Scratch:
    return Scratch(2 * _RATIO[0], 2 * _RATIO[1], meaning)


def _support(meaning: str) -> Scratch:
    return Scratch(0, WIDEST, f"the echoes' support {meaning}")


# The features in Q8, in the order of the weights, before network.py limits them. The constants in
# their meanings only centre them. Each group has a multiple of nine.
_AT_SIGHT = {
    "steepness": Scratch(*_RATIO, "the steepest slope over the hump, + 1"),
    "sharpness": Scratch(*_RATIO, "the sharpest bend over the hump, + 2"),
    "length": Scratch(*_RATIO, "the travel over the hump, - 1"),
    "shift": Scratch(*_RATIO, "the change of level over the travel, + 2"),
    "bulk": Scratch(*_RATIO, "the body over the hump"),
    "step": Scratch(0, 4 * ONE, "4 times the net rise's share of the travel"),
    "from_usual": _from_template("the usual shape"),
    "from_other": _from_template("the other"),
    "from_decoy": _from_template("the decoy"),
    "steeper": _against("the steepness over the usual"),
    "sharper": _against("the sharpness over the usual"),
    "bulkier": _against("the bulk over the usual"),
    "size": Scratch(*_RATIO, "+ 1"),
    "over_level": Scratch(*_RATIO, "the size over the running level of beats"),
    "over_last": Scratch(*_RATIO, "over the last beat's"),
    "over_noise": Scratch(*_RATIO, "over the running level of rejected humps, - 2"),
    "over_tallest": Scratch(*_RATIO, "over the tallest other candidate nearby"),
    "over_previous": Scratch(*_RATIO, "over the candidate before, - 1"),
    "over_trough": Scratch(*_RATIO, "over the trough before, - 3"),
    "over_floor": Scratch(*_RATIO, "over the running level of troughs, - 3"),
    "previous_gap": Scratch(*_OCTAVES, "the time since the candidate before"),
    "wait": Scratch(*_OCTAVES, "the time since the last beat"),
    "earliness": Scratch(-5 * ONE, 5 * ONE, "the wait over the usual interval"),
    "scatter": Scratch(0, 4 * ONE, "4 times the irregularity"),
    "novice": Scratch(0, SEASONED * ONE // 2, "half the beats that SEASONED still lacks"),
    "assurance": Scratch(-6 * ONE, 2 * ONE, "half the trust, - 2"),
    "repute": Scratch(-2 * ONE, 3 * ONE, "the running quality in steps of 21, - 2"),
    "variety": _from_template("the usual shape that the beats have kept"),
    "usual_earliness": Scratch(-10 * ONE, 10 * ONE, "twice that among beats of the usual shape"),
    "over_settled": Scratch(*_RATIO, "the size over a slow running level of beats"),
    "over_crowd": Scratch(*_RATIO, "over the running level of all candidates, - 1"),
    "kinship": Scratch(-ONE, ONE, "a quarter of the usual shape's votes, - 1"),
    "backing": _support("that the candidates before give it"),
    "wait_support": _support("for the wait"),
    "over_bulkiest": _against("the body over the largest of the other candidates nearby"),
    "over_previous_body": _against("over that of the candidate before"),
    "profile": Scratch(
        _DROP[0] - ONE, ONE, "twice each probe's drop from R over the largest, - 1", length=PROBES
    ),
}
_IN_HINDSIGHT = {
    "waited": Scratch(0, ONE, "1, where these features are used at all"),
    "rival_gap": Scratch(*_OCTAVES, "the time until the rival"),
    "rival_span": Scratch(-11 * ONE, 9 * ONE, "twice the earliness that the rival would have, - 1"),
    "rival_odds": Scratch(-4 * ONE, 4 * ONE, "half its log-odds at sight"),
    "over_rival": Scratch(*_RATIO, "the size over the rival's"),
    "over_rival_body": _against("the body over the rival's"),
    "later_backing": _support("that the candidates since give it"),
    "gap_support": _support("for the time until the rival"),
    "span_support": _support("for the interval that the rival would have"),
}
SIGHT_INPUTS = sum(slot.length or 0 for slot in _AT_SIGHT.values())
ALL_INPUTS = SIGHT_INPUTS + len(_IN_HINDSIGHT)

EVIDENCE = Layout(
    Layout(features=Row(**_AT_SIGHT, **_IN_HINDSIGHT)),  # first, where viper's stores are shortest
    mask=Setting(*HISTORY_MASK, "of the history ring"),
    stride=Setting(1, 8, "8 ms"),
    # The clean signal around the candidate last examined.
    reach=Setting(7, 64, "samples from a hump to its R: 70 ms, in whole strides"),
    wide_reach=Setting(12, 112, "the same before the hump of a wide complex: 118 ms"),
    span=Setting(16, 160, "samples from a hump to the level on either side"),
    millivolt=Setting(11 * ONE, 16 * ONE, "the logarithm of its counts"),
    offsets=Setting(-84, 84, "samples from R to the ends of the slopes", length=POINTS + 1),
    probe_offsets=Setting(-192, 84, "samples from R to the points of the profile", length=PROBES),
    fine=Setting(1, 4, "samples over which a bend is taken: about 4 ms"),
    fine_unit=Setting(-2 * ONE, 3 * ONE, "twice the logarithm of that over 4 ms"),
    top=Scratch(*TIME, "the highest point that lasts"),
    bottom=Scratch(*TIME, "the lowest"),
    r=Scratch(*TIME, "whichever of them is further from the level"),
    upright=Scratch(*FLAG, "whether that is the top"),
    usual_wait=Scratch(*_OCTAVES, "the time to it from usual_r"),
    body=Scratch(0, _SWING, "the range of the signal without spikes, in counts"),
    own_body=Scratch(*_BODY, "its logarithm over 1 mV"),
    steepest=Scratch(0, _SWING, "the largest magnitude of the slopes"),
    travel=Scratch(0, POINTS * _SWING + 1, "the sum of their magnitudes, + 1"),
    usual_distance=Scratch(*_DISTANCE, "the sum of |shape - usual|, Q12"),
    other_distance=Scratch(*_DISTANCE, "the sum of |shape - other|, Q12"),
    decoy_distance=Scratch(*_DISTANCE, "the sum of |shape - decoy|, Q12"),
    shape=Scratch(*_SHAPE, "the slopes over the travel, Q12", length=POINTS),
    own_steepness=Scratch(*_RATIO, "that feature, which the network limits in its place"),
    own_sharpness=Scratch(*_RATIO, "likewise"),
    own_bulk=Scratch(*_RATIO, "likewise"),
    deep_sums=Scratch(*_DEEP_SUM, "what feeds each deep unit, Q14", length=DEEP),
    quality=Scratch(*QUALITY, "that it would have as a beat"),
    # Humps of the envelope.
    frame=Setting(10, 100, "samples from one decision to the next"),
    hold=Setting(10, 97, "samples for which nothing may top a hump"),
    delay=Setting(7, 79, "of the envelope, in samples"),
    phase=Slot(0, lambda built: built.stride - 1, "the first sample of the next frame to look at"),
    previous=Slot(*SAMPLE, "the envelope at the last look"),
    low=Slot(0, LIMIT, "its lowest since the last candidate"),
    hump=Slot(0, LIMIT, "its highest rise since then, or 0"),
    bar=Slot(0, 2 * LIMIT, "what a rise must top to take the hump's place"),
    trough=Slot(0, LIMIT, "`low` as it was at that rise"),
    due=Slot(-8, 97, "samples from the next frame's start until it has lasted, or `hold`"),
    # Candidates.
    size_unit=Setting(7 * ONE, 13 * ONE, "the logarithm of the envelope of a 1 mV QRS"),
    refractory=Setting(17, 170, "samples that must part two beats"),
    close=Setting(36, 360, "samples within which two candidates can hardly both be beats"),
    patience=Setting(110, 1100, "samples for which a candidate waits for a sure beat"),
    nearby=Setting(150, 1500, "samples over which sizes are compared; the first beat's patience"),
    newest=Slot(0, CANDIDATES - 1, "its place in the rings"),
    waiting=Slot(0, CANDIDATES - 1, "how many of the newest are undecided"),
    centres=Slot(*TIME, "a ring: each hump's time in the history", length=CANDIDATES),
    sizes=Slot(*_SIZE, "a ring", length=CANDIDATES),
    troughs=Slot(*_TROUGH_SIZE, "a ring: the envelope's size before each", length=CANDIDATES),
    odds=Slot(*_ODDS, "a ring: at sight, or UNLIKELY", length=CANDIDATES),
    bodies=Slot(*_BODY, "a ring: the size, if it was not examined at sight", length=CANDIDATES),
    prominences=Slot(0, ONE, "a ring: each size over the crowd, from 0 to 1", length=CANDIDATES),
    crowd=Slot(*_SIZE, "the running mean of the sizes"),
    lag_width=Setting(3, 32, "32 ms"),
    echoes=Slot(0, LOUDEST, "by lag: fading sums of two prominences' product", length=LAGS + 1),
    floor=Slot(*_TROUGH_SIZE, "the running mean of the troughs"),
    finishing=Slot(0, FINISHING_FRAMES, "0 until the end, then counts frames down to 1"),
    found=Scratch(0, MOST_FOUND, "beats of this frame"),
    # What is remembered of the beats so far.
    time_unit=Setting(5 * ONE, 9 * ONE, "the logarithm of the samples in 400 ms"),
    beats=Slot(0, SEASONED, "how many, up to SEASONED"),
    last_r=Slot(*TIME, "the last one's R"),
    last_size=Slot(*_SIZE, "its size"),
    level=Slot(*_SIZE, "the running mean of their sizes"),
    settled=Slot(*_SIZE, "one that is eight times as slow"),
    small_size=Slot(_SIZE[0] - SMALL, _SIZE[1] - SMALL, "SMALL under the lower of those two"),
    noise_level=Slot(*_SIZE, "the running mean of the rejected candidates' sizes"),
    usual_steepness=Slot(*_RATIO, "the running mean of that feature"),
    usual_sharpness=Slot(*_RATIO, "likewise"),
    usual_bulk=Slot(*_RATIO, "likewise"),
    trust=Slot(*_ODDS, "the running mean of their log-odds"),
    quality_level=Slot(0, 1200, "the running mean of their qualities, in twelfths"),
    distance_level=Slot(-2 * ONE, 54 * ONE, "and of their from_usual"),
    usual_r=Slot(*TIME, "the R of the last that had the usual shape"),
    usual_rr=Slot(*_OCTAVES, "the running mean of the intervals between such beats"),
    rr=Slot(*_OCTAVES, "the running mean of the intervals"),
    irregularity=Slot(0, ONE, "the running mean of their distance from it, in octaves"),
    usual=Slot(*_SHAPE, "the commonest shape, Q12", length=POINTS),
    other=Slot(*_SHAPE, "its challenger", length=POINTS),
    decoy=Slot(*_SHAPE, "the shape of the last large candidate that was no beat", length=POINTS),
    usual_votes=Slot(0, MOST_VOTES, "beats of that shape, less those of any other"),
    other_votes=Slot(0, MOST_VOTES, "beats of that shape"),
)

# The head of the packed network. Its units follow.
NETWORK = Row(
    "NETWORK",
    end=Setting(3, 1 << 12, "its length in words"),
    beat_bias=Setting(-512, 511, "of the log-odds of a beat, Q6"),
    sound_bias=Setting(-512, 511, "of the log-odds that it is sound, Q6"),
)
