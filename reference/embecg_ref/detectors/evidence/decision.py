"""Decides which candidates are beats: the sure ones at once, and the others with hindsight."""

from collections import deque

from embecg_ref.detectors.detector import Detection
from embecg_ref.detectors.evidence.features import Features, Memory
from embecg_ref.detectors.evidence.network import SURE, TALL, Judge
from embecg_ref.detectors.evidence.shape import Candidate, Inspector, Look
from embecg_ref.setup import Floats, Setup

SMALL = 1.5  # octaves under the recent beats at which a candidate waits unexamined
ON_TIME = 0.375  # octaves over the usual interval within which no beat is missing
LEAST_SIZE = -6.0


class Referee:
    """Takes candidates in order. `found` collects the beats."""

    def __init__(self, setup: Setup, clean: Floats, first: Judge, second: Judge) -> None:
        self.found: list[Detection] = []
        self._ms, self._first, self._second = setup.samples, first, second
        self._inspector, self._memory = Inspector(setup, clean), Memory(setup)
        self._recent: deque[Candidate] = deque(maxlen=16)
        self._waiting: deque[Candidate] = deque()
        self._refractory, self._nearby = setup.samples(190), setup.samples(1600)

    def offer(self, candidate: Candidate) -> None:
        memory = self._memory
        self._recent.append(candidate)
        if memory.beats and not self._is_small(candidate):
            look = self._inspector.look(candidate)
            room = look.r - memory.r >= self._refractory
            if room and self._first(candidate, self._features(candidate, look)) > SURE:
                on_time = memory.octaves(look.r - memory.r) - memory.rr < ON_TIME
                while self._waiting:
                    if on_time and self._is_small(self._waiting[0]):
                        memory.reject(self._waiting.popleft())
                    else:
                        self._search_back(candidate.known_at, candidate, look.r)
                self._accept(candidate, look, candidate.known_at)
                return
        self._waiting.append(candidate)

    def deadline(self) -> int | None:
        """When the oldest waiting candidate must be decided."""
        if not self._waiting:
            return None
        return self._waiting[0].centre + (self._ms(1100) if self._memory.beats else self._nearby)

    def time_out(self, now: int, finishing: bool) -> None:
        oldest, *later = self._waiting
        if finishing and self._memory.beats and self._is_small(oldest):
            self._memory.reject(self._waiting.popleft())  # such as a P wave whose QRS is cut off
            return
        close = oldest.centre + self._ms(360)
        rival = max(later, key=lambda one: one.size + (one.centre < close), default=None)
        self._search_back(now, rival, None)

    def _search_back(self, now: int, rival: Candidate | None, next_r: int | None) -> None:
        memory, candidate = self._memory, self._waiting.popleft()
        look = self._inspector.look(candidate)
        room = not memory.beats or look.r - memory.r >= self._refractory
        if room and (next_r is None or next_r - look.r >= self._refractory):
            hindsight = memory.hindsight(candidate, rival, next_r is not None)
            if self._second(candidate, self._features(candidate, look) | hindsight) > 0:
                self._accept(candidate, look, now)
                return
            if next_r is None and candidate.size > self._tallest(candidate) - TALL:
                memory.remember(look)
        memory.reject(candidate)

    def _is_small(self, candidate: Candidate) -> bool:
        return candidate.size < min(self._memory.level, self._memory.size) - SMALL

    def _features(self, candidate: Candidate, look: Look) -> Features:
        return self._memory.features(candidate, look, self._tallest(candidate))

    def _tallest(self, candidate: Candidate) -> float:
        since = candidate.centre - self._nearby
        others = [one.size for one in self._recent if one.centre > since and one is not candidate]
        return max(others, default=LEAST_SIZE)

    def _accept(self, candidate: Candidate, look: Look, now: int) -> None:
        self._memory.accept(candidate, look)
        self.found.append(Detection(look.r, now))
