"""The state of the rhythm module."""

from typing import Annotated

from embecg._slots import Layout, Scratch, Setting, Slot, Within
from embecg.analysis.layout import hidden_layer
from embecg.layout import EVENT_BURST, FLAG, HISTORY_MASK, LONGEST_RR_S, RATE, TIME

# As in embecg.events. Each kind has a track: the event of that kind that is under way.
(
    PAUSE, BRADYCARDIA, TACHYCARDIA, COUPLET, BIGEMINY, TRIGEMINY, S_RUN, V_RUN, V_TACHYCARDIA,
    FIBRILLATION,
) = range(10)  # fmt: skip
KINDS = 10
MOST_BEATS = 1 << 28

TICK_FRAMES = 5  # the signal is looked at in blocks of half a second
LATE_BLOCKS = 6  # by when the beats in a block have come
MOST_TRUST = 20
MOST_STIR = 1 << 15  # counts
SPOILT, FIBRILLATING = MOST_STIR + 1, MOST_STIR + 2  # in the place of a stir

POINT_HZ = 50
WINDOW = 150  # points
LEAD_IN = 2  # points that the differences use up
WINDOW_TICKS = 8  # before the first window is full
STEEPEST = 32767
TALLEST = 8 * STEEPEST + 8
# The measures of a series, as shares of its total size. GROWTH is that over the last series'.
GROWTH, RESTING, PEAKS, LOPSIDED = range(4)
MEASURES = 4
UNITS = 8  # neurons; they and the inputs are padded to threes
SERIES = 3  # the signal, its slope and its bend
WAVE_RATE = SERIES * MEASURES  # an input: waves a second, over 16
DISORDER = WAVE_RATE + 1  # and the last
ONE = 4096
CERTAIN = 16 * ONE

_POINT = (-4 * TALLEST, 4 * TALLEST)
_TOTAL = (0, 4 * TALLEST * (WINDOW + 1))
Point = Annotated[int, Within(*_POINT)]
Height = Annotated[int, Within(-TALLEST, TALLEST)]
Total = Annotated[int, Within(*_TOTAL)]
Area = Annotated[int, Within(-1 << 29, 1 << 29)]
Time = Annotated[int, Within(0, 2 * WINDOW << 6)]
Stir = Annotated[int, Within(0, MOST_STIR)]

RHYTHM = Layout(
    fs=Setting(*RATE, "samples a second"),
    mask=Setting(*HISTORY_MASK, "of the history ring"),
    block=Setting(50, 500, "samples in a tick"),
    stride=Setting(1, 10, "10 ms, between the probes of a block"),
    lag=Setting(3, 30, "30 ms, over which a probe takes the curvature"),
    loudest=Setting(0, MOST_STIR, "the most that a probe counts for"),
    lifeless=Setting(1, 30, "the stir under which no electrode is on a body"),
    restless=Setting(0, MOST_STIR, "the stir above which no block is calm"),
    usual_total=Setting(0, 100_000, "of a window whose mean size is 150 uV"),
    least_total=Setting(1, 200, "added to each total, as if 0.5 uV of noise were"),
    reported=Slot(0, EVENT_BURST, "events in the present call"),
    # Beats.
    has_beat=Slot(*FLAG, "whether last_r is recent"),
    last_r=Slot(*TIME, "the last beat"),
    was_good=Slot(*FLAG, "whether it was of good quality"),
    since_v=Slot(0, 3, "beats from the last V to the last beat, that included; 0 if long ago"),
    waiting=Slot(0, 2, "beats of a run that its tachycardia has not taken"),
    recent=Slot(0, LONGEST_RR_S * RATE[1], "intervals in samples, the newest first", length=4),
    limits=Setting(0, 16 * 6500, "intervals of a slow and a fast rate, Q4 samples", length=2),
    lead=Slot(0, 16_000, "by which the intervals have passed that limit, Q4 samples", length=2),
    best_lead=Slot(0, 16_000, "the most that it has been, as at the track's last beat", length=2),
    behind=Slot(0, MOST_BEATS, "beats since then", length=2),
    # Blocks.
    frames=Slot(0, TICK_FRAMES - 1, "since the last tick"),
    ticks=Slot(0, WINDOW_TICKS - 1, "since the signal began; later only odd or even"),
    tick_at=Slot(*TIME, "the end of the newest block"),
    is_spoilt=Slot(*FLAG, "whether the open block has touched a rail or lost samples"),
    size=Slot(0, MOST_STIR, "the stir of recent beats, or 0 before any"),
    trust=Slot(0, MOST_TRUST, "that a heart is heard: 2 for a beat, -1 for a noisy block"),
    calm=Slot(*FLAG, "whether nothing has stirred since the pause's track began"),
    good_r=Slot(*TIME, "the last beat that counts as heard"),
    has_good=Slot(*FLAG, "whether a block with its waves may still be unread"),
    unread=Slot(0, LATE_BLOCKS + 1, "blocks that may still hold a beat"),
    stirs=Slot(0, FIBRILLATING, "of those blocks, the newest first", length=LATE_BLOCKS + 1),
    # Fibrillation.
    score=Slot(0, CERTAIN, "the evidence for it, Q12 log odds"),
    waves=Slot(0, MOST_BEATS, "since that left 0, Q8"),
    points=Scratch(*_POINT, "a window, in units of 16 counts", length=LEAD_IN + WINDOW),
    inputs=Scratch(-2 * ONE - 1, 2 * ONE + 1, "of the network, Q12", length=DISORDER + 2),
    neurons=hidden_layer(9),
    # Tracks.
    first=Slot(*TIME, "its first beat, or its start", length=KINDS),
    last=Slot(*TIME, "its last beat, or its last sample", length=KINDS),
    beats=Slot(0, MOST_BEATS, "in it; 0 if none is under way", length=KINDS),
    open=Slot(*FLAG, "whether it has been reported", length=KINDS),
)
