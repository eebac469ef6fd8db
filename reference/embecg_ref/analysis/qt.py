"""The QT interval corrected for heart rate."""

from embecg_ref.analysis.module import Beat, Module, is_good
from embecg_ref.setup import Floats, Setup


class CorrectedQt(Module):
    def __init__(self, setup: Setup) -> None:
        pass

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        if "qt_ms" in beat and "nn_ms" in beat and is_good(beat):
            qt, rr = beat["qt_ms"], beat["nn_ms"] / 1000
            beat["qtc_bazett"] = qt / rr ** (1 / 2)
            beat["qtc_fridericia"] = qt / rr ** (1 / 3)
            beat["qtc_hodges"] = qt + 1.75 * (60 / rr - 60)
            beat["qtc_framingham"] = qt + 154 * (1 - rr)
