"""The states and rows of the board program."""

from embecg._slots import Layout, Row, Setting, Slot
from embecg.layout import FLAG, TIME, WRAP

_WORD = (-(1 << 31), (1 << 31) - 1)
_COUNT = (0, WRAP)
_LEAD_OFF_BITS = (0, 31)
JUMP = 32 << 24

HEADER, CHECK = 10, 4  # bytes of a frame, before and after its payload

ENCODER = Layout(
    mask=Setting(*_COUNT, "of the ring of bytes"),
    written=Slot(*_COUNT, "in the ring, where the next frame goes"),
    read=Slot(*_COUNT, "the oldest byte not yet sent"),
    sequence=Slot(*_COUNT, "the next frame's number"),
    table=Setting(*_WORD, "CRC-32 by a byte's lower half, then by its upper", length=32),
)

# The payload of a STATUS frame.
STATUS = Row(
    "STATUS",
    clock=Slot(*TIME, "the number of the next sample"),
    lost=Slot(*_COUNT, "samples"),
    bad_frames=Slot(*_COUNT, "from the chip"),
    restarts=Slot(*_COUNT, "of the chip"),
    lead_off=Slot(*_LEAD_OFF_BITS, "as the chip reports it"),
    railed=Slot(*FLAG, "since the last status"),
    present=Slot(*FLAG, "whether the input is ECG"),
    heart_rate=Slot(*_COUNT, "a minute; 0 if there is none"),
    load=Slot(0, 1000, "per mille of the time"),
    rhythm=Slot(0, 1023, "a bit for each kind of event that is going on"),
    mains=Slot(0, 60, "the pipeline's mains_found, or 0"),
)

# Fine times are in 1/64 us.
SAMPLER = Layout(
    mask=Setting(0, 511, "of the ring of samples"),
    nominal=Setting(*_COUNT, "the fine period that the rate implies"),
    hard=Setting(*FLAG, "whether the handler is a hard interrupt"),
    sensed=Slot(*_LEAD_OFF_BITS, "the lead-off bits that count"),
    mode=Slot(0, 4, "from off to locked"),
    number=Slot(*TIME, "of the newest conversion"),
    due=Slot(*TIME, "when that was ready, in ticks"),
    due_fraction=Slot(0, 63, "and the fine rest"),
    period=Slot(*_COUNT, "the chip's own, fine"),
    window=Slot(0, 9, "log2 of the samples over which that is measured"),
    counted=Slot(*_COUNT, "samples of the window so far"),
    corrected=Slot(*_WORD, "their fine lateness, summed"),
    doubted=Slot(*TIME, "the number of the last sample dropped as uncertain"),
    bad_frames=Slot(*_COUNT, "from the chip"),
    head=Slot(0, 511, "only the handler writes this"),
    tail=Slot(0, 511, "and only `take` this"),
    head_number=Slot(*TIME, "of a sample that follows on the newest in the ring"),
    tail_number=Slot(*TIME, "of one that follows on the last taken"),
)

# A sample in the sampler's ring. One that does not follow on has a jump before it.
ENTRY = Row(
    "ENTRY",
    one=Slot(0, JUMP, "channel 1, with the lead-off bits above it; or JUMP"),
    two=Slot(*TIME, "channel 2; or the number that is jumped to"),
)

# What `take` says of its block.
ABOUT = Row(
    "ABOUT",
    first=Slot(*TIME, "the number of its first sample"),
    lead_off=Slot(*_LEAD_OFF_BITS, "the same for all of it"),
    railed=Slot(0, 3, "bit 0 for channel 1, bit 1 for channel 2"),
    more=Slot(*FLAG, "whether it left samples behind"),
)
