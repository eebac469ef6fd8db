"""Delineation by extremes and slopes in windows that scale with the RR interval."""

import numpy as np

from embecg_ref.delineators.slopes import Wave, sign, slopes, steepest
from embecg_ref.delineators.windows import InWindows
from embecg_ref.setup import Floats


class Windowed(InWindows):
    st_ms = 20

    def find_qrs(self, stretch: Floats, r: int) -> tuple[int, int]:
        ms = self.ms
        span = 2 * ms(8)
        slope = np.abs(slopes(stretch, span, 0))
        top = slope[steepest(slope, r - ms(50), 2 * ms(50))]
        noise = self.setup.counts(1875) * span / self.setup.fs
        onset = self._calm(slope[r::-1] > max(3 / 64 * top, noise), ms(10))
        return r - onset, r + self._calm(slope[r:] > max(6 / 64 * top, noise), ms(24))

    def find_p(self, stretch: Floats) -> Wave | None:
        return self._wave(stretch, self.ms(24), (16 / 64, 35 / 64))

    def find_t(self, stretch: Floats) -> Wave | None:
        return self._wave(stretch, self.ms(44), (26 / 64, 26 / 64))

    def _calm(self, steep: np.ndarray, length: int) -> int:
        """Where the first `length` calm samples in a row begin."""
        edge = self.ms(16)
        for distance in np.flatnonzero(steep[:-1]).tolist():
            if edge <= distance < edge + length:
                edge = distance + 1
        return edge

    def _wave(self, stretch: Floats, length: int, shares: tuple[float, float]) -> Wave | None:
        """The largest departure from the chord, down to where each flank flattens."""
        slope = slopes(stretch, length, 1)
        tilt = (stretch[-1] - stretch[0]) * length / len(stretch)
        departure = np.cumsum(slope - tilt)
        # Upright waves are the commoner, so they win a near tie.
        size = np.maximum(departure, -0.75 * departure)
        peak = int(size.argmax())
        height, polarity = size[peak], sign(departure[peak])
        if height <= length * self.setup.counts(16):
            return None
        feet = []
        for way, share in zip((-1, 1), shares, strict=True):
            fall = -way * polarity * slope[peak::way]
            flat = (np.cumsum(fall) > height / 8) & (fall < share * np.maximum.accumulate(fall))
            feet.append(peak + way * int(np.argmax(np.append(flat[:-1], True))))
        return feet[0], peak, feet[1], polarity
