"""The default detector: weighs the size, shape and timing of each hump of the QRS envelope."""

from collections.abc import Iterator
from math import log2

from embecg_ref.detectors.detector import Detection, Detector, Weighing
from embecg_ref.detectors.evidence import weights
from embecg_ref.detectors.evidence.decision import LEAST_SIZE, Referee
from embecg_ref.detectors.evidence.envelope import Envelope
from embecg_ref.detectors.evidence.features import Features
from embecg_ref.detectors.evidence.network import SURE, Judge, Network
from embecg_ref.detectors.evidence.shape import Candidate
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import Timeline

QRS_UV = 200  # the envelope of a 1 mV QRS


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

        def ask(candidate: Candidate, features: Features) -> float:
            odds = judge(candidate, features)
            watch(Weighing(candidate.centre, odds, (SURE, 0.0), searching_back))
            return odds

        return ask
