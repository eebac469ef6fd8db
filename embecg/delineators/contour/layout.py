"""The contour delineator's state, and the rows of its networks.

Times are in ticks of 1/16 ms from R, heights in counts above `level`, and the networks' inputs Q9.
"""

from typing import Annotated

from embecg._slots import Layout, Row, Scratch, Setting, Slot, Within
from embecg.layout import HISTORY_MASK, LIMIT, RATE, TIME

MS = 16
SECOND = 1000 * MS
HALF_SECOND = SECOND // 2  # (time * fs + HALF_SECOND) // SECOND is the nearest sample
ONE = 1 << 9
LARGEST_SWING = 0x7FFFF  # 25 mV at gain 6; leaves room for a Q9 quotient of any bend
LEAST_SIZE = 32  # added to the QRS's height and steepest slope, so that no divisor is 0

# The networks, in the order of weights.py. A wave's edges stand on either side of its peak.
QRS_ON, QRS_OFF, T_ON, T_PEAK, T_OFF, P_OFF, P_PEAK, P_ON = range(8)
EDGES = 2  # of the QRS
EVERY_MARK = 0xFF  # a bit for each network
ROUND = 13  # beats

SHAPES_KEPT = 3
SLOPE_COUNT = 14  # of 10 ms each, around R
SETTLED_AGE = 3

# An edge of the QRS is sought in steps outwards from R.
QRS_STEP_MS = 10
QRS_STEP = QRS_STEP_MS * MS
ONSET_STEPS, END_STEPS = 17, 21
STEPS_AHEAD = 7  # that are read from a place on
TAPS_BEHIND = TAPS_AHEAD = 4  # of a place's eight
NEAREST_QRS_EDGE = 10 * MS

# A contour runs outwards from the QRS. All but a wave's STEP and GAP are counted in steps.
P_STEP, T_STEP = 16 * MS, 20 * MS
P_GAP, T_GAP = 12 * MS, 20 * MS  # from the QRS to the contour's first point
P_LONGEST, T_LONGEST = 31, 36
P_HALF_WIDTH, T_HALF_WIDTH = 3, 4  # of a typical wave
P_WIDEST, T_WIDEST = 7, 13  # from a peak to an edge
SHORTEST = 3
MARGIN = 8  # points by which a contour is held level past both ends
CANDIDATES = 4  # lobes that are scored
NO_PEAK = 0  # no wave peaks at R
NO_LOBE = -1
MOST_BELIEF = 4 << 16  # that earlier beats may add to a score, or take from it

# Each shape remembers a P and a T wave, and their contours end to end.
P_WAVE, T_WAVE, WAVES = 0, 1, 2
P_POINTS = P_LONGEST + 1
SHAPE_POINTS = P_POINTS + T_LONGEST + 1

PLACE_TAPS = PLACE_INPUTS = 8
MOST_PLACES = END_STEPS
# The fit refuses weights that could pass these.
MOST_UNITS = 12
LARGEST_INPUT = 8 * ONE
LARGEST_SUM = 1 << 28  # of a unit, Q17
LARGEST_SCORE = (1 << 30) - 1  # Q16

_HEIGHT = (-LARGEST_SWING, LARGEST_SWING)
_SLOPE = (-2 * LARGEST_SWING, 2 * LARGEST_SWING)
_BULGE = (-4 * LARGEST_SWING, 4 * LARGEST_SWING)
_SIZE = (LEAST_SIZE, 2 * LARGEST_SWING + LEAST_SIZE)
_MOMENT = (-SECOND, SECOND)
_SHARE = (0, ONE)
_SOFT = (-ONE, ONE)
_EARLIEST, _LATEST = -ONSET_STEPS * QRS_STEP, END_STEPS * QRS_STEP
_MOST_LEAN = T_LONGEST * T_STEP // 2
_SPAN = (0, (T_WIDEST + 3) * T_STEP + _MOST_LEAN)

Point = Annotated[int, Within(0, T_LONGEST)]


def _by_shape(low: int, high: int, meaning: str, each: int = 1) -> Slot:
    """A new shape writes these before it reads them."""
    return Slot(low, high, meaning, length=SHAPES_KEPT * each, cleared=False)


CONTOUR = Layout(
    mask=Setting(*HISTORY_MASK, "of the history ring"),
    fs=Setting(*RATE, "samples a second"),
    least_q=Setting(17, 208, "5 uV: the depth of a Q or S wave, in counts"),
    least_wave=Setting(28, 333, "8 uV: the bulge of a P or T wave, in counts"),
    # The beat in hand.
    r=Scratch(*TIME, "its R peak"),
    reach=Scratch(0, lambda built: built.fs - 1, "the last sample after R that may be read"),
    level=Scratch(
        -LIMIT - 1 - LARGEST_SWING, LIMIT + LARGEST_SWING, "the zero of heights, in counts"
    ),
    shape=Scratch(0, SHAPES_KEPT - 1, "which of the kept shapes it has"),
    due=Scratch(0, EVERY_MARK, "a bit for each network whose mark is to be sought"),
    steepest=Scratch(*_SIZE, "the largest change in 10 ms around R"),
    span=Scratch(*_SIZE, "of the heights that were read for an edge of the QRS"),
    height=Scratch(*_SIZE, "of the QRS"),
    balance=Scratch(*_SOFT, "Q9: 1 for a QRS wholly above the level, -1 wholly below"),
    polarity=Scratch(-1, 1, "1 if R is above the level, else -1"),
    onset=Scratch(_EARLIEST, -NEAREST_QRS_EDGE, "of the QRS"),
    end=Scratch(NEAREST_QRS_EDGE, _LATEST, "of the QRS"),
    usual_qt=Scratch(100 * MS, 500 * MS, "at this heart rate"),
    # The wave in hand.
    wave=Scratch(0, SHAPES_KEPT * WAVES - 1, "which of the remembered waves it is"),
    usual_at=Scratch(0, SHAPES_KEPT * SHAPE_POINTS - T_LONGEST - 1, "its start in usual_contours"),
    network=Scratch(T_PEAK, P_PEAK, "that of its peak"),
    start=Scratch(_EARLIEST - P_GAP, _LATEST + T_GAP, "the time of its contour's first point"),
    step=Scratch(-P_STEP, T_STEP, "from point to point"),
    outwards=Scratch(-1, 1, "the sign of that step"),
    last=Scratch(SHORTEST, T_LONGEST, "its contour's last point"),
    half_width=Scratch(P_HALF_WIDTH, T_HALF_WIDTH, "of a typical wave, in steps"),
    widest=Scratch(P_WIDEST, T_WIDEST, "from its peak to an edge, in steps"),
    centre=Scratch(0, T_LONGEST, "the point at which it bulges most"),
    sign=Scratch(-1, 1, "1 if it is upright, -1 if inverted"),
    bulge=Scratch(0, _BULGE[1], "twice its height above the chord of a typical wave"),
    lean=Scratch(
        -_MOST_LEAN, _MOST_LEAN, "half the way from its centre to the lobes' mean by odds"
    ),
    mean_bulge=Scratch(0, _BULGE[1], "over its contour, without sign"),
    roughness=Scratch(0, _SLOPE[1], "the mean size of what smoothing took from its contour"),
    # What the networks know of the beat as a whole. Each takes a run of these.
    context=Row(
        qrs_fill=Scratch(0, SLOPE_COUNT * ONE // 8, "the QRS's travel over 8 steepest slopes"),
        sharpness=Scratch(*_SHARE, "the steepest slope, softened by `span`"),
        qrs_lead=Scratch(0, -_EARLIEST // 4, "from the onset to R, over 128 ms"),
        qrs_width=Scratch(0, (_LATEST - _EARLIEST) // 4, "over 128 ms"),
        period=Scratch(*_SHARE, "RR / (RR + 1 s)"),
        size=Scratch(*_SHARE, "the largest bulge, softened by a quarter of the QRS"),
        clutter=Scratch(*_SHARE, "the mean bulge over the largest"),
        noisiness=Scratch(*_SHARE, "the roughness, softened by a sixteenth of that bulge"),
        wobble=Scratch(*_SHARE, "P's entry of `wobbles`, softened by half that bulge"),
        t_wobble=Scratch(*_SHARE, "T's, softened by that bulge"),
        irregularity=Scratch(*_SHARE, "rr_change"),
        sway=Scratch(*_SHARE, "rr_sway"),
        unseen=Scratch(*_SHARE, "1 if there is no usual contour, else 0"),
        prematurity=Scratch(*_SHARE, "this RR / (this RR + the usual one)"),
    ),
    # The rhythm.
    rr=Slot(0, 2 * SECOND, "the running mean of the intervals, or 0"),
    last_rr=Slot(0, 2 * SECOND, "the interval before the latest beat, or 0"),
    rr_change=Slot(0, 1 << 14, "the running mean of 6 |change of RR| / RR, at most 1, Q14"),
    rr_sway=Slot(0, 1 << 14, "the same of 24 |change of RR| / RR"),
    rr_changes=Slot(1, 8, "how many those are means of", cleared=False),
    last_end=Slot(0, lambda built: built.fs, "of the last beat, in samples from its R"),
    turn=Slot(0, ROUND - 1, "the beat's number in the round"),
    # The shapes.
    shapes=Slot(0, SHAPES_KEPT, "how many are known"),
    order=_by_shape(0, SHAPES_KEPT - 1, "the shapes, last used first"),
    ages=_by_shape(0, SETTLED_AGE, "earlier beats of the shape"),
    misfits=_by_shape(
        *_SHARE, "the running mean of its beats' distance from it, over their travel"
    ),
    usual_edges=_by_shape(_EARLIEST, _LATEST, "the running means of QRS_ON and QRS_OFF", EDGES),
    peaks=_by_shape(*_MOMENT, "of each wave in the shape's last beat, or NO_PEAK", WAVES),
    leads=_by_shape(*_SPAN, "from its onset to its peak", WAVES),
    tails=_by_shape(*_SPAN, "from its peak to its end", WAVES),
    centres=_by_shape(0, T_LONGEST, "its `centre`", WAVES),
    signs=_by_shape(-1, 1, "its `sign` if it may be followed instead of sought, else 0", WAVES),
    changed=_by_shape(0, 1, "whether it departed from its usual contour", WAVES),
    beliefs=_by_shape(-MOST_BELIEF, MOST_BELIEF, "the running mean of its score, Q16", WAVES),
    known=_by_shape(0, T_LONGEST + 1, "points of its usual contour that are known", WAVES),
    travels=_by_shape(0, T_LONGEST * _SLOPE[1], "the sum of its last contour's steps", WAVES),
    wobbles=_by_shape(0, 2 * _BULGE[1], "the running mean of its lobe's departure", WAVES),
    # The places that a network scores.
    taps=Scratch(*_SOFT, "inputs that neighbouring places may share", CANDIDATES * PLACE_TAPS),
    first_taps=Scratch(0, (CANDIDATES - 1) * PLACE_TAPS, "where each one's start", MOST_PLACES),
    times=Scratch(*_MOMENT, "of each place", MOST_PLACES),
    scores=Scratch(-LARGEST_SCORE, LARGEST_SCORE, "log2 of each one's odds, Q16", MOST_PLACES),
    offset=Scratch(-LARGEST_SUM, LARGEST_SUM, "of every score, Q16"),
    biases=Scratch(-LARGEST_SUM, LARGEST_SUM, "of each unit, with its context, Q17", MOST_UNITS),
    # The signal on its grids.
    top_bulges=Scratch(*_BULGE, "largest first, with room for one that drops out", CANDIDATES + 1),
    top_points=Scratch(0, T_LONGEST, "where those are", CANDIDATES + 1),
    samples=Scratch(*_HEIGHT, "as `sample` left them", 2 * T_LONGEST + 3),
    contour=Scratch(*_HEIGHT, "point k is at MARGIN + k", T_LONGEST + 1 + 2 * MARGIN),
    bends=Scratch(*_SHARE, "at each step of the QRS, Q9", TAPS_BEHIND + END_STEPS + TAPS_AHEAD),
    # The longest come last, since viper's constants grow from 256 on.
    inputs=Scratch(-ONE, LARGEST_INPUT, "a row for each place", MOST_PLACES * PLACE_INPUTS),
    usual_slopes=_by_shape(*_SLOPE, "the running mean of the slopes around R", SLOPE_COUNT),
    usual_contours=_by_shape(*_HEIGHT, "the running means of the contours", SHAPE_POINTS),
)

# A place's row of `inputs`, for each kind of network. To soften x is to take x / (|x| + a knee).
QRS_PLACE = Row(
    "QRS",
    bend=Scratch(*_SHARE, "here"),
    bend_ahead=Scratch(*_SHARE, "the mean of the next two"),
    like_r=Scratch(
        *_SOFT, "the height here times that of R, both softened, above the last one read"
    ),
    # The next three are softened, and signed by the way that the last 20 ms went.
    drift_ahead=Scratch(*_SOFT, "the change in the next 20 ms"),
    drift_beyond=Scratch(*_SOFT, "in the 40 ms after those"),
    height=Scratch(*_SOFT, "above the level"),
    rest=Scratch(0, 2 * ONE, "the share of the travel that lies further out"),
    distance=Scratch(0, END_STEPS * ONE // 16, "steps from R, over 16"),
)
_WHEREABOUTS = {
    "distance": Scratch(0, T_LONGEST * ONE // 16, "the point, over 16"),
    "room": Scratch(*_SHARE, "the points beyond it, over 8, at most 1"),
}
LOBE_PLACE = Row(
    "LOBE",
    height=Scratch(*_SOFT, "above the level, softened"),
    footing=Scratch(*_SOFT, "softened: T's height above the last point; the height halfway to P"),
    usual_bulge=Scratch(*_SOFT, "of the usual contour here, softened"),
    bulge=Scratch(*_SHARE, "its own, softened"),
    concord=Scratch(*_SOFT, "its sign times the QRS's balance"),
    cue=Scratch(-ONE, LARGEST_INPUT, "T's phase, as for an edge; P's sign times that of R"),
    **_WHEREABOUTS,
)
EDGE_PLACE = Row(
    "EDGE",
    above_centre=Scratch(*_SOFT, "the height above the wave's centre, softened"),
    height=Scratch(*_SOFT, "above the level, softened"),
    rise_ahead=Scratch(*_SOFT, "over the next six steps, softened"),
    size=Scratch(*_SHARE, "the wave's bulge, softened by the contour's largest"),
    steps=Scratch(0, T_WIDEST * ONE // 8, "from the centre, over 8"),
    phase=Scratch(0, LARGEST_INPUT, "its distance and the QRS's width, over the usual QT"),
    **_WHEREABOUTS,
)

_WEIGHT = (-(1 << 16), 1 << 16)
# A row of weights.UNITS. The weights of its network's context follow.
UNIT = Row(
    "UNIT",
    gain=Setting(*_WEIGHT, "of its output in the score, Q8"),
    bias=Setting(*_WEIGHT, "Q8"),
    taps=Setting(*_WEIGHT, "the weights of a place's taps, Q8", PLACE_TAPS),
    inputs=Setting(*_WEIGHT, "and of its inputs", PLACE_INPUTS),
)
