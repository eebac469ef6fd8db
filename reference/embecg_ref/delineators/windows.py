"""What the textbook methods share: where each wave is sought, and when a P wave is believed."""

from abc import abstractmethod

import numpy as np

from embecg_ref.delineators.delineator import Delineator, Marks
from embecg_ref.delineators.slopes import Wave
from embecg_ref.setup import Floats, Setup


class InWindows(Delineator):
    """A method says how to find a wave in a stretch of signal; this cuts the stretches."""

    st_ms: int  # from the end of the QRS to the T window

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.ms = setup.samples

    def restart(self, clean: Floats) -> None:
        super().restart(clean)
        self._last_end = self._credit = self._last_rr = 0
        self._recent = [0, 0]

    @abstractmethod
    def find_qrs(self, stretch: Floats, r: int) -> tuple[int, int]:
        """Onset and end. `r` is the middle of the stretch."""

    @abstractmethod
    def find_p(self, stretch: Floats) -> Wave | None: ...

    @abstractmethod
    def find_t(self, stretch: Floats) -> Wave | None: ...

    def delineate(self, r: int, before: int, after: int) -> Marks:
        ms, fs, reach = self.ms, self.setup.fs, self.ms(128)
        self.r = r
        onset, end = (at - reach for at in self.find_qrs(self.cut(-reach, reach), reach))
        marks = {"qrs_on": onset, "qrs_off": end} | self._counter_peaks(onset, end)

        first = max(onset - ms(320), self._last_end - before) if before else onset - ms(320)
        last = onset - ms(12)  # a QRS onset marked late must not pass for a wave
        wave = self.find_p(self.cut(first, last)) if last - first >= ms(40) else None
        if self._believed((onset - first - wave[1]) * wave[3] if wave else 0, before) and wave:
            marks |= {"p_on": first + wave[0], "p_peak": first + wave[1], "p_off": first + wave[2]}

        rr = min(after or max(before, 3 * fs // 4), 2 * fs)
        first, last = end + ms(self.st_ms), min(29 * rr // 64 + ms(130), 23 * rr // 32, ms(700))
        if last - first >= ms(40) and (wave := self.find_t(self.cut(first, last))):
            marks |= {"t_on": first + wave[0], "t_peak": first + wave[1], "t_off": first + wave[2]}
        self._last_end = marks.get("t_off", end)
        return marks

    def cut(self, first: int, last: int) -> Floats:
        return self.clean[self.r + first : self.r + last + 1]

    def _counter_peaks(self, onset: int, end: int) -> Marks:
        """Q and S: the deepest points on the other side of the level at each bound."""
        clean, r, marks = self.clean, self.r, {}
        polarity = 1 if 2 * clean[r] >= clean[r + onset] + clean[r + end] else -1
        for name, edge in (("q", onset), ("s", end)):
            offsets = np.arange(edge, 0) if edge < 0 else np.arange(1, edge + 1)
            depth = polarity * (clean[r + edge] - clean[r + offsets])
            if edge and depth.max() > self.setup.counts(20):
                marks[name] = int(offsets[depth.argmax()])
        return marks

    def _believed(self, place: int, before: int) -> bool:
        """Whether P waves have been keeping their place; fibrillation waves and noise do not.

        `place` is the distance from the peak to the QRS, signed by polarity; 0 for no wave.
        """
        irregular = before and self._last_rr and abs(before - self._last_rr) > self._last_rr / 8
        drift, self._last_rr = self.ms(12 if irregular else 32), before
        in_place = place and any(one and abs(one - place) <= drift for one in self._recent)
        if in_place:
            self._credit = min(self._credit + 1, 3)
        elif any(self._recent):
            self._credit = max(self._credit - 1, -2)
        self._recent = [place, self._recent[0]]
        return self._credit >= 0 and bool(in_place or not irregular)
