"""A P or T wave, on a contour that runs outwards from the QRS."""

from typing import NamedTuple

import numpy as np

from embecg_ref.delineators.contour_beat import Beat, Shape
from embecg_ref.delineators.contour_network import soften
from embecg_ref.setup import Floats

CANDIDATES = 4
TAPS = np.array([-8, -4, -2, -1, 1, 2, 4, 8])


class Kind(NamedTuple):
    name: str
    step_ms: int
    half_width: int  # of a typical wave, in steps
    longest: int  # the contour, in steps
    widest: int  # from the peak to an edge, in steps
    edges: tuple[tuple[str, int, int], ...]  # inner and outer: name, period and turn


P = Kind("p_peak", -16, 3, 23, 7, (("p_off", 2, 0), ("p_on", 2, 1)))
T = Kind("t_peak", 20, 4, 36, 12, (("t_on", 4, 1), ("t_off", 1, 0)))


class Wave:
    def __init__(self, beat: Beat, shape: Shape, kind: Kind, start_ms: float) -> None:
        self._beat, self._shape, self._kind, self._start = beat, shape, kind, start_ms

    def marks(self, room_ms: float) -> dict[str, float]:
        """In ms from R; none if the wave is absent."""
        kind, shape = self._kind, self._shape
        self._last = min(kind.longest, int(room_ms // abs(kind.step_ms)))
        previous = shape.peaks.pop(kind.name, np.inf)
        if self._last < 3:
            return {}
        self._trace()
        if not self._choose():
            return {}
        peak = shape.peaks[kind.name] = self._time(self._summit(self._centre))
        marks = {kind.name: peak}
        for way, (name, period, turn) in zip((-1, 1), kind.edges, strict=True):
            if shape.due(period, turn) or abs(peak - previous) > 24:
                shape.edges[name] = max(
                    8, way * np.sign(kind.step_ms) * (self._edge(name, way) - peak)
                )
            room = abs(self._time(self._last if way > 0 else 0) - peak)
            marks[name] = peak + way * np.sign(kind.step_ms) * min(shape.edges[name], room)
        return marks

    def _time(self, point: float) -> float:
        return self._start + self._kind.step_ms * point

    def _trace(self) -> None:
        """Half this beat and half the running mean of its shape."""
        kind, contours = self._kind, self._shape.contours
        x = self._beat.sample(self._time(-0.5), kind.step_ms / 2, 2 * self._last + 3)
        own = (x[:-2:2] + 2 * x[1::2] + x[2::2]) / 4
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

    def _choose(self) -> bool:
        """Take the likeliest of the largest bulges, unless the wave is likelier to be absent."""
        beat, y = self._beat, self._contour
        bulge = self._bulge(y)
        sign, size = np.sign(bulge[1:-1]), np.abs(bulge[1:-1])
        tops = np.flatnonzero((size > sign * bulge[:-2]) & (size >= sign * bulge[2:]))
        tops = tops[np.argsort(-size[tops], kind="stable")[:CANDIDATES]]
        if not len(tops) or size[tops[0]] < max(beat.height / 64, beat.setup.counts(8)):
            return False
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
        scores = beat.networks[self._kind.name].scores(places, beat.context, self._time(k))
        best = int(scores.argmax())
        self._centre, self._size, self._upright = int(k[best]), size[tops[best]], sign[best] * y
        return bool(self._kind is T or scores[best] > 0)

    def _whereabouts(self, k: Floats) -> tuple[Floats, Floats, Floats]:
        beat = self._beat
        phase = (abs(self._kind.step_ms) * k + beat.width_ms) / beat.usual_qt_ms
        return k / 16, phase, np.minimum(self._last - k, 8) / 8

    def _summit(self, centre: int) -> float:
        """The nearby extreme of the contour, by a parabola; on a mere shoulder, its centre."""
        y, k = self._upright, centre
        for _ in range(3):
            if not 0 < k < self._last:
                break
            rise, fall = y[k] - y[k - 1], y[k] - y[k + 1]
            if rise >= 0 and fall >= 0:
                return float(k + (rise - fall) / (2 * (rise + fall) + 1))
            k += 1 if fall < 0 else -1
        return centre

    def _edge(self, name: str, way: int) -> float:
        beat, kind, centre, size = self._beat, self._kind, self._centre, self._size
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
        return beat.networks[name].expected(places, beat.context, self._time(k))


def _held(contour: Floats, points: Floats) -> Floats:
    return contour.take(points, mode="clip")
