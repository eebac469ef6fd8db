"""Delineation by the modulus maxima of a quadratic spline wavelet transform (Martinez et al.).

A scale of that transform is the difference over a length after three moving means as long. The
scales 2^2, 2^4 and 2^5 at 250 Hz have lengths of 8, 32 and 64 ms.
"""

import numpy as np

from embecg_ref.delineators.slopes import Wave, foot, sign, slopes, steepest, wave_between
from embecg_ref.delineators.windows import InWindows
from embecg_ref.setup import Floats


class Wavelet(InWindows):
    st_ms = 40

    def find_qrs(self, stretch: Floats, r: int) -> tuple[int, int]:
        ms = self.ms
        scale = slopes(stretch, ms(8), 3)
        top = abs(scale[steepest(scale, r - ms(50), 2 * ms(50))])
        maxima, bounds = _modulus_maxima(scale), []
        for way, gamma, xi in ((-1, 8 / 64, 4 / 64), (1, 6 / 64, 6 / 64)):
            last = steepest(scale, r + way, way * ms(50))
            for at in maxima[::way]:
                gap = ms(50) if max(abs(scale[last]), abs(scale[at])) > top / 4 else ms(24)
                if 0 < way * (at - last) <= gap and abs(scale[at]) > gamma * top:
                    last = at
            bounds.append(foot(scale, last, way, max(xi * abs(scale[last]), top / 16)))
        return bounds[0], bounds[1]

    def find_p(self, stretch: Floats) -> Wave | None:
        return self._wave(stretch, self.ms(24), self.ms(110), (32 / 64, 45 / 64))

    def find_t(self, stretch: Floats) -> Wave | None:
        ms, xi = self.ms, (16 / 64, 26 / 64)
        return self._wave(stretch, ms(32), ms(160), xi) or self._wave(stretch, ms(64), ms(320), xi)

    def _wave(self, x: Floats, length: int, reach: int, xi: tuple[float, float]) -> Wave | None:
        """The strongest pair of opposite maxima; a third nearly as large makes it biphasic."""
        scale = slopes(x, length, 3)
        best, pair = self.setup.counts(20), None
        for rise in _modulus_maxima(scale):
            fall = steepest(scale, rise, reach, -sign(scale[rise]))
            one, other = abs(scale[rise]), -sign(scale[rise]) * scale[fall]
            if other > one / 16 and (strength := one + other + min(one, other)) > best:
                best, pair = strength, (rise, fall)
        if pair is None:
            return None
        onset, peak, end, polarity = wave_between(scale, *pair, xi)
        bounds, top = [onset, end], np.abs(scale[list(pair)]).max()
        for side, way in enumerate((-1, 1)):
            third = steepest(scale, pair[side], way * reach, way * polarity)
            if way * polarity * scale[third] > 3 / 4 * top:
                bounds[side] = foot(scale, third, way, xi[side] * abs(scale[third]))
        return bounds[0], peak, bounds[1], polarity


def _modulus_maxima(scale: Floats) -> list[int]:
    step, polarity = np.diff(scale), np.sign(scale[1:-1])
    peaks = (polarity * step[:-1] > 0) & (polarity * step[1:] <= 0)
    return [int(at) + 1 for at in np.flatnonzero(peaks)]
