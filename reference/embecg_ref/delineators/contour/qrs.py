"""The QRS: which shape it has, where it begins and ends, and its Q and S."""

import numpy as np

from embecg_ref.delineators.contour.beat import Beat, Shape
from embecg_ref.delineators.contour.network import soften
from embecg_ref.delineators.delineator import Marks

SHAPES_KEPT = 3
INNER = 4  # bins of 10 ms on the other side of R
AHEAD = 7  # bins that are read from a place on
FARTHEST = {"qrs_on": 17, "qrs_off": 21}


def recognise(beat: Beat, shapes: list[Shape]) -> Shape:
    """The nearest known shape or a new one. `shapes` is kept in order of last use."""
    slopes = np.diff(beat.sample(-70, 10, 15))
    beat.steepest = np.abs(slopes).max() + 32
    travel = np.abs(slopes).sum()
    beat.context["fill"] = travel / (8 * beat.steepest)
    misfits = [np.abs(slopes - known.slopes).sum() / (travel + 32) for known in shapes]
    rank = int(np.argmin(misfits)) if shapes else None
    if rank is not None and misfits[rank] < min(9 / 16, 1 / 8 + 3 / 2 * shapes[rank].misfit):
        shape = shapes.pop(rank)
        shape.slopes = shape.slopes + (slopes - shape.slopes) / 4
        shape.misfit += (misfits[rank] - shape.misfit) / 4
        shape.age += 1
    else:
        shape = Shape(slopes)
    shapes[:] = [shape, *shapes[: SHAPES_KEPT - 1]]
    return shape


def edge(beat: Beat, shape: Shape, name: str) -> float:
    """The running mean for this shape, in ms from R. The end needs the isoelectric level."""
    if beat.due(shape, name):
        found = _scan(beat, name)
        usual = shape.edges.get(name, found)
        shape.edges[name] = usual + (found - usual) / min(shape.age + 1, 3)
    return shape.edges[name]


def _scan(beat: Beat, name: str) -> float:
    way, farthest, steepest = -1 if name == "qrs_on" else 1, FARTHEST[name], beat.steepest
    x = beat.sample(-way * (10 * INNER + 5), way * 5, 2 * (INNER + farthest + AHEAD) + 2)
    slope = np.diff(x)
    travel = np.abs(slope[1:]).reshape(-1, 2).sum(1)
    taps = soften(travel, steepest / 12)
    bend = soften(np.abs(np.diff(slope)).reshape(-1, 2).sum(1), steepest / 16)
    busy = np.flatnonzero(travel[INNER : INNER + farthest] > steepest / 16)
    last = min(farthest, (busy[-1] if len(busy) else 0) + 4)
    bins = np.arange(1, last + 1)
    bins = bins[(travel[INNER + bins] < steepest / 3) | (bins == last)]
    k = INNER + bins
    behind, here, ahead, far = x[2 * k + np.array([[-3], [1], [5], [13]])]
    span = np.ptp(x) + 32
    beat.context["sharpness"] = steepest / (steepest + span)
    heading = soften(here - behind, span / 128)
    travelled = np.cumsum(travel)
    places = np.column_stack([
        taps[k[:, None] + np.arange(-4, 4)],
        bend[k], (bend[k + 1] + bend[k + 2]) / 2,
        soften(here - x[-1], span / 8) * soften(x[2 * INNER + 1] - x[-1], span / 8),
        heading * soften(ahead - here, span / 12),
        heading * soften(far - ahead, span / 12),
        heading * soften(here - far if way < 0 else here, span / 8),
        1 - travelled[k] / (travelled[-1] + 32),
        bins / 16,
    ])  # fmt: skip
    return beat.networks[name].expected(places, beat.context, way * 10.0 * bins)


def measure(beat: Beat, onset: int, end: int) -> Marks:
    """Set the QRS's height and balance. Q and S are the deepest points opposite to R."""
    x = beat.above_level(beat.clean[beat.r + onset : beat.r + end + 1])
    beat.height = max(x.max(), 0) - min(x.min(), 0) + 32
    beat.balance = x.sum() / (np.abs(x).sum() + 512)
    beat.polarity = 1 if x[-onset] >= 0 else -1
    upright = beat.polarity * x
    least = max(beat.height / 64, beat.setup.counts(5))
    marks = {}
    for name, first, side, foot in (
        ("q", onset, upright[:-onset], upright[0]),
        ("s", 0, upright[-onset:], upright[-1]),
    ):
        if foot - side.min() > least:
            marks[name] = first + int(side.argmin())
    return marks
