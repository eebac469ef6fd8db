"""The shape of one beat: straight lines through the QRS and ST, half parabolas for P and T."""

from dataclasses import dataclass, replace

import numpy as np

from embecg_ref.setup import Floats

Point = tuple[float, float]
Wave = tuple[float, float, float, float]

_LONGEST_MS = 1000


@dataclass(frozen=True)
class Shape:
    """A beat at 60 beats a minute, in ms from QRS onset and in mV.

    `qrs` has the corners after the onset as (ms, mV); the last is the J point, whose level is the
    ST level. `p` and `t` are (onset, peak, end, mV), or None where the wave is absent.
    """

    qrs: tuple[Point, ...] = ((14, -0.1), (42, 1.2), (70, -0.25), (90, 0.0))
    p: Wave | None = (-160, -110, -60, 0.15)
    t: Wave | None = (200, 310, 400, 0.3)

    def __post_init__(self) -> None:
        if len(self.qrs) < 2 or any(len(point) != 2 for point in self.qrs):
            raise ValueError("a QRS needs at least two points, each (ms, mV)")
        if any(wave is not None and len(wave) != 4 for wave in (self.p, self.t)):
            raise ValueError("a P or T wave is (onset ms, peak ms, end ms, mV)")
        p, t = self.p or (), self.t or ()
        if not np.isfinite([*p, *t, *np.ravel(self.qrs)]).all():
            raise ValueError("a shape's points must be finite numbers")
        times = [*p[:3], 0, *(ms for ms, _ in self.qrs), *t[:3]]
        if (np.diff(times) <= 0).any() or np.abs(times).max() > _LONGEST_MS:
            raise ValueError(
                f"a shape's times must rise from P to T, within {_LONGEST_MS} ms of QRS onset at 0"
            )

    def scaled(self, gain: float) -> "Shape":
        """The same beat, `gain` times as tall; a negative gain inverts it."""
        p, t = (wave and (*wave[:3], wave[3] * gain) for wave in (self.p, self.t))
        return Shape(tuple((ms, mv * gain) for ms, mv in self.qrs), p, t)

    @property
    def _main(self) -> int:
        return int(np.argmax([abs(mv) for _, mv in self.qrs[:-1]]))

    @property
    def r_ms(self) -> float:
        """The time of the largest deflection, which is the beat's R mark whatever its sign."""
        return self.qrs[self._main][0]


SHAPES = {
    "normal": Shape(),
    "rs": Shape(qrs=((22, 0.2), (56, -1.1), (92, 0.0))),
    "qs": Shape(qrs=((44, -1.0), (90, 0.0))),
    "rsr": Shape(qrs=((26, 0.45), (54, -0.35), (96, 0.9), (134, 0.0)), t=(230, 340, 430, -0.2)),
    "wide": Shape(qrs=((52, 0.9), (74, 0.8), (98, 1.1), (156, 0.0)), t=(240, 360, 460, -0.35)),
    "tall-t": Shape(t=(190, 300, 400, 1.2)),
    "inverted-t": Shape(t=(200, 310, 400, -0.3)),
    "no-p": Shape(p=None),
    "ventricular": Shape(((66, 1.7), (128, -0.45), (160, 0.0)), None, (190, 330, 450, -0.6)),
}


def at_rate(shape: Shape, rr: float, room_ms: float) -> Shape:
    """Fit P and T to a prevailing RR in seconds, and end T within `room_ms` of QRS onset."""
    p, t, j = shape.p, shape.t, shape.qrs[-1][0]
    if p:
        scale = min(1.0, rr ** (1 / 3))
        p = (p[0] * scale, p[1] * scale, p[2] * scale, p[3])
    if t:
        # Bazett's law at fast rates and Fridericia's at slow ones, where Bazett's overshoots.
        end = min(t[2] * min(rr ** (1 / 2), rr ** (1 / 3)), room_ms, _LONGEST_MS - 1)
        scale = max(0.1, (end - j) / (t[2] - j))
        t = (j + (t[0] - j) * scale, j + (t[1] - j) * scale, j + (t[2] - j) * scale, t[3])
    return replace(shape, p=p, t=t)


def marks_ms(shape: Shape) -> dict[str, float]:
    """Q and S are the corners next to R, where they point the other way."""
    marks = {"r": shape.r_ms, "qrs_on": 0.0, "qrs_off": shape.qrs[-1][0]}
    main = shape._main
    for name, index in (("q", main - 1), ("s", main + 1)):
        if 0 <= index < len(shape.qrs) - 1 and shape.qrs[index][1] * shape.qrs[main][1] < 0:
            marks[name] = shape.qrs[index][0]
    for name, wave in (("p", shape.p), ("t", shape.t)):
        if wave:
            marks |= {f"{name}_on": wave[0], f"{name}_peak": wave[1], f"{name}_off": wave[2]}
    return marks


def draw(shape: Shape, ms: Floats, qrs_gain: float, st_shift: float) -> Floats:
    """The beat in mV at times `ms`. The ST level holds until T begins and is gone at its end."""
    j, level = shape.qrs[-1][0], shape.qrs[-1][1] + st_shift
    fading = (shape.t[0], shape.t[2]) if shape.t else (j + 100, j + 200)
    corners = [(0, 0), *((time, mv * qrs_gain) for time, mv in shape.qrs[:-1]), (j, level)]
    corners += [(fading[0], level), (fading[1], 0)]
    beat: Floats = np.interp(ms, *np.transpose(corners))
    for onset, peak, end, height in filter(None, (shape.p, shape.t)):
        distance = (ms - peak) / np.where(ms < peak, peak - onset, end - peak)
        beat += height * np.maximum(0, 1 - distance**2)
    return beat
