"""The default detector: weighs the size, shape and timing of each hump of the QRS envelope."""

from collections import deque
from collections.abc import Callable, Iterator
from math import log2

import numpy as np

from embecg_ref.detectors import evidence_weights as weights
from embecg_ref.detectors.detector import Detection, Detector, Weighing
from embecg_ref.detectors.evidence_features import Candidate, Inspector, Look, Memory
from embecg_ref.detectors.evidence_front import Envelope
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import Timeline

SURE = 3.0  # log-odds at which a beat is reported at once
SMALL = 1.5  # octaves under the recent beats at which a candidate waits unexamined
TALL = 0.5  # octaves under the tallest nearby within which a rejected shape is remembered
HUM = 2.75  # so much signal under so small an envelope is hum
SPIKE = -1.5  # and so little is a spike that the shape has passed over
ALIKE = -1.5  # the image of the usual beat, at its size, is most likely a beat
ON_TIME = 0.375  # octaves over the usual interval within which no beat is missing
QRS_UV = 200  # the envelope of a 1 mV QRS
LEAST_SIZE = -6.0

Judge = Callable[[Candidate, list[float]], float]


class Network:
    """One hidden layer of rectifiers. Each row is a unit's bias, weights and output weight."""

    def __init__(self, rows: Floats, bias: float) -> None:
        self.rows, self.bias = rows, bias

    @classmethod
    def from_q6(cls, bias: int, rows: list[list[int]]) -> "Network":
        return cls(np.array(rows) / 64, bias / 64)

    def __call__(self, candidate: Candidate, features: list[float]) -> float:
        # Two rules for what the networks have seen too little of.
        steepness, body, from_usual, over_level, over_tallest = (
            features[k] for k in (0, 3, 5, 8, 11)
        )
        if max(steepness, body) > HUM or steepness < SPIKE:
            return -SURE
        familiar = from_usual < ALIKE and min(over_level, over_tallest) > -TALL
        hidden = self.rows[:, 1:-1] @ features + self.rows[:, 0]
        return float(np.maximum(hidden, 0) @ self.rows[:, -1] + self.bias + SURE * familiar)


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
            if self._second(candidate, self._features(candidate, look) + hindsight) > 0:
                self._accept(candidate, look, now)
                return
            if next_r is None and candidate.size > self._tallest(candidate) - TALL:
                memory.remember(look)
        memory.reject(candidate)

    def _is_small(self, candidate: Candidate) -> bool:
        return candidate.size < min(self._memory.level, self._memory.size) - SMALL

    def _features(self, candidate: Candidate, look: Look) -> list[float]:
        return self._memory.features(candidate, look, self._tallest(candidate))

    def _tallest(self, candidate: Candidate) -> float:
        since = candidate.centre - self._nearby
        others = [one.size for one in self._recent if one.centre > since and one is not candidate]
        return max(others, default=LEAST_SIZE)

    def _accept(self, candidate: Candidate, look: Look, now: int) -> None:
        self._memory.accept(candidate, look)
        self.found.append(Detection(look.r, now))


class Evidence(Detector):
    weighs = "log-odds"

    def __init__(self, setup: Setup) -> None:
        envelope = Envelope(setup)
        self.stages = [("envelope", envelope)]
        self._setup = setup
        self._delay = envelope.delay
        self._unit = setup.counts(QRS_UV) * envelope.gain
        self.first: Judge = Network.from_q6(*weights.FIRST)
        self.second: Judge = Network.from_q6(*weights.SECOND)

    def detect(self, clean: Floats, feature: Floats, timeline: Timeline) -> list[Detection]:
        return self.decide(clean, list(self.candidates(feature, timeline)), timeline)

    def candidates(self, envelope: Floats, timeline: Timeline) -> Iterator[Candidate]:
        """Each rise that nothing has topped for 128 ms, looking every 8 ms."""
        stride, hold = self._setup.samples(8), self._setup.samples(128)
        times = range(timeline.origin, timeline.stop, stride)
        hump = previous = trough = low = 0.0
        at = 0
        for t, x in zip(times, envelope[times.start : times.stop : stride].tolist(), strict=True):
            if x > previous:
                if x > hump:
                    hump, at, trough = x, t, low
            elif x < low:
                low = x
            if hump and t - at >= hold:
                if (size := log2(hump / self._unit)) >= LEAST_SIZE:
                    floor = log2((trough + 1) / self._unit)
                    yield Candidate(at - self._delay, timeline.frame_end(t), size, floor)
                hump, low = 0.0, x
            previous = x

    def decide(
        self, clean: Floats, candidates: list[Candidate], timeline: Timeline
    ) -> list[Detection]:
        judges = self._watched(self.first, False), self._watched(self.second, True)
        referee = Referee(self._setup, clean, *judges)
        finishing = timeline.origin + (timeline.input_frames + 5) * timeline.frame
        now = timeline.origin
        for candidate in [*candidates, None]:
            while (deadline := referee.deadline()) is not None:
                now = max(now, timeline.frame_end(min(deadline, finishing) - 1))
                if candidate and now >= candidate.known_at:
                    break
                referee.time_out(now, now >= finishing)
            if candidate:
                now = candidate.known_at
                referee.offer(candidate)
        return referee.found

    def _watched(self, judge: Judge, searching_back: bool) -> Judge:
        if (watch := self.watch) is None:
            return judge

        def ask(candidate: Candidate, features: list[float]) -> float:
            odds = judge(candidate, features)
            watch(Weighing(candidate.centre, odds, (SURE, 0.0), searching_back))
            return odds

        return ask
