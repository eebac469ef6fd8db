"""Delineation by extremes and slopes in windows that scale with the RR interval."""

import numpy as np

from embecg_ref.delineators.delineator import Delineator, Marks
from embecg_ref.setup import Floats, Setup


class Windowed(Delineator):
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._last_end = 0

    def restart(self, clean: Floats) -> None:
        super().restart(clean)
        self._fast_slope = central_slope(clean, self._setup.samples(4))
        self._slow_slope = central_slope(clean, self._setup.samples(16))

    def delineate(self, r: int, before: int, after: int) -> Marks:
        ms, fs = self._setup.samples, self._setup.fs
        threshold = np.abs(self._fast_slope[r - ms(50) : r + ms(50) + 1]).max() / 16
        onset, end = (self._qrs_edge(r, way, threshold) for way in (-1, 1))
        marks = {"qrs_on": onset, "qrs_off": end}
        polarity = 1 if self.clean[r] >= self.clean[r + onset] else -1
        for name, edge in (("q", onset), ("s", end)):
            offsets = np.arange(min(edge, 0), max(edge, 0))
            depth = polarity * (self.clean[r + edge] - self.clean[r + offsets])
            if depth.max() > self._setup.counts(20):
                marks[name] = int(offsets[depth.argmax()])

        first = max(onset - ms(260), self._last_end - before) if before else onset - ms(260)
        marks |= self._wave("p", r, first, onset - 2 * ms(4))
        rr = after or before
        rr = rr if 0 < rr <= 2 * fs else fs
        marks |= self._wave("t", r, end + ms(40), min(2 * rr // 3, ms(600)))
        self._last_end = marks.get("t_off", end)
        return marks

    def _qrs_edge(self, r: int, way: int, threshold: float) -> int:
        ms = self._setup.samples
        edge = 2 * ms(4)
        for distance in range(edge, ms(120)):
            if distance - edge >= ms(16):
                break
            if abs(self._fast_slope[r + way * distance]) > threshold:
                edge = distance + 1
        return way * edge

    def _wave(self, name: str, r: int, first: int, last: int) -> Marks:
        if last - first < 2 * self._setup.samples(16):
            return {}
        stretch = self.clean[r + first : r + last + 1]
        departure = stretch - np.linspace(stretch[0], stretch[-1], len(stretch))
        index = int(np.abs(departure).argmax())
        if abs(departure[index]) <= self._setup.counts(25):
            return {}
        peak, polarity = first + index, np.sign(departure[index])
        return {
            f"{name}_on": self._foot(r, peak, first, polarity),
            f"{name}_peak": peak,
            f"{name}_off": self._foot(r, peak, last, polarity),
        }

    def _foot(self, r: int, peak: int, end: int, polarity: float) -> int:
        way = 1 if end > peak else -1
        offsets = np.arange(peak + way, end + way, way)
        fall = -way * polarity * self._slow_slope[r + offsets]
        steepest = np.maximum.accumulate(np.maximum(fall, 0))
        slowed = (steepest > self._setup.counts(25) / 2) & (fall < 0.4 * steepest)
        return int(offsets[slowed.argmax()]) if slowed.any() else end


def central_slope(x: Floats, half: int) -> Floats:
    """x[n + half] - x[n - half]."""
    padded = np.pad(x, half, mode="edge")
    return padded[2 * half :] - padded[: -2 * half]
