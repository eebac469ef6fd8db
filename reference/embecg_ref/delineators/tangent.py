"""T end by the tangent to its last flank; the other marks by the low-passed derivative."""

from embecg_ref.delineators.delineator import Marks
from embecg_ref.delineators.derivative import Derivative
from embecg_ref.delineators.slopes import sign, slopes, steepest


class Tangent(Derivative):
    def delineate(self, r: int, before: int, after: int) -> Marks:
        marks = super().delineate(r, before, after)
        if "t_peak" not in marks:
            return marks
        peak, length = marks["t_peak"], self.ms(36)
        limb = self.cut(peak, marks["t_off"] + self.ms(40))  # ends on the isoelectric level
        slope, way = slopes(limb, length, 1) / length, sign(limb[-1] - limb[0])
        flank = steepest(slope, 0, marks["t_off"] - peak, way)
        remaining = limb[-1] - limb[flank]
        if way * slope[flank] > 0 and way * remaining > 0:
            # An eighth more for the tail that a tangent cuts off.
            end = 9 / 8 * (flank + remaining / slope[flank])
            marks["t_off"] = peak + round(min(end, len(limb) - 1))
        return marks
