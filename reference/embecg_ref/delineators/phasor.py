"""The P wave by the phasor transform; QRS and T by the low-passed derivative."""

import numpy as np
from scipy import ndimage, signal

from embecg_ref.delineators.derivative import Derivative
from embecg_ref.delineators.slopes import Wave, foot, steepest
from embecg_ref.setup import Floats

RV_UV = 100  # the phasor's real part
LEAST_PHASE = 0.15


class Phasor(Derivative):
    def find_p(self, stretch: Floats) -> Wave | None:
        length = self.ms(20)
        triangle = np.convolve(np.ones(length), np.ones(length)) / length**2
        smooth = ndimage.convolve1d(stretch - stretch[0], triangle, mode="nearest")
        phase = np.arctan((smooth - np.median(smooth)) / self.setup.counts(RV_UV))
        candidates = []
        # A dip between two upright waves is as prominent as they are, so it counts half.
        for polarity, weight in ((1, 2), (-1, 1)):
            peaks, found = signal.find_peaks(polarity * phase, prominence=LEAST_PHASE / weight)
            strengths = weight * found["prominences"]
            candidates += [(a, int(b), polarity) for a, b in zip(strengths, peaks, strict=True)]
        if not candidates:
            return None
        _, peak, polarity = max(candidates)
        turning, bounds = np.gradient(polarity * phase), []
        for way, share in ((-1, 0.3), (1, 0.6)):
            flank = steepest(turning, peak, way * self.ms(70), -way)
            bounds.append(foot(turning, flank, way, share * abs(turning[flank])))
        return bounds[0], peak, bounds[1], polarity
