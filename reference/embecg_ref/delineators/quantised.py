"""Delineation by rectangular pulses where a feature passes a quantised threshold (Chouhan)."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from embecg_ref.delineators.slopes import Wave, slopes
from embecg_ref.delineators.windows import InWindows
from embecg_ref.setup import Floats


class Quantised(InWindows):
    st_ms = 20

    def find_qrs(self, stretch: Floats, r: int) -> tuple[int, int]:
        ms = self.ms
        feature = self._mean(slopes(stretch, ms(12), 1) ** 2, 24)
        pulse = feature > 0.01 * feature[r - ms(50) : r + ms(50)].max()
        bounds = []
        for way in (-1, 1):
            edge = ms(16)
            for distance in np.flatnonzero(pulse[r::way]).tolist():
                if edge < distance <= edge + ms(12):  # the pulse breaks at each turn of the QRS
                    edge = distance
            bounds.append(r + way * edge)
        return bounds[0], bounds[1]

    def find_p(self, stretch: Floats) -> Wave | None:
        return self._pulse(self._mean(stretch - stretch[0], 22), self.ms(72), (0.08, 0.15))

    def find_t(self, stretch: Floats) -> Wave | None:
        return self._pulse(self._mean(stretch - stretch[0], 40), self.ms(130), (0.15, 0.08))

    def _mean(self, x: Floats, ms: int, mode: str = "nearest") -> Floats:
        return np.asarray(uniform_filter1d(x, self.ms(ms) // 2 * 2 + 1, mode=mode))

    def _pulse(self, smooth: Floats, reach: int, shares: tuple[float, float]) -> Wave | None:
        """Around the extreme, down to `shares` of its height over the lowest point in `reach`."""
        level = smooth - np.linspace(smooth[0], smooth[-1], len(smooth))
        feature = 2 * level - self._mean(level, 250, "constant")  # plus its band above 2 Hz
        # Upright waves are the commoner, so they win a near tie.
        polarity = 1 if 1.25 * feature.max() > -feature.min() else -1
        feature = polarity * feature
        peak = int(feature.argmax())
        bounds = []
        for way, share in zip((-1, 1), shares, strict=True):
            flank = feature[peak::way] - feature[peak::way][: reach + 1].min()
            bounds.append(peak + way * int(np.argmax(flank <= share * flank[0])))
        if feature[peak] < self.setup.counts(20) or bounds[1] - bounds[0] < self.ms(20):
            return None
        return bounds[0], peak, bounds[1], polarity
