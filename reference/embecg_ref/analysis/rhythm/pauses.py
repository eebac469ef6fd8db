"""A pause is time without a beat in which the signal is calm: alive, but quieter."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from embecg_ref.analysis.module import Event
from embecg_ref.setup import Floats, Setup

SHORTEST_S = 3
LATE_BLOCKS = 6
HEARD_QUALITY = 35  # paced beats are often just short of good
TRUSTED, MOST_TRUST = 6, 20
CALM, LOUDEST_UV, LIFELESS_UV, RESTLESS_UV = 5 / 8, 400, 0.5, 100


class Listener:
    """Takes each stretch, its beats in turn, and its end."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._size = 0.0
        self._trust = 0  # that a heart is heard

    def begin(self, clean: Floats, ends: list[int], block: int, unfit: Mapping[int, str]) -> None:
        """Blocks end at `ends`. Those numbered in `unfit` are "spoilt" or "fibrillating"."""
        self._clean, self._block = clean, block
        self._unread = deque((end, unfit.get(index)) for index, end in enumerate(ends))
        self._pauses: list[Event] = []
        self._beat: int | None = None

    def hear(self, r: int) -> None:
        self._listen(r, self._block // 2)
        self._beat = r
        self._trust = min(self._trust + 2, MOST_TRUST)
        stir = self._stir(r + 5 * self._setup.samples(30))
        self._size += (stir - self._size) / 4 if self._size >= 1 else stir

    def finish(self, end: int) -> list[Event]:
        self._listen(end, 0)
        return self._pauses

    def _stir(self, end: int) -> float:
        lag, x = self._setup.samples(30), self._clean
        t = end - 1 - np.arange(0, self._block, self._setup.samples(10))
        bend = np.abs(x[t] - 2 * x[t - lag] + x[t - 2 * lag])
        return float(np.minimum(bend, self._setup.counts(LOUDEST_UV)).mean())

    def _listen(self, until: int, margin: int) -> None:
        """From the last beat on, but for the blocks that have its own waves."""
        limit = min(CALM * self._size, self._setup.counts(RESTLESS_UV))
        since = self._beat
        while self._unread and self._unread[0][0] + margin <= until:
            end, unfit = self._unread.popleft()
            start = end - self._block
            if not unfit and self._beat is not None and start - self._beat < self._block:
                continue
            stir = np.inf if unfit else self._stir(end)
            alive = stir >= self._setup.counts(LIFELESS_UV)
            if stir > limit or not alive:
                self._note(since, start)
                since = None
                self._trust = MOST_TRUST if unfit == "fibrillating" else max(self._trust - alive, 0)
            elif since is None:
                since = start
        self._note(since, until)

    def _note(self, start: int | None, stop: int) -> None:
        trusted = self._trust >= TRUSTED
        if trusted and start is not None and stop - start >= SHORTEST_S * self._setup.fs:
            self._pauses.append(Event("pause", start, stop, 0, 0))
