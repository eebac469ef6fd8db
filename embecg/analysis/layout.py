"""The states and the fields of the modules that fit in one file."""

from typing import Annotated

from embecg._slots import Field, Layout, Row, Scratch, Setting, Slot, Within
from embecg.layout import FLAG, HISTORY_MASK, LONGEST_RR_S, NORMAL, RATE, VENTRICULAR

LARGEST_POINT = 32767
LONGEST_MS = 2500  # a longer interval says nothing of the rhythm
SHORTEST_NN_MS, LONGEST_NN_MS = 300, 2000

POINT = (-LARGEST_POINT, LARGEST_POINT)
RATIO = (-8193, 8193)  # up to 2 in Q12
LABEL = (0, VENTRICULAR)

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

TIMED = 10  # intervals that `af` compares
CERTAIN = 40 << 12
LONGEST_TIME = 1 << 29
AF = Layout(
    field=field(),
    p_field=field("p_match"),
    count=Slot(0, TIMED, "how many of `recent` are known"),
    doubtful=Slot(*FLAG, "whether the last beat was V or Q"),
    score=Slot(-CERTAIN, CERTAIN, "log odds of fibrillation, Q12"),
    in_af=Slot(*FLAG, "the verdict"),
    p_mean=Slot(-100 << 4, 100 << 4, "of p_match, in Q4 percent"),
    time=Slot(0, LONGEST_TIME + LONGEST_MS, "judged so far, in ms >> halvings"),
    time_in_af=Slot(0, LONGEST_TIME + LONGEST_MS, "the part of it with in_af"),
    halvings=Slot(0, 4, "of the two times, to keep them in 30 bits"),
    recent=Slot(0, LONGEST_MS, "intervals in ms, the newest first", length=TIMED),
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
    GRID,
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


def _sums(what: str, low: int, high: int) -> dict[str, Slot]:
    return {
        f"{what}s": Slot(0, WINDOW, f"{what}s in the ring"),
        f"{what}_sum": Slot(WINDOW * low, WINDOW * high, "ms"),
        f"{what}_squares": Slot(0, (1 << 30) - 1, "their sum, ms squared"),
    }


HRV = Layout(
    field=field(),
    nn_field=field("nn_ms"),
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

NN = Layout(field=field(), last_label=Slot(*LABEL, f"of the beat before; N is {NORMAL}"))
NN_FIELDS = Row("OUT", nn_ms=Field(SHORTEST_NN_MS, LONGEST_NN_MS, "between two N beats"))

QT = Layout(field=field(), nn_field=field("nn_ms"))
_CORRECTED = (-8000, 8000)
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
