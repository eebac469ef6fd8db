"""A P or T wave, on a contour that runs outwards from the QRS."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_ref.delineators.contour.beat import Beat, Lobe, Shape
from embecg_ref.delineators.contour.network import soften
from embecg_ref.setup import Floats

Points = NDArray[np.intp]

CANDIDATES = 4
RETURN_BITS = 1.75  # the score that a wave needs after a beat without it
SURE_BITS = 3  # the score from which a wave may be followed instead of sought
TAPS = np.array([-8, -4, -2, -1, 1, 2, 4, 8])


class Kind(NamedTuple):
    name: str
    step_ms: int
    half_width: int  # of a typical wave, in steps
    longest: int  # the contour, in steps
    widest: int  # from the peak to an edge, in steps
    edges: tuple[str, str]  # inner and outer


P = Kind("p_peak", -16, 3, 23, 7, ("p_off", "p_on"))
T = Kind("t_peak", 20, 4, 36, 12, ("t_on", "t_off"))


class Wave:
    def __init__(self, beat: Beat, shape: Shape, kind: Kind, start_ms: float) -> None:
        self._beat, self._shape, self._kind, self._start = beat, shape, kind, start_ms

    def marks(self, room_ms: float) -> dict[str, float]:
        """In ms from R; none if the wave is absent."""
        beat, kind, shape = self._beat, self._kind, self._shape
        self._last = min(kind.longest, int(room_ms // abs(kind.step_ms)))
        previous = shape.lobes.pop(kind.name, None)
        if self._last < 3:
            return {}
        followed = self._follow(previous) if previous and not beat.due(shape, kind.name) else None
        lobe = followed or self._seek(RETURN_BITS if shape.age and not previous else 0)
        if not lobe:
            return {}
        # With no next beat in sight, a T that leaps ahead is likelier a QRS not yet reported.
        alone = beat.reach == beat.setup.fs - 1
        if kind is T and alone and previous and lobe.peak - previous.peak > 100:
            return {}
        shape.lobes[kind.name] = lobe
        moved = not previous or abs(lobe.peak - previous.peak) > 24
        marks = {kind.name: lobe.peak}
        for way, name in zip((-1, 1), kind.edges, strict=True):
            side = way * np.sign(kind.step_ms)
            if not followed and (moved or beat.due(shape, name)):
                shape.edges[name] = max(8, side * (self._edge(name, way, lobe.centre) - lobe.peak))
            room = abs(self._time(self._last if way > 0 else 0) - lobe.peak)
            marks[name] = lobe.peak + side * min(shape.edges[name], room)
        return marks

    def _time(self, point: float) -> float:
        return self._start + self._kind.step_ms * point

    def _times(self, points: Points) -> Floats:
        return np.asarray(self._start + self._kind.step_ms * points, dtype=float)

    def _own(self, first: int, last: int) -> Floats:
        x = self._beat.sample(
            self._time(first - 0.5), self._kind.step_ms / 2, 2 * (last - first) + 3
        )
        return (x[:-2:2] + 2 * x[1::2] + x[2::2]) / 4

    def _follow(self, lobe: Lobe) -> Lobe | None:
        """The last beat's wave, if it is still there and much the same."""
        centre, half = lobe.centre, self._kind.half_width
        if not lobe.bulge or centre >= self._last:
            return None
        first, last = max(0, centre - half), min(self._last, centre + half)
        y = np.sign(lobe.bulge) * np.concatenate([np.zeros(first), self._own(first, last)])
        if not 0.5 < (2 * y[centre] - y[first] - y[last]) / abs(lobe.bulge) < 2:
            return None
        peak = self._summit(y, centre)
        return lobe._replace(peak=(peak + lobe.peak) / 2) if abs(peak - lobe.peak) <= 24 else None

    def _trace(self) -> None:
        """Half this beat and half the running mean of its shape."""
        kind, contours = self._kind, self._shape.contours
        own = self._own(0, self._last)
        known = contours.pop(kind.name, own[:0])[: len(own)]
        usual = np.concatenate([known, own[len(known) :]])
        own_travel, usual_travel, change = np.abs(np.diff([own, usual, own - usual])).sum(1)
        self._beat.context |= {
            "change": change / (own_travel + usual_travel + 512),
            "unseen": float(not len(known)),
        }
        self._usual = usual + (own - usual) / 4
        # An artefact or a sudden change is forgotten at once.
        if own_travel <= 3 * usual_travel and usual_travel <= 3 * own_travel:
            contours[kind.name] = self._usual
        self._contour = (own + usual) / 2

    def _bulge(self, contour: Floats) -> Floats:
        """Twice the height of each point above the chord of a typical wave."""
        points, half = np.arange(len(contour)), self._kind.half_width
        return 2 * contour - _held(contour, points - half) - _held(contour, points + half)

    def _seek(self, least_bits: float) -> Lobe | None:
        """Take the likeliest of the largest bulges, unless the wave is likelier to be absent."""
        self._trace()
        beat, y = self._beat, self._contour
        bulge = self._bulge(y)
        sign, size = np.sign(bulge[1:-1]), np.abs(bulge[1:-1])
        tops = np.flatnonzero((size > sign * bulge[:-2]) & (size >= sign * bulge[2:]))
        tops = tops[np.argsort(-size[tops], kind="stable")[:CANDIDATES]]
        if not len(tops) or size[tops[0]] < max(beat.height / 64, beat.setup.counts(8)):
            return None
        largest = size[tops[0]]
        tops = tops[size[tops] > largest / 5]
        k, sign = tops + 1, sign[tops]
        beat.context |= {
            "size": largest / (largest + beat.height / 4),
            "clutter": min(1, size.sum() / (self._last * largest)),
        }
        places = np.column_stack([
            soften(sign[:, None] * (y[k, None] - _held(y, k[:, None] + TAPS)), largest),
            soften(sign * y[k], largest),
            soften(sign * (y[k] - y[-1]), largest),
            soften(sign * self._bulge(self._usual)[k], largest),
            soften(size[tops], largest),
            sign * beat.balance,
            *self._whereabouts(k),
        ])  # fmt: skip
        scores = beat.networks[self._kind.name].scores(places, beat.context, self._times(k))
        best = int(scores.argmax())
        if scores[best] <= least_bits:
            return None
        centre, self._size, self._upright = int(k[best]), size[tops[best]], sign[best] * y
        sure = scores[best] > SURE_BITS
        return Lobe(centre, bulge[centre] if sure else 0, self._summit(self._upright, centre))

    def _whereabouts(self, k: Points) -> tuple[Floats, Floats, Floats]:
        beat = self._beat
        phase = (abs(self._kind.step_ms) * k + beat.width_ms) / beat.usual_qt_ms
        return k / 16, phase, np.minimum(self._last - k, 8) / 8

    def _summit(self, y: Floats, centre: int) -> float:
        """The nearby extreme of the contour, by a parabola; on a mere shoulder, its centre."""
        k = centre
        for _ in range(3):
            if not 0 < k < self._last:
                break
            rise, fall = y[k] - y[k - 1], y[k] - y[k + 1]
            if rise >= 0 and fall >= 0:
                return self._time(k + (rise - fall) / (2 * (rise + fall) + 1))
            k += 1 if fall < 0 else -1
        return self._time(centre)

    def _edge(self, name: str, way: int, centre: int) -> float:
        beat, kind, size = self._beat, self._kind, self._size
        room = self._last - centre if way > 0 else centre
        steps = np.arange(1, min(kind.widest, room) + 1)
        k = centre + way * steps
        y = _held(self._upright, k[:, None] + way * np.arange(-4, 7))
        here = y[:, 4]
        places = np.column_stack([
            soften(np.diff(y[:, :9]), size / (4 * kind.half_width)),
            soften(here - self._upright[centre], size / 2),
            soften(here, size / 2),
            soften(y[:, 10] - here, size / 2),
            np.full(len(k), size / (size + beat.height / 4)),
            steps / 8,
            *self._whereabouts(k),
        ])  # fmt: skip
        return beat.networks[name].expected(places, beat.context, self._times(k))


def _held(contour: Floats, points: Points) -> Floats:
    return contour.take(points, mode="clip")
