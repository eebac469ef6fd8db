"""The default detector: weighs the size, shape and timing of each hump of the QRS envelope."""

from collections.abc import Iterator
from math import log2

from embecg_ref.detectors.detector import Detection, Detector, Weighing, WeightRounding
from embecg_ref.detectors.evidence import weights
from embecg_ref.detectors.evidence.decision import Referee
from embecg_ref.detectors.evidence.envelope import Envelope
from embecg_ref.detectors.evidence.features import LEAST_SIZE, Features
from embecg_ref.detectors.evidence.network import SURE, Network, Verdict
from embecg_ref.detectors.evidence.shape import Candidate
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import Timeline

QRS_UV = 200  # the envelope of a 1 mV QRS


class Evidence(Detector):
    weighs = "log-odds"
    weight_rounding = WeightRounding(*weights.ROUNDING)

    def __init__(self, setup: Setup) -> None:
        envelope = Envelope(setup)
        self.stages = [("envelope", envelope)]
        self._setup = setup
        self._delay = envelope.delay
        self._unit = setup.counts(QRS_UV) * envelope.gain
        self._network = Network(*weights.WEIGHTS)

    def detect(self, clean: Floats, feature: Floats, timeline: Timeline) -> list[Detection]:
        return self.decide(clean, list(self.candidates(feature, timeline)), timeline)

    def candidates(self, envelope: Floats, timeline: Timeline) -> Iterator[Candidate]:
        """Each rise that nothing has topped for 96 ms, looking every 8 ms.

        After a dip to three quarters, only twice its height tops it.
        """
        ms = self._setup.samples
        stride = ms(8)
        hold = max(ms(96), (ms(70) // stride + 1) * stride + ms(84) - self._delay)  # for its shape
        times = range(timeline.origin, timeline.stop, stride)
        hump = bar = previous = trough = low = 0.0
        at = 0
        for t, x in zip(times, envelope[times.start : times.stop : stride].tolist(), strict=True):
            if x > previous:
                if x > bar:
                    hump, bar, at, trough = x, x, t, low
            else:
                low, bar = min(low, x), 2 * hump if x < 0.75 * hump else bar
            previous = x
            if hump and t - at >= hold:
                if (size := log2(hump / self._unit)) >= LEAST_SIZE:
                    floor = log2((trough + 1) / self._unit)
                    yield Candidate(at - self._delay, timeline.frame_end(t), size, floor)
                previous, low = (0.0, low) if x > hump else (x, x)
                hump = bar = 0.0

    def decide(
        self, clean: Floats, candidates: list[Candidate], timeline: Timeline
    ) -> list[Detection]:
        referee = Referee(self._setup, clean, self._judge)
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

    def _judge(self, candidate: Candidate, features: Features) -> Verdict:
        verdict = self._network(candidate, features)
        if self.sway:
            verdict = verdict.swayed(self.sway())
        if self.watch:
            self.watch(Weighing(candidate.centre, verdict.odds, (SURE, 0.0), "waited" in features))
        return verdict
