"""The state of the beat labeller. Shares, contrasts and distances are in Q12."""

from embecg._slots import Layout, Row, Scratch, Setting, Slot
from embecg.analysis.layout import GRID, LABEL, LARGEST_POINT, LONGEST_MS, POINT, RATIO, field

ONE = 4096
TEMPLATES = 6
OWN = TEMPLATES  # the row of the beat in hand, after those of the templates
ROWS = TEMPLATES + 1
MEMORY = 8  # beats in a running mean
SLOPE_COUNT = 22
LEVEL_COUNT = 10

_SLOPE = (-2 * LARGEST_POINT, 2 * LARGEST_POINT)
_LEVEL = (-1 << 17, 1 << 17)
_INTERVAL = (0, 16 * LONGEST_MS)
_SCATTER = (0, 16 * ONE + 15)


def _ratio(meaning: str) -> Scratch:
    return Scratch(*RATIO, meaning)


MEASURE = Row(
    "MEASURE",
    bulk=_ratio("how much of the beat is slow waves"),
    spread=_ratio("how far the slopes lie from their centre"),
    sharpness=_ratio("bends over slopes"),
    early=_ratio("the interval against the mean interval"),
    pause=_ratio("the next interval against this one"),
    p_match=_ratio("that field, with 100 % as 1"),
)

LABELS = Layout(
    GRID,
    p_field=field("p_match"),
    network_end=Setting(1, 1023, "words in the table of weights"),
    last_label=Slot(*LABEL, "of the beat before"),
    mean_rr=Slot(*_INTERVAL, "Q4 ms"),
    last_rr=Slot(*_INTERVAL, "Q4 ms, or 0 if it is not known"),
    intervals=Slot(0, MEMORY, "in the mean"),
    usual_run=Slot(0, 2, "usual beats in a row"),
    novelty_sum=Slot(*_SCATTER, "a running mean of the novelty, Q16"),
    slope_scatter=Slot(*_SCATTER, "of usual beats about their template, Q16"),
    level_scatter=Slot(*_SCATTER, "the same of their levels"),
    step_sum=Slot(0, 16 * 512 + 15, "a running mean of the step between usual beats, Q16"),
    inputs=Row(
        slope_distance=_ratio("of this beat's QRS from the usual template"),
        level_distance=_ratio("of the whole beat from it"),
        slope_surprise=_ratio("that distance against the usual scatter"),
        level_surprise=_ratio("likewise"),
        template_slope_distance=_ratio("of this beat's template from the usual one"),
        template_level_distance=_ratio("likewise"),
        novelty=_ratio("the distance to the nearest known shape"),
        mean_novelty=_ratio("of recent beats"),
        commonness=_ratio("of this beat's template against the usual one"),
        irregularity=_ratio("the mean step between usual beats, times 4"),
        step=_ratio("this interval against the one before"),
        size_contrast=_ratio("against the usual template"),
        shape_contrasts=Scratch(*RATIO, "likewise, of bulk, spread and sharpness", length=3),
        own_measures=Scratch(*RATIO, "this beat's MEASURE", length=MEASURE.length),
        template_timing=Scratch(*RATIO, "early, pause and p_match of its template", length=3),
        usual_p_match=_ratio("of the usual template"),
    ),
    # A template is a running mean of these four, which have a row for each and one for this beat.
    slopes=Slot(*_SLOPE, "of the QRS, over 20 ms", length=ROWS * SLOPE_COUNT),
    levels=Slot(*_LEVEL, "of the beat, 40 ms each, less their line", length=ROWS * LEVEL_COUNT),
    sizes=Slot(0, SLOPE_COUNT * _SLOPE[1] + 1, "the sum of the slopes' sizes", length=ROWS),
    measures=Slot(*RATIO, "a MEASURE a row", length=ROWS * MEASURE.length),
    weights=Slot(0, 66 * ONE, "recent beats of a template, early ones less", length=TEMPLATES),
    members=Slot(0, MEMORY, "beats in its mean; 0 while it is unused", length=TEMPLATES),
    points=Scratch(*POINT, "10 ms apart", length=4 * LEVEL_COUNT),
)
