"""The states and the fields of the modules that fit in one file."""

from typing import Annotated

from embecg._slots import Field, Layout, Row, Scratch, Setting, Slot, Within
from embecg.layout import FLAG, HISTORY_MASK, LONGEST_RR_S, RATE

LARGEST_POINT = 32767
LONGEST_MS = 2500  # a longer interval says nothing of the rhythm
SHORTEST_NN_MS, LONGEST_NN_MS = 240, 2000

POINT = (-LARGEST_POINT, LARGEST_POINT)
RATIO = (-8193, 8193)  # up to 2 in Q12

Ratio = Annotated[int, Within(*RATIO)]
Root = Annotated[int, Within(0, 1 << 15)]


def field(meaning: str = "the module's first field") -> Setting:
    return Setting(18, 255, f"where {meaning} is in a beat")


# The head of every state that `resample` works on.
GRID = Layout(
    mask=Setting(*HISTORY_MASK, "of the history ring"),
    fs=Setting(*RATE, "samples a second"),
    first_point=Setting(0, 1023, "where the module's points start"),
)

PACE_MEMORY = 8
# The head of every state that `follow_pace` works on.
PACE = Layout(
    GRID,
    sinus=Slot(0, LONGEST_MS << 8, "the mean interval outside runs of early beats, Q8 ms"),
    paced=Slot(0, PACE_MEMORY, "intervals in that mean"),
    steady=Slot(0, PACE_MEMORY, "rises with each of them that is near the mean, else falls"),
    last_ms=Slot(0, LONGEST_MS, "the last interval, or 0 if it is not known"),
    run=Slot(0, PACE_MEMORY, "early beats in a row"),
)

ONE = 4096
LARGEST_SUM = 16 * ONE  # of a neuron


def hidden_layer(count: int) -> Scratch:
    return Scratch(0, LARGEST_SUM, "the network's hidden layer, Q12", length=count)


def _trait(meaning: str) -> Slot:
    return Slot(-ONE, ONE, meaning)


# What `af` keeps running means of, in Q12. Distances are shares of the mean interval.
TRAIT = Row(
    "TRAIT",
    step=_trait("from the last interval, times 16"),
    leap=_trait("the same times 2, which tells a large step from a small one"),
    bend=_trait("the change of that step, times 4: breathing changes it little"),
    nearest=_trait("the distance to the most alike of the recent intervals, times 32"),
    mismatch=_trait("that of the last two to the most alike pair, times 8"),
    spread=_trait("the mean distance to the recent intervals, each times 16"),
    interval=_trait("itself, with 2,048 ms as 1"),
    turn=_trait("1 if its step undoes the one before, as two in three do by chance"),
    p_match=_trait("of N and S beats"),
    late_p_match=_trait("of those that are not early, whose P wave is clear of the last T"),
    p_wave=_trait("1 if the delineator marked one on such a beat"),
    pr_step=_trait("from the last PR interval, with 64 ms or no PR as 1"),
    p_height=_trait("of that wave, as h / (h + 60 uV); 0 without one"),
    stir=_trait("the mean slope before the QRS over 24 ms, as s / (s + 15 uV)"),
    ripple=_trait("the mean bend there, likewise: in noise a missing P wave says little"),
    supraventricular=_trait("1 for an S beat"),
    ventricular=_trait("1 for a V beat"),
    doubtful=_trait("1 for a Q beat or one of poor quality"),
)
TIMED = 10  # intervals that `af` compares
AF_MEMORY = 24
CERTAIN = 40 << 12
LONGEST_TIME = 1 << 29
AF = Layout(
    GRID,
    faint=Setting(1, 100, "15 uV, in units of 16 counts"),
    field=field(),
    p_field=field("p_match"),
    count=Slot(0, TIMED, "how many of `recent` are known"),
    doubtful=Slot(*FLAG, "whether the last beat was V or doubtful"),
    last_pr=Slot(0, 4000, "ms, or 0"),
    score=Slot(-CERTAIN, CERTAIN, "log odds of fibrillation, Q12"),
    in_af=Slot(*FLAG, "the verdict"),
    time=Slot(0, LONGEST_TIME + LONGEST_MS, "judged so far, in ms >> halvings"),
    time_in_af=Slot(0, LONGEST_TIME + LONGEST_MS, "the part of it with in_af"),
    halvings=Slot(0, 4, "of the two times, to keep them in 30 bits"),
    recent=Slot(0, LONGEST_MS, "intervals in ms, the newest first", length=TIMED),
    seen=Slot(0, AF_MEMORY, "values in the slow mean of each TRAIT", length=TRAIT.length),
    inputs=Row(
        slow=Slot(-ONE, ONE, "the mean of each TRAIT", length=TRAIT.length),
        quick=Slot(-ONE, ONE, "the same over a few beats", length=TRAIT.length),
        intervals_seen=Slot(0, ONE, "how full the means of the intervals are"),
        p_seen=Slot(0, ONE, "and that of p_match, which is empty without a signal"),
        quality=Slot(0, ONE, "of this beat, with 128 as 1"),
    ),
    neurons=hidden_layer(12),
    points=Scratch(*POINT, "before the QRS, 12 ms apart", length=16),
)
AF_FIELDS = Row(
    "OUT",
    af=Field(*FLAG, "the verdict"),
    af_score=Field(-100, 100, "the score, in percent of certain"),
    af_burden=Field(0, 100, "percent of the time so far"),
)

KINDS = 3  # of interval: short, regular, long
MARKOV_MEMORY = 50
MARKOV = Layout(
    field=field(),
    p_field=field("p_match"),
    mean=Slot(0, LONGEST_MS << 8, "interval, Q8 ms"),
    intervals=Slot(0, MARKOV_MEMORY, "seen so far"),
    transitions=Slot(0, MARKOV_MEMORY, "seen so far"),
    last_kind=Slot(-1, KINDS - 1, "-1 after a gap"),
    p_absent=Slot(0, 1 << 16, "share of recent beats without a P wave, Q16"),
    shares=Slot(0, 1 << 16, "of each transition, Q16", length=KINDS * KINDS),
    typical=Setting(0, 1 << 16, "the same in fibrillation", length=KINDS * KINDS),
)
MARKOV_FIELDS = Row(
    "OUT",
    rr_entropy=Field(-100, 5000, "of the next kind, in thousandths of a bit"),
    rr_divergence=Field(-100, 5000, "from fibrillation, in thousandths of a bit"),
    af_markov=Field(*FLAG, "the verdict"),
)

P_SLOPES = 14
STEEPEST_P = 2047
ATRIAL_MEMORY = 8
ATRIAL = Layout(
    PACE,
    field=field(),
    beats=Slot(0, ATRIAL_MEMORY, "seen so far"),
    onset=Slot(-150 << 8, 0, "the QRS onset's running mean, in Q8 ms from R"),
    template=Slot(-STEEPEST_P << 5, STEEPEST_P << 5, "recent slopes, Q4", length=P_SLOPES),
    slopes=Scratch(-STEEPEST_P, STEEPEST_P, "of this beat, over 24 ms", length=P_SLOPES),
    points=Scratch(*POINT, "12 ms apart", length=P_SLOPES + 2),
)
ATRIAL_FIELDS = Row("OUT", p_match=Field(-100, 100, "a correlation, in percent"))

WINDOW = 256  # intervals
LARGEST_STEP = 2047
AF_LAG = 24  # intervals that the flag of `af` may come late


def _sums(what: str, low: int, high: int) -> dict[str, Slot]:
    return {
        f"{what}s": Slot(0, WINDOW, f"{what}s in the ring"),
        f"{what}_sum": Slot(WINDOW * low, WINDOW * high, "ms"),
        f"{what}_squares": Slot(0, (1 << 30) - 1, "their sum, ms squared"),
    }


HRV = Layout(
    field=field(),
    nn_field=field("nn_ms"),
    af_field=field("af"),
    unsure=Slot(0, AF_LAG, "the newest intervals, which go if fibrillation is flagged"),
    fs=Setting(*RATE, "samples a second"),
    head=Slot(0, WINDOW - 1, "the oldest of the ring"),
    last=Slot(0, lambda built: LONGEST_RR_S * built.fs, "the interval before in samples, or 0"),
    large=Slot(0, WINDOW, "steps of over 50 ms in the ring"),
    **_sums("interval", 0, LONGEST_NN_MS),
    **_sums("step", -LARGEST_STEP, LARGEST_STEP),
    ring=Slot(0, (1 << 25) - 1, "an interval, its step, and whether that is large", length=WINDOW),
)
HRV_FIELDS = Row(
    "OUT",
    mean_nn_ms=Field(0, LONGEST_NN_MS, "the mean interval"),
    sdnn_ms=Field(0, 2048, "their standard deviation"),
    rmssd_ms=Field(0, 2048, "the root mean square of the steps"),
    sdsd_ms=Field(0, 2048, "their standard deviation"),
    pnn50=Field(0, 100, "percent of steps over 50 ms"),
)

NN = Layout(
    PACE,
    field=field(),
    normals=Slot(0, 2, "good N beats in a row, up to the last"),
)
NN_FIELDS = Row("OUT", nn_ms=Field(SHORTEST_NN_MS, LONGEST_NN_MS, "between two N beats"))

QT = Layout(field=field(), nn_field=field("nn_ms"))
_CORRECTED = (-8200, 8200)
QT_FIELDS = Row(
    "OUT",
    qtc_bazett=Field(*_CORRECTED, "ms: QT over the root of RR"),
    qtc_fridericia=Field(*_CORRECTED, "ms: QT over the cube root of RR"),
    qtc_hodges=Field(*_CORRECTED, "ms: QT + 1.75 (rate - 60)"),
    qtc_framingham=Field(*_CORRECTED, "ms: QT + 154 (1 - RR)"),
)

SLOWEST_BREATH = 6  # a minute
BREATH_RATES = 35
FEWEST_HEIGHTS = 24
TALLEST = 16 * 28000  # counts
LONGEST_BREATH_GAP_MS = 5000
_PHASOR = (-8200, 8200)
RESPIRATION = Layout(
    field=field(),
    mask=Setting(*HISTORY_MASK, "of the history ring"),
    reach=Setting(5, 48, "samples to either side of R"),
    gain=Setting(1, 12, "of the front end"),
    minute=Setting(6000, 60_000, "samples"),
    beats=Slot(0, FEWEST_HEIGHTS, "since the last gap", cleared=False),
    clock=Slot(0, lambda built: built.minute - 1, "samples, modulo a minute", cleared=False),
    mean_rr=Slot(0, 16 * LONGEST_BREATH_GAP_MS + 15, "Q4 ms", cleared=False),
    mean=Slot(0, TALLEST, "height, in counts", cleared=False),
    swing=Slot(0, TALLEST, "the height's mean distance from that", cleared=False),
    real=Slot(*_PHASOR, "of each rate's phasor, Q12", length=BREATH_RATES),
    imaginary=Slot(*_PHASOR, "its other part", length=BREATH_RATES),
    power=Slot(0, 2 * 8200 * 8200, "its running mean square, Q24", length=BREATH_RATES),
    sines=Setting(-1024, 1024, "a turn, Q10", length=64),
)
RESPIRATION_FIELDS = Row(
    "OUT",
    qrs_height_uv=Field(0, 130_000, "from the lowest to the highest sample"),
    breath_rate=Field(0, SLOWEST_BREATH + BREATH_RATES - 1, "a minute"),
)

MOST_SHAPE_POINTS = 32
SHAPE = Layout(
    GRID,
    field=field(),
    points=Scratch(*POINT, "8 ms apart, from the QRS onset", length=MOST_SHAPE_POINTS),
)
SHAPE_FIELDS = Row(
    "OUT",
    shape_area=Field(0, 100 * MOST_SHAPE_POINTS, "area over path length, in percent"),
    shape_bend=Field(-200, 200, "the sharpest bend over the height, in percent"),
    shape_fast=Field(0, 100, "percent of points faster than 0.4 of the fastest"),
)

LARGEST_UV = 16000
EPISODE_MS = 30_000
ST_LEVELS = 3  # early, middle and late in the segment
_LEVEL = (-1 << 22, 1 << 22)
ST = Layout(
    GRID,
    field=field(),
    gain=Setting(1, 12, "of the front end"),
    marked=Slot(0, 32, "beats whose QRS marks were taken"),
    onset=Slot(-150 << 8, 0, "the QRS onset's running mean, in Q8 ms from R"),
    j_point=Slot(0, 150 << 8, "the same of its end"),
    step_ms=Slot(0, 5, "between the last beat's points, six of which lie between its levels"),
    delay_ms=Slot(0, 400, "from its isoelectric level to its first level"),
    knots=Slot(0, 2, "isoelectric levels in a row"),
    knot=Slot(-1 << 20, 1 << 20, "the last, in units of 16 counts"),
    since_ms=Slot(0, LONGEST_MS, "since then"),
    last_span_ms=Slot(0, LONGEST_MS, "between the two knots before"),
    last_drift=Slot(-82_000, 82_000, "between them, in Q10 uV/ms"),
    beats=Slot(0, 8, "in the running means"),
    reference=Slot(-1 << 30, (1 << 30) - 1, "the level that episodes depart from, Q12 uV"),
    learnt_ms=Slot(0, EPISODE_MS + LONGEST_MS, "of signal in the reference"),
    beyond_ms=Slot(0, EPISODE_MS + LONGEST_MS, "for which the change has been large"),
    calm_ms=Slot(0, EPISODE_MS + LONGEST_MS, "for which it has been small again"),
    episode=Slot(-1, 1, "the sign of the open one"),
    raw=Slot(-LARGEST_UV, LARGEST_UV, "the last beat's levels, in uV", length=ST_LEVELS),
    rough=Slot(*_LEVEL, "those without drift and smoothed once, Q4 uV", length=ST_LEVELS),
    smooth=Slot(*_LEVEL, "and twice", length=ST_LEVELS),
    points=Scratch(*POINT, "before the QRS, or in the segment", length=16),
)
ST_FIELDS = Row(
    "OUT",
    st_uv=Field(-1 << 18, 1 << 18, "the late level"),
    st_slope_uv_s=Field(-1 << 25, 1 << 25, "from the early to the late level"),
    st_shape=Field(0, 4, "an index into SHAPES"),
    st_change_uv=Field(-1 << 19, 1 << 19, "from the reference"),
    st_episode=Field(-1, 1, "its sign, or 0"),
)
