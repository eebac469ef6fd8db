"""Several methods on one lead, their marks combined by clustering."""

from embecg_ref.combination.clusters import LINK_MS, SHARED_MARKS, agreed_time
from embecg_ref.delineators.contour import Contour
from embecg_ref.delineators.delineator import Delineator, Marks
from embecg_ref.delineators.envelope import Envelope
from embecg_ref.delineators.phasor import Phasor
from embecg_ref.delineators.quantised import Quantised
from embecg_ref.delineators.wavelet import Wavelet
from embecg_ref.delineators.windowed import Windowed
from embecg_ref.setup import Floats, Setup

MEMBERS = (Contour, Quantised, Wavelet, Envelope, Phasor, Windowed)
# With one vote each, the textbook methods would outvote Contour with the errors that they share.
# So in a cluster it counts as much as all of them. On whether a wave is there it has one vote
# less: it needs one other method, and loses only to all.
CONTOUR_VOTES = 4


class Combined(Delineator):
    def __init__(self, setup: Setup) -> None:
        self._link = setup.samples(LINK_MS)
        self._members = [member(setup) for member in MEMBERS]

    def restart(self, clean: Floats) -> None:
        for member in self._members:
            member.restart(clean)

    def delineate(self, r: int, before: int, after: int) -> Marks:
        contour, *others = [member.delineate(r, before, after) for member in self._members]
        agreed = {}
        for name in (*SHARED_MARKS, "q", "s"):
            own = [contour[name]] if name in contour else []
            times = [marks[name] for marks in others if name in marks]
            if 2 * (CONTOUR_VOTES * len(own) + len(times)) > CONTOUR_VOTES + len(others):
                agreed[name] = agreed_time(len(others) * own + times, self._link)
        return agreed
