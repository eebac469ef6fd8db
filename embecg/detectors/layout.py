"""The states of the detectors that fit in one file."""

from embecg._slots import Layout, Setting, Slot
from embecg.layout import FLAG, HISTORY_MASK, LIMIT, SAMPLE, TIME

LEARNING_FRAMES = 20
LAST_LEARNING_FRAMES = 5  # once the signal has ended: time for the last peak to show
RECENT = 8  # beats in each average
PEAKS = 16  # they are 200 ms apart, so this is more than 3 s
FRAMES = 32  # in Hamilton and Tompkins' rings
OLDEST_FRAME = 26  # that their search-back reaches
LARGEST_ROOT = 46340  # whose square fits 31 bits

_DECIDING = Layout(
    frame=Setting(10, 100, "samples from one decision to the next"),
    mask=Setting(*HISTORY_MASK, "of the history ring"),
    delay=Setting(0, 1000, "of the stages, in samples"),
    refractory=Setting(20, 200, "samples that must part two beats"),
    t_wave_time=Setting(36, 360, "samples after a beat in which a peak may be its T wave"),
    reach=Setting(8, 100, "samples from a peak to its R"),
)

_LEVEL = (0, LIMIT)
_RR = (0, lambda built: built.oldest)
_RR_SUM = (0, lambda built: RECENT * built.oldest)
_SLOPE = (0, 2 * LIMIT + 1)

THRESHOLDS = Layout(
    _DECIDING,
    slope_step=Setting(1, 12, "samples over which slopes are taken"),
    oldest=Setting(300, 3000, "samples that search-back reaches; also the longest interval"),
    second=Setting(100, 1000, "in samples"),
    previous=Slot(*SAMPLE, "the feature's last value"),
    rising=Slot(*FLAG, "whether its last change was upwards"),
    hump=Slot(*_LEVEL, "the highest local maximum that is not yet a peak, or 0"),
    hump_at=Slot(*TIME, "its time"),
    written=Slot(0, PEAKS - 1, "the next peak's place in the rings"),
    judged=Slot(0, PEAKS - 1, "that of the next to judge"),
    learning=Slot(0, LEARNING_FRAMES, "frames until the first decision"),
    spk=Slot(*_LEVEL, "the running level of beats"),
    npk=Slot(*_LEVEL, "that of other peaks"),
    has_beat=Slot(*FLAG, "whether there has been one"),
    last_r=Slot(*TIME, "the last beat"),
    last_slope=Slot(*_SLOPE, "its steepest slope"),
    quiet_since=Slot(*TIME, "the last beat, or the end of learning"),
    irregular=Slot(0, RECENT - 1, "intervals in a row that were not regular"),
    has_rr=Slot(*FLAG, "whether there has been an interval"),
    regular_sum=Slot(*_RR_SUM, "of regular_rrs: RECENT times the paper's RR AVERAGE2"),
    all_rrs=Slot(*_RR, "the last intervals in samples, oldest first", length=RECENT),
    regular_rrs=Slot(*_RR, "the last regular ones", length=RECENT),
    peak_r=Slot(*TIME, "a ring: each peak's R", length=PEAKS),
    peak_height=Slot(*_LEVEL, "a ring; 0 once search-back may not take it", length=PEAKS),
    peak_slope=Slot(*_SLOPE, "a ring: the steepest slope within reach", length=PEAKS),
)

_ROOT = (0, (1 << 15) - 1)

HAMILTON_TOMPKINS = Layout(
    _DECIDING,
    newest=Slot(0, FRAMES - 1, "the last frame's place in the rings"),
    judged=Slot(0, FRAMES - 1, "that of the next to judge"),
    learning=Slot(0, LEARNING_FRAMES, "frames until the first decision"),
    waited=Slot(0, OLDEST_FRAME, "frames from the last beat to `judged`, up to OLDEST_FRAME"),
    last_r=Slot(*TIME, "the last beat"),
    oldest_beat=Slot(0, RECENT - 1, "its place in `sizes` and `rrs`"),
    size_sum=Slot(0, RECENT * _ROOT[1], "of `sizes`"),
    rr_sum=Slot(0, RECENT * OLDEST_FRAME, "of `rrs`"),
    sizes=Slot(*_ROOT, "a ring: of the last beats", length=RECENT),
    rrs=Slot(0, OLDEST_FRAME, "a ring: their intervals, in frames", length=RECENT),
    top=Slot(*SAMPLE, "a ring: each frame's highest energy", length=FRAMES),
    top_at=Slot(*TIME, "a ring: its time", length=FRAMES),
    peak=Slot(*_ROOT, "a ring: the root of 128 times it, or 0 if it is no peak", length=FRAMES),
)

SQUARED_ENVELOPE = Layout(
    step=Setting(1, 1000, "half the samples from one tap to the next"),
    mask=Setting(15, 16383, "of the ring"),
    head=Slot(0, lambda built: built.mask, "the next input's place in it"),
    ring=Slot(-LARGEST_ROOT, LARGEST_ROOT, "the last inputs, clamped", length=None),
)
