"""Decides which candidates are beats: the sure ones at once, and the others with hindsight."""

from collections import deque

from embecg_ref.detectors.detector import Detection
from embecg_ref.detectors.evidence.features import Memory
from embecg_ref.detectors.evidence.network import SURE, Judge, Verdict
from embecg_ref.detectors.evidence.shape import Candidate, Inspector, Look
from embecg_ref.setup import Floats, Setup

SMALL = 2  # octaves under the recent beats at which a candidate waits unexamined
HOPELESS = -7  # log-odds at sight from which hindsight would not save a candidate
ON_TIME = 0.375  # octaves over the usual interval within which no beat is missing


class Referee:
    """Takes candidates in order. `found` collects the beats."""

    def __init__(self, setup: Setup, clean: Floats, judge: Judge) -> None:
        self.found: list[Detection] = []
        self._ms, self._judge = setup.samples, judge
        self._inspector, self._memory = Inspector(setup, clean), Memory(setup)
        self._recent: deque[Candidate] = deque(maxlen=16)
        self._waiting: deque[Candidate] = deque()
        self._refractory, self._nearby = setup.samples(170), setup.samples(1500)

    def offer(self, candidate: Candidate) -> None:
        memory = self._memory
        self._recent.append(candidate)
        memory.notice(candidate, list(self._recent)[:-1])
        if not self._is_small(candidate) and (look := self._look(candidate)):
            features = memory.features(candidate, look, self._recent)
            verdict = self._judge(candidate, features)
            candidate.odds, candidate.bulk = verdict.odds, look.bulk
            if verdict.odds <= HOPELESS:
                memory.beware(look, features)
            if verdict.odds > SURE and memory.beats:
                on_time = memory.octaves(look.r - memory.r) - memory.rr < ON_TIME
                while self._waiting:
                    if on_time and self._is_small(self._waiting[0]):
                        memory.reject(self._waiting.popleft())
                    else:
                        self._search_back(candidate.known_at, candidate, look.r)
                self._accept(candidate, look, verdict, candidate.known_at)
                return
        self._waiting.append(candidate)

    def deadline(self) -> int | None:
        """When the oldest waiting candidate must be decided."""
        if not self._waiting:
            return None
        return self._waiting[0].centre + (self._ms(1100) if self._memory.beats else self._nearby)

    def time_out(self, now: int, finishing: bool) -> None:
        oldest, *later = self._waiting
        if finishing and self._is_small(oldest):
            self._memory.reject(self._waiting.popleft())  # such as a P wave whose QRS is cut off
            return
        close = oldest.centre + self._ms(360)
        rival = max(later, key=lambda one: one.size + (one.centre < close), default=None)
        self._search_back(now, rival, None)

    def _search_back(self, now: int, rival: Candidate | None, next_r: int | None) -> None:
        memory, candidate = self._memory, self._waiting.popleft()
        if candidate.odds > HOPELESS and (look := self._look(candidate)):
            features = memory.features(candidate, look, self._recent)
            if next_r is None or next_r - look.r >= self._refractory:
                later = [one for one in self._recent if one.centre > candidate.centre]
                since = memory.hindsight(candidate, look, rival, later)
                verdict = self._judge(candidate, features | since)
                if verdict.odds > 0:
                    self._accept(candidate, look, verdict, now)
                    return
            memory.beware(look, features)
        memory.reject(candidate)

    def _look(self, candidate: Candidate) -> Look | None:
        """None if it is too soon for a beat."""
        look, memory = self._inspector.look(candidate), self._memory
        return None if memory.beats and look.r - memory.r < self._refractory else look

    def _is_small(self, candidate: Candidate) -> bool:
        memory = self._memory
        return memory.beats > 0 and candidate.size < min(memory.level, memory.size) - SMALL

    def _accept(self, candidate: Candidate, look: Look, verdict: Verdict, now: int) -> None:
        self._memory.accept(candidate, look, *verdict)
        self.found.append(Detection(look.r, now, verdict.quality))
