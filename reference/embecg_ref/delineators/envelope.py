"""QRS bounds by the area under the Hilbert envelope; P and T by the low-passed derivative."""

import numpy as np
from scipy import fft, signal

from embecg_ref.delineators.derivative import Derivative
from embecg_ref.delineators.slopes import slopes
from embecg_ref.setup import Floats, Setup

BANDS_HZ = {-1: (5, 40), 1: (5, 30)}  # for the onset and for the end


class Envelope(Derivative):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        # Around R, far enough for the filters to settle. A record at once would cost memory, and
        # spread the envelope of one artefact over many beats.
        self._half = self.ms(600)
        self._size = fft.next_fast_len(2 * self._half + 1)
        hz = fft.fftfreq(self._size, 1 / setup.fs)
        self._analytic = {}
        for way, band in BANDS_HZ.items():
            sections = signal.butter(2, band, "bandpass", fs=setup.fs, output="sos")
            _, gain = signal.sosfreqz(sections, hz, fs=setup.fs)
            self._analytic[way] = 2 * np.abs(gain) ** 2 * (hz > 0)

    def find_qrs(self, stretch: Floats, r: int) -> tuple[int, int]:
        around = self.cut(-self._half, self._half)
        around = around - np.linspace(around[0], around[-1], len(around))
        spectrum = fft.fft(around, self._size)
        onset, end = (
            self._end(np.abs(fft.ifft(spectrum * gain))[: len(around)][::way], r)
            for way, gain in self._analytic.items()
        )
        # The envelope of a wide complex reaches past it, over signal that is plainly flat.
        slope = np.abs(slopes(stretch, self.ms(16), 1))[r - onset : r + end + 1]
        flat = min(self.setup.counts(15), slope.max() / 16)
        moving = r - onset + np.flatnonzero(slope >= flat)
        return min(r, int(moving[0])), max(r, int(moving[-1]))

    def _end(self, envelope: Floats, reach: int) -> int:
        """From R, where the area above the envelope's own level in the window before is largest."""
        r, ms = self._half, self.ms
        core = envelope[r - ms(40) : r + ms(100)]
        humps, _ = signal.find_peaks(core, height=0.3 * core.max())
        last_hump = r - ms(40) + int(humps[-1] if len(humps) else core.argmax())
        times, total = np.arange(max(last_hump, r) + 1, r + reach + 1), np.cumsum(envelope)
        width = ms(100)
        for _ in range(2):  # the second time with the window fitted to the complex
            area = total[times] - total[times - width] - width * envelope[times]
            end = int(times[area.argmax()])
            width = max(end - last_hump, ms(20))
        return end - r
