"""A P or T wave, on a contour that runs outwards from the QRS."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_ref.delineators.contour.beat import LARGEST_SWING, Beat, Memory, Shape
from embecg_ref.delineators.contour.network import mean_by_odds, soften
from embecg_ref.setup import Floats

Points = NDArray[np.intp]

CANDIDATES = 4
MOST_BELIEF = 4  # bits that earlier beats may add to a score, or take from it
SURE_BITS = 3  # the score from which a wave may be followed instead of sought
TAPS = np.array([-8, -4, -2, -1, 1, 2, 4, 8])


class Kind(NamedTuple):
    name: str
    step_ms: int
    half_width: int  # of a typical wave, in steps
    longest: int  # the contour, in steps
    widest: int  # from the peak to an edge, in steps
    edges: tuple[str, str]  # inner and outer
    first_belief: int  # a faint P wave must recur before it is believed


P = Kind("p_peak", -16, 3, 31, 7, ("p_off", "p_on"), -MOST_BELIEF)
T = Kind("t_peak", 20, 4, 36, 13, ("t_on", "t_off"), 0)


class Wave:
    def __init__(self, beat: Beat, shape: Shape, kind: Kind, start_ms: float) -> None:
        self._beat, self._shape, self._kind, self._start = beat, shape, kind, start_ms
        self._memory = shape.waves.setdefault(kind.name, Memory(belief=kind.first_belief))

    def marks(self, room_ms: float, reach_ms: float) -> dict[str, float]:
        """In ms from R; none if the wave is absent.

        The contour ends after `room_ms` at the neighbouring beat, or after `reach_ms` in the open.
        """
        beat, kind, shape, memory = self._beat, self._kind, self._shape, self._memory
        reach = min(kind.longest, int(reach_ms // abs(kind.step_ms)))
        self._last = min(reach, int(room_ms // abs(kind.step_ms)))
        beat.context |= {"far_ms": self._time(self._last), "open": self._last == reach}  # to fit by
        previous, was_changed = memory.peak, memory.changed
        memory.peak = None
        if self._last < 3:
            return {}
        memory.changed = self._trace()
        fresh = previous is None or was_changed or memory.changed
        sought = fresh or not memory.sure or memory.centre >= self._last
        sought = sought or beat.due(shape, kind.name)
        score = self._seek() if sought else MOST_BELIEF
        believed = score + memory.belief > 0 or not sought
        memory.belief += (max(-MOST_BELIEF, min(score, MOST_BELIEF)) - memory.belief) / 8
        if score > 2 * SURE_BITS:  # a clear wave ends the doubt at once
            memory.belief = max(memory.belief, 0)
        memory.sure = score > SURE_BITS
        if not believed or (self._last == reach and self._cut_off()):
            return {}
        self._upright = memory.sign * self._contour
        peak = memory.peak = self._summit(self._upright, memory.centre)
        moved = fresh or abs(peak - (previous or 0)) > 24
        marks = {kind.name: peak}
        for way, name in zip((-1, 1), kind.edges, strict=True):
            side = way * np.sign(kind.step_ms)
            if sought and (moved or beat.due(shape, name)):
                found = max(8, side * (self._edge(name, way, memory.centre) - peak))
                shape.edges[name] = found if moved else (found + shape.edges[name]) / 2
            room = abs(self._time(self._last if way > 0 else 0) - peak)
            marks[name] = peak + side * min(shape.edges[name], room)
        return marks

    def _cut_off(self) -> bool:
        """Whether the lobe is near the contour's end, and that end is not back at the level."""
        y, centre = np.abs(self._contour), self._memory.centre
        return centre + 2 * self._kind.half_width >= self._last and 4 * y[-1] > y[centre]

    def _time(self, point: float) -> float:
        return self._start + self._kind.step_ms * point

    def _times(self, points: Points) -> Floats:
        return np.asarray(self._start + self._kind.step_ms * points, dtype=float)

    def _trace(self) -> bool:
        """Whether the wave has changed. If not, the shape's running mean helps against noise."""
        beat, kind, memory = self._beat, self._kind, self._memory
        x = beat.sample(self._time(-0.5), kind.step_ms / 2, 2 * self._last + 3)
        own = (x[:-2:2] + 2 * x[1::2] + x[2::2]) / 4
        self._noise = np.abs(x[1::2] - own).mean()
        known = memory.contour[: len(own)]
        offset = known[-1] - own[len(known) - 1] if len(known) else 0
        usual = np.concatenate(
            [known, np.clip(own[len(known) :] + offset, -LARGEST_SWING, LARGEST_SWING)]
        )
        beat.context["unseen"] = float(not len(known))
        centre = min(memory.centre, self._last)
        near = slice(max(0, centre - kind.half_width), centre + kind.half_width + 1)
        own_bulge, usual_bulge = self._bulge(own), self._bulge(usual)
        departure = np.abs(own_bulge - usual_bulge)[near].max()
        changed = bool(departure > abs(usual_bulge[centre]) / 4 + 32 * self._noise)
        self._usual = usual + (own - usual) / 4
        # An artefact or a sudden change is forgotten at once.
        travel = np.abs(np.diff(own)).sum()
        if not len(known) or (travel <= 3 * memory.travel and memory.travel <= 3 * travel):
            memory.contour = self._usual
            memory.wobble += (departure - memory.wobble) / (1 if self._shape.age < 2 else 4)
        else:
            memory.contour, memory.wobble = own[:0], 0
        memory.travel = travel
        self._contour = own if changed else (own + usual) / 2
        return changed

    def _bulge(self, contour: Floats) -> Floats:
        """Twice the height of each point above the chord of a typical wave."""
        points, half = np.arange(len(contour)), self._kind.half_width
        return 2 * contour - _held(contour, points - half) - _held(contour, points + half)

    def _seek(self) -> float:
        """Take the likeliest of the largest bulges, and give its score."""
        beat, y = self._beat, self._contour
        bulge = self._bulge(y)
        sign, size = np.sign(bulge[1:-1]), np.abs(bulge[1:-1])
        tops = np.flatnonzero((size > sign * bulge[:-2]) & (size >= sign * bulge[2:]))
        tops = tops[np.argsort(-size[tops], kind="stable")[:CANDIDATES]]
        if not len(tops) or size[tops[0]] < max(beat.height / 64, beat.setup.counts(8)):
            return -np.inf
        largest = size[tops[0]]
        t_wobble = self._shape.waves.get(T.name, Memory()).wobble  # fibrillation shakes T too
        tops = tops[size[tops] > largest / 5]
        k, sign = tops + 1, sign[tops]
        beat.context |= {
            "size": largest / (largest + beat.height / 4),
            "noise": self._noise / (self._noise + largest / 16),
            "clutter": min(1, size.sum() / (self._last * largest)),
            "wobble": self._memory.wobble / (self._memory.wobble + largest / 2),
            "t_wobble": t_wobble / (t_wobble + largest),
        }
        if self._kind is P:  # after a P wave the contour rests at the level; in flutter it does not
            footing, cue = soften(sign * y[k // 2], largest / 4), sign * beat.polarity
        else:
            footing, cue = soften(sign * (y[k] - y[-1]), largest), self._phase(k)
        places = np.column_stack([
            soften(sign[:, None] * (y[k, None] - _held(y, k[:, None] + TAPS)), largest),
            soften(sign * y[k], largest),
            footing,
            soften(sign * self._bulge(self._usual)[k], largest),
            soften(size[tops], largest),
            sign * beat.balance,
            cue,
            *self._whereabouts(k),
        ])  # fmt: skip
        times = self._times(k)
        scores = beat.networks[self._kind.name].scores(places, beat.context, times)
        best = int(scores.argmax())
        self._lean = (mean_by_odds(times, scores) - times[best]) / 2
        self._memory.centre, self._memory.sign = int(k[best]), sign[best]
        self._size, self._largest = size[tops[best]], largest
        return float(scores[best])

    def _phase(self, k: Points) -> Floats:
        return (abs(self._kind.step_ms) * k + self._beat.width_ms) / self._beat.usual_qt_ms

    def _whereabouts(self, k: Points) -> tuple[Floats, Floats]:
        return k / 16, np.minimum(self._last - k, 8) / 8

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
            np.full(len(k), size / (size + self._largest)),
            steps / 8,
            self._phase(k),
            *self._whereabouts(k),
        ])  # fmt: skip
        found = beat.networks[name].expected(places, beat.context, self._times(k))
        # Where another lobe is nearly as likely to be T, the end leans towards it.
        return float(found + self._lean) if name == "t_off" else found


def _held(contour: Floats, points: Points) -> Floats:
    return contour.take(points, mode="clip")
