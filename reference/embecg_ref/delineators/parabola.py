"""T end at the vertex of a parabola; the other marks by the low-passed derivative."""

import numpy as np

from embecg_ref.delineators.delineator import Marks
from embecg_ref.delineators.derivative import Derivative
from embecg_ref.delineators.slopes import sign, slopes, steepest


class Parabola(Derivative):
    def delineate(self, r: int, before: int, after: int) -> Marks:
        marks = super().delineate(r, before, after)
        if "t_peak" not in marks:
            return marks
        limb = self.cut(marks["t_peak"], marks["t_off"])
        way = sign(limb[-1] - limb[0])
        flank = steepest(slopes(limb, self.ms(24), 1), 0, len(limb), way)
        tail = limb[flank:] - limb[flank]
        if len(tail) > 3:
            curvature, slope, _ = np.polyfit(np.arange(len(tail)), tail, 2)
            if way * curvature < 0:
                vertex = marks["t_peak"] + flank - slope / (2 * curvature)
                # A nearly straight tail puts the vertex anywhere.
                if abs(vertex - marks["t_off"]) <= self.ms(24):
                    marks["t_off"] = round(vertex)
        return marks
