"""Several methods on one lead, their marks combined by clustering."""

from embecg_ref.combination.clusters import LINK_MS, SHARED_MARKS, agreed_time
from embecg_ref.delineators.delineator import Delineator, Marks
from embecg_ref.delineators.envelope import Envelope
from embecg_ref.delineators.phasor import Phasor
from embecg_ref.delineators.quantised import Quantised
from embecg_ref.delineators.wavelet import Wavelet
from embecg_ref.delineators.windowed import Windowed
from embecg_ref.setup import Floats, Setup

MEMBERS = (Quantised, Wavelet, Envelope, Phasor, Windowed)


class Combined(Delineator):
    def __init__(self, setup: Setup) -> None:
        self._link = setup.samples(LINK_MS)
        self._members = [member(setup) for member in MEMBERS]

    def restart(self, clean: Floats) -> None:
        for member in self._members:
            member.restart(clean)

    def delineate(self, r: int, before: int, after: int) -> Marks:
        opinions = [member.delineate(r, before, after) for member in self._members]
        agreed = {}
        for name in (*SHARED_MARKS, "q", "s"):
            times = [marks[name] for marks in opinions if name in marks]
            if 2 * len(times) > len(opinions):
                agreed[name] = agreed_time(times, self._link)
        return agreed
