"""The state of the beat labeller. Shares, contrasts and distances are in Q12."""

from embecg._slots import Layout, Row, Scratch, Slot
from embecg.analysis.layout import (
    LARGEST_POINT,
    LONGEST_MS,
    ONE,
    PACE,
    POINT,
    RATIO,
    field,
    hidden_layer,
)
from embecg.layout import FLAG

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
    width=_ratio("the spread of the steep slopes alone, which noise moves less"),
    duration=_ratio("the delineator's QRS, with 256 ms as 1"),
    early=_ratio("the interval against the mean interval"),
    pause=_ratio("the next interval against this one"),
    p_match=_ratio("that field, with 100 % as 1"),
    p_wave=_ratio("1 if the delineator marked one"),
    abruptness=_ratio("the sharpest bend ahead of the centre over the size, as at a pacing spike"),
)

LABELS = Layout(
    PACE,
    p_field=field("p_match"),
    usual=Slot(0, TEMPLATES - 1, "the template of the wearer's own beat"),
    mean_rr=Slot(*_INTERVAL, "Q4 ms"),
    recent=Slot(*_INTERVAL, "the last three, the newest first; 0 if not known", length=3),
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
        shape_contrasts=Scratch(*RATIO, "likewise, of the first five of MEASURE", length=5),
        own_measures=Scratch(*RATIO, "this beat's MEASURE", length=MEASURE.length),
        template_timing=Scratch(*RATIO, "the last five of its template's", length=5),
        usual_p_match=_ratio("of the usual template"),
        hurry=_ratio("the interval against the sinus node's"),
        rest=_ratio("the next interval against that"),
        run_length=_ratio("early beats in a row, with 8 as 1"),
        interval=_ratio("itself, with 2,048 ms as 1"),
        last_hurry=_ratio("of the beat before"),
        last_distance=_ratio("its slope_distance"),
        disorder=_ratio("the mean distance to the most alike of the last three intervals, times 8"),
        roughness=_ratio("the bends after the QRS, which are noise, against its size"),
        familiarity=_ratio("the beats in its template's mean, with 8 as 1"),
        suspect=_ratio("1 if its template may not become the usual one"),
        core_distance=_ratio("slope_distance, of the middle 100 ms alone"),
        bend_distance=_ratio("core_distance of the bends, which sway moves little, best aligned"),
        doubt=_ratio("0 from a quality of 60 up, and 1 at 10"),
        mean_doubt=_ratio("of the beats before"),
        mean_roughness=_ratio("likewise"),
        size_change=_ratio("the magnitude of size_contrast"),
        step_size=_ratio("that of step"),
        pause_size=_ratio("that of this beat's pause"),
        haste=_ratio("hurry, where it is negative"),
        change=_ratio("the distance to the last beat's template"),
        quality=_ratio("that field, with 128 as 1"),
    ),
    last_template=Slot(0, TEMPLATES - 1, "that of the last beat"),
    last_hurry_kept=Slot(*RATIO, "the hurry of the last beat"),
    last_distance_kept=Slot(*RATIO, "its slope_distance"),
    doubt_sum=Slot(*_SCATTER, "the running mean of the doubt, Q15"),
    roughness_sum=Slot(*_SCATTER, "that of the roughness"),
    was_suspect=Slot(*FLAG, "whether the last beat's template was"),
    were_ventricular=Slot(0, 15, "a bit for each of the last four beats, the newest lowest"),
    disorder_sum=Slot(*_SCATTER, "the running mean of the disorder, Q16"),
    neurons=hidden_layer(24),
    # A template is a running mean of these four, which have a row for each and one for this beat.
    slopes=Slot(*_SLOPE, "of the QRS, over 20 ms", length=ROWS * SLOPE_COUNT),
    levels=Slot(*_LEVEL, "of the beat, 40 ms each, less their line", length=ROWS * LEVEL_COUNT),
    sizes=Slot(0, SLOPE_COUNT * _SLOPE[1] + 1, "the sum of the slopes' sizes", length=ROWS),
    measures=Slot(*RATIO, "a MEASURE a row", length=ROWS * MEASURE.length),
    weights=Slot(0, 66 * ONE, "recent beats of a template, early ones less", length=TEMPLATES),
    members=Slot(0, MEMORY, "beats in its mean; 0 while it is unused", length=TEMPLATES),
    points=Scratch(*POINT, "10 ms apart", length=4 * LEVEL_COUNT),
)
