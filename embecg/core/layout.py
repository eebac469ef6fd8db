"""The state and the wiring of the kernels that join the methods."""

from typing import Annotated

from embecg import layout as shared
from embecg._slots import Contract, Layout, Row, Scratch, Setting, Slot, Wire, Within, Words
from embecg.layout import (
    FLAG,
    HISTORY_MASK,
    LIMIT,
    LONGEST_RR_S,
    MOST_FOUND,
    QUALITY,
    RATE,
    SAMPLE,
    TIME,
    WRAP,
)

MOST_LOSSES = 10
LONGEST_LOSS = 40  # samples that are bridged at the highest rate
MOST_HELD = 16
STRETCHES = 16  # of 96 ms, over which the background is taken
RUN = 3  # beats of one shape that convince
PLAUSIBLE_QUALITY = 15  # a beat that its detector grades lower is held
TENDING_FRAMES = 8
CALM = 4  # quiet looks in a row after which noise has ended
USUALLY_ALLOWED = 11  # peaks of one block, for whose results every queue has room

_CURVATURE = (0, 4 * LIMIT + 2)
Curvature = Annotated[int, Within(*_CURVATURE)]

CORE = Layout(
    fs=Setting(*RATE, "samples a second"),
    frame=Setting(10, 100, "samples from one decision to the next"),
    mask=Setting(*HISTORY_MASK, "of the history ring"),
    delay=Setting(0, 20_000, "of the clean signal, in samples"),
    stages_end=Setting(0, 255, "in the wiring; the modules follow"),
    modules_end=Setting(0, 255, "in the wiring"),
    watchers_end=Setting(0, 255, "in the wiring, where they follow the modules; 0 without any"),
    # The frames.
    clock=Slot(*TIME, "the number of the next input sample", cleared=False),
    last_sample=Slot(*SAMPLE, "which a gap and the padding hold", cleared=False),
    filled=Slot(0, lambda built: built.frame - 1, "samples in the open frame"),
    frames=Slot(0, TENDING_FRAMES - 1, "since the spans were last tended"),
    touched_rail=Slot(*FLAG, "in the open frame"),
    # The segment: the signal from one restart to its end.
    running=Slot(*FLAG, "whether a segment is open"),
    start=Slot(*TIME, "its first sample"),
    young=Slot(*FLAG, "whether anything could still reach back past the start"),
    ended=Slot(*FLAG, "whether what is fed is padding"),
    end=Slot(*TIME, "one past its last sample, once it has ended"),
    padding=Setting(0, 22_000, "samples that bring the last beats out"),
    to_hold=Slot(0, 22_000, "copies of the last sample that are still to be fed"),
    longest_bridge=Setting(4, 40, "lost samples that may be held through"),
    bridged=Slot(0, 40, "lost samples in a row"),
    gap_length=Slot(0, WRAP, "lost samples that are still to become a span"),
    # The bridged losses that a beat may yet be near or after, newest first.
    losses=Slot(0, MOST_LOSSES, "how many"),
    loss_stop=Slot(*TIME, "one past the last sample of each", length=MOST_LOSSES),
    loss_length=Slot(0, LONGEST_LOSS, "its samples", length=MOST_LOSSES),
    moved=Slot(*FLAG, "whether one may have moved the last R"),
    last_rr=Slot(0, LONGEST_RR_S * RATE[1], "the interval before that R, or 0"),
    earlier_rr=Slot(0, LONGEST_RR_S * RATE[1], "and the one before"),
    # Hum that the notch has not yet settled on.
    half_cycle=Setting(1, 9, "of 50 or 60 Hz, in samples"),
    least_ripple=Setting(0, 5000, "that spoils a beat, in counts"),
    # What a frame has brought, and how much of that is reported.
    fresh=Slot(0, WRAP, "results of the present block", cleared=False),
    allowed=Slot(0, WRAP, "results that the queues have room for", cleared=False),
    paused=Slot(*FLAG, "whether results wait for room"),
    found=Slot(0, MOST_FOUND, "R peaks that the detector gave"),
    next_found=Slot(0, MOST_FOUND, "the next of them to judge"),
    passed=Slot(0, MOST_HELD, "in held_at, where the peaks to pass on end"),
    next_passed=Slot(0, MOST_HELD, "the next of them"),
    # The beat that waits for its successor.
    width=Setting(18, 255, "fields in a beat"),
    patience=Setting(240, 2400, "samples for which a beat waits for the next"),
    waiting=Slot(*FLAG, "whether there is one"),
    r=Slot(*TIME, "its R peak"),
    quality=Slot(*QUALITY, "its quality"),
    before=Slot(0, lambda built: LONGEST_RR_S * built.fs, "samples from the last R, or 0"),
    # Presence.
    graded=Setting(*FLAG, "whether the detector gives each beat's quality"),
    stride=Setting(1, 10, "10 ms"),
    lag=Setting(2, 24, "24 ms, over which slopes are taken"),
    hold=Setting(300, 3000, "samples for which a doubtful beat is held"),
    least_size=Setting(0, 2000, "the curvature under which there is no beat, in counts"),
    level=Slot(*_CURVATURE, "the curvature of the last beat that stood out, or 0"),
    level_at=Slot(*TIME, "its R peak"),
    alike=Slot(0, RUN, "doubtful beats in a row that had a twin"),
    candidates=Slot(0, 2, "how many of candidate_at are known"),
    candidate_at=Slot(*TIME, "the last two detections, newest first", length=2),
    held=Slot(0, MOST_HELD, "doubtful beats"),
    held_at=Slot(*TIME, "their R peaks, oldest first", length=MOST_HELD),
    held_quality=Slot(*QUALITY, "their qualities", length=MOST_HELD),
    activity=Scratch(*_CURVATURE, "mean curvature by stretch, newest first", length=STRETCHES),
    # Spans.
    silence=Setting(800, 8000, "samples without a beat that may still be a pause of the heart"),
    rail_margin=Setting(20, 200, "samples around a rail in which no beat counts"),
    beat_head=Setting(20, 200, "samples before R that belong to a beat"),
    beat_tail=Setting(40, 400, "samples after R that do"),
    has_beat=Slot(*FLAG, "whether `since` is a beat"),
    since=Slot(*TIME, "the last beat passed on, or where the open span starts"),
    dropped=Slot(*FLAG, "whether a beat has been given up since then, or may have been drowned"),
    flat_travel=Setting(0, 1 << 16, "in counts: the most by which a flat line moves in one look"),
    noisy=Slot(*FLAG, "whether the signal has moved more since then"),
    calm_looks=Slot(0, CALM, "looks in a row at which it has not"),
    on_rail=Slot(*FLAG, "whether the input has touched full scale since then"),
    rail_first=Slot(*TIME, "the start of the first frame that did"),
    rail_last=Slot(*TIME, "the end of the last"),
)

# Rows follow: one for each stage, in the order of the signal's path, then for each module, and
# then for each module that watches.
WIRING = Row(
    "WIRE",
    raw=Wire("the open frame's input", shared.FRAME),
    clean=Wire("its clean signal", shared.FRAME),
    shown=Wire("its display signal", shared.FRAME),
    feature=Wire("the output of the detector's last stage", shared.FRAME),
    history=Wire("the ring of clean samples", shared.HISTORY),
    found=Wire("the detector's R peaks and their qualities", shared.FOUND),
    beat=Wire("the beat that is worked on", shared.BEAT),
    beats=Wire("a queue", shared.QUEUE),
    peaks=Wire("a queue", shared.QUEUE),
    spans=Wire("a queue", shared.QUEUE),
    events=Wire("a queue", shared.QUEUE),
    detector=Wire("its state"),
    decide=Wire("its kernel", shared.DECIDE),
    restart_detector=Wire("its restart_kernel", shared.RESTART_DETECTOR),
    finish_detector=Wire("its finish_kernel", shared.FINISH_DETECTOR),
    delineator=Wire("its state"),
    delineate=Wire("its kernel", shared.MEASURE),
    restart_delineator=Wire("its restart_kernel", shared.RESTART_DELINEATOR),
)
STAGE = Row(
    "STAGE",
    kernel=Wire("its kernel", shared.FILTER),
    prime=Wire("its prime_kernel", shared.PRIME),
    state=Wire("its state"),
    source=Wire("a frame", shared.FRAME),
    target=Wire("a frame", shared.FRAME),
)
MODULE = Row("MODULE", kernel=Wire("its kernel", shared.MEASURE), state=Wire("its state"))
WATCHER = Row("WATCHER", kernel=Wire("its watch_kernel", shared.WATCH), state=Wire("its state"))

# The kernels that pipeline.py calls. Besides `state` and `wiring`, they take these, by name.
FRONT_DOOR = {
    "process": Contract(
        i=Within(0, shared.LONGEST_BLOCK),
        block=Words(-(1 << 31), (1 << 31) - 1, "count"),
        count=Within(1, shared.LONGEST_BLOCK),
        display=Words(*SAMPLE, "count", written=True),
        showing=Within(*FLAG),
    ),
    "gap": Contract(count=Within(1, WRAP)),
    "flush": Contract(),
    "resume": Contract(),
    "is_present": Contract(),
}
