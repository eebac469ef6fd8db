"""The constants and layouts that the whole library shares."""

from typing import Any

from embecg._slots import Contract, Field, Layout, Row, Setting, Slot, Within, Words

LIMIT = 0x7FFFFF  # a sample is from -LIMIT - 1 to LIMIT
WRAP = 0x3FFFFFFF  # times count modulo WRAP + 1: larger integers would allocate
HALF_WRAP = 0x1FFFFFFF  # (a - b) & WRAP is below this if a is not before b
ABSENT = -0x3FFFFFFF
MOST_FOUND = 16  # R peaks that one frame can bring
LONGEST_BLOCK = 1 << 24  # samples in one call, for which the proofs hold
LONGEST_RR_S = 8  # after a longer silence a beat has no neighbour
GOOD_QUALITY = 50  # a beat of less is doubtful

NORMAL = ord("N")
UNCLASSIFIED = ord("Q")
SUPRAVENTRICULAR = ord("S")
VENTRICULAR = ord("V")

SAMPLE = (-LIMIT - 1, LIMIT)
TIME = (0, WRAP)
FLAG = (0, 1)
QUALITY = (0, 100)
RATE = (100, 1000)
HISTORY_MASK = (511, 4095)


def _two_seconds(built: Any) -> int:
    return int(2 * built.fs)


def _mark(meaning: str) -> Field:
    return Field(lambda built: -_two_seconds(built), _two_seconds, f"{meaning}, in samples from R")


# A beat while it is worked on. In the queue, R and the marks are times.
BEAT = Row(
    "BEAT",
    r=Field(0, 0, "R itself"),
    p_on=_mark("P onset"),
    p_peak=_mark("P peak"),
    p_off=_mark("P end"),
    qrs_on=_mark("QRS onset"),
    q=_mark("the deflection of opposite sign before R"),
    s=_mark("the deflection of opposite sign after R"),
    qrs_off=_mark("QRS end"),
    t_on=_mark("T onset"),
    t_peak=_mark("T peak"),
    t_off=_mark("T end"),
    label=Slot(NORMAL, VENTRICULAR, "ord() of N, Q, S or V", cleared=False),
    rr_ms=Field(1, 1000 * LONGEST_RR_S, "from the last beat"),
    heart_rate=Field(0, 60_000, "a minute, from rr_ms"),
    pr_ms=Field(-4000, 4000, "from p_on to qrs_on"),
    qrs_ms=Field(-4000, 4000, "from qrs_on to qrs_off"),
    qt_ms=Field(-4000, 4000, "from qrs_on to t_off"),
    quality=Field(*QUALITY, "how far it can be trusted; good from GOOD_QUALITY up"),
)

SPAN = Row(
    "SPAN",
    start=Slot(*TIME, "the first sample"),
    stop=Slot(*TIME, "one past the last"),
    kind=Slot(0, 3, "an index into SPAN_KINDS"),
)
GAP, RAILED, FLAT, NOISE = range(4)

EVENT = Row(
    "EVENT",
    start=Slot(*TIME, "the first sample"),
    stop=Field(*TIME, "one past the last; ABSENT while it lasts, and `start` if it is withdrawn"),
    kind=Slot(0, 9, "an index into EVENT_KINDS"),
    beats=Slot(0, WRAP, "in it"),
    heart_rate=Slot(0, 60_000, "their mean, a minute"),
)
# What a module's watch_kernel is told. Its base class says what each means.
NEWS_BEAT, NEWS_FRAME, NEWS_SPOILT, NEWS_END = range(4)
EVENT_BURST = 14  # the most that come between two looks at the room in their queue

QUEUE = Layout(
    width=Setting(1, 255, "words in a row"),
    capacity=Setting(1, 1 << 20, "rows; only the front door raises it"),
    oldest=Slot(0, lambda built: built.capacity - 1, "the row to pop next"),
    count=Slot(0, lambda built: built.capacity, "rows that wait"),
    dropped=Slot(0, WRAP, "rows that gave way unread"),
    rows=Slot(ABSENT, WRAP, "a ring", length=None),
)
POP_ROW = Contract(row=Words(ABSENT, WRAP, lambda built: built.width, written=True))

# The contracts of the methods' kernels. The base classes say what the arguments mean.
FRAME = Words(*SAMPLE, lambda built: built.frame)
HISTORY = Words(*SAMPLE, lambda built: built.history_mask + 1)
FOUND = Words(*TIME, 2 * MOST_FOUND, written=True)  # R peaks, and then their qualities
_DISTANCE = Within(0, lambda built: LONGEST_RR_S * built.fs)

FILTER = Contract(
    source=Words(*SAMPLE, "stop"),
    target=Words(*SAMPLE, "stop", written=True),
    start=Within(0, LONGEST_BLOCK),
    stop=Within(0, LONGEST_BLOCK),
)
PRIME = Contract(Within(*SAMPLE), level=Within(*SAMPLE))
DECIDE = Contract(
    Within(0, MOST_FOUND), feature=FRAME, history=HISTORY, now=Within(*TIME), found=FOUND
)
RESTART_DETECTOR = Contract(now=Within(*TIME))
FINISH_DETECTOR = Contract()
MEASURE = Contract(history=HISTORY, beat=BEAT, r=Within(*TIME), before=_DISTANCE, after=_DISTANCE)
RESTART_DELINEATOR = Contract()
WATCH = Contract(
    Within(0, EVENT_BURST),
    history=HISTORY,
    beat=BEAT,
    events=QUEUE,
    news=Within(NEWS_BEAT, NEWS_END),
    time=Within(*TIME),
)
