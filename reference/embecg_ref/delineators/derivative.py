"""Delineation by thresholds on the low-passed derivative (Laguna et al.)."""

import numpy as np

from embecg_ref.delineators.slopes import Wave, foot, sign, slopes, steepest, wave_between
from embecg_ref.delineators.windows import InWindows
from embecg_ref.setup import Floats


class Derivative(InWindows):
    st_ms = 60

    def find_qrs(self, stretch: Floats, r: int) -> tuple[int, int]:
        ms = self.ms
        slope = slopes(stretch, ms(16), 2)
        top = abs(slope[steepest(slope, r - ms(50), 2 * ms(50))])
        bounds = []
        for way, width, least, share in ((-1, 16, 3 / 64, 6 / 64), (1, 24, 4 / 64, 10 / 64)):
            flank = steepest(slope, r + way, way * ms(50))
            for share_of_top in (least, 1 / 4):  # a Q or S wave, then the R before an R'
                flank = self._next_flank(slope, flank, way * ms(width), share_of_top * top)
            bounds.append(foot(slope, flank, way, max(share * abs(slope[flank]), top / 16)))
        return bounds[0], bounds[1]

    def _next_flank(self, slope: Floats, flank: int, width: int, least: float) -> int:
        """The flank within `width` of the next turn, if that is near and it is steep enough."""
        polarity, way = sign(slope[flank]), sign(width)
        turned = np.flatnonzero(polarity * slope[flank::way][: self.ms(30) + 1] <= 0)
        if not len(turned):
            return flank
        outer = steepest(slope, flank + way * int(turned[0]), width, -polarity)
        return outer if -polarity * slope[outer] > least else flank

    def find_p(self, stretch: Floats) -> Wave | None:
        return self._wave(slopes(stretch, self.ms(32), 2), self.ms(110), (32 / 64, 48 / 64))

    def find_t(self, stretch: Floats) -> Wave | None:
        return self._wave(slopes(stretch, self.ms(40), 1), self.ms(140), (19 / 64, 26 / 64))

    def _wave(self, slope: Floats, reach: int, shares: tuple[float, float]) -> Wave | None:
        """The derivative's maximum or minimum, with the opposite extreme on one side of it."""
        best, pair = self.setup.counts(30), None
        for polarity in (1, -1):
            main = steepest(slope, 0, len(slope), polarity)
            for way in (-1, 1):
                other = steepest(slope, main, way * reach, -polarity)
                one, two = polarity * slope[main], -polarity * slope[other]
                # Upright waves are the commoner, so they win a near tie.
                strength = (one + two + 3 * min(one, two)) * (1.25 if way == polarity else 1)
                if min(one, two) > max(one, two) / 16 and strength > best:
                    best, pair = strength, (min(main, other), max(main, other))
        return wave_between(slope, *pair, shares) if pair else None
