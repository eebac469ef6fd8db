"""The default delineator: small fitted networks score places on the contour of each wave."""

from embecg_ref.delineators.contour import qrs
from embecg_ref.delineators.contour.beat import ROUND, Beat, Shape
from embecg_ref.delineators.contour.network import fitted_networks, stored_fit
from embecg_ref.delineators.contour.wave import P, T, Wave
from embecg_ref.delineators.delineator import Delineator, Marks
from embecg_ref.detectors.detector import WeightRounding
from embecg_ref.setup import Floats, Setup


class Contour(Delineator):
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.networks = fitted_networks()
        self.weight_rounding = WeightRounding(*stored_fit()["rounding"])
        self.wanted: set[str] = set()  # marks to seek out of turn, as the fitting does

    def restart(self, clean: Floats) -> None:
        super().restart(clean)
        self._shapes: list[Shape] = []
        self._rr = self._last_rr = 0.0
        self._irregularity, self._sway, self._changes = 0.25, 0.25, 1
        self._last_end = self._turn = 0

    def delineate(self, r: int, before: int, after: int) -> Marks:
        fs = self._setup.fs
        before, after = min(before, 2 * fs), min(after, 2 * fs)
        reach = min(after or fs, fs) - 1
        self._turn = (self._turn + 1) % ROUND
        beat = Beat(
            self._setup,
            self.networks,
            self.clean,
            r,
            reach,
            self.clean[r],
            self._turn,
            self.wanted,
        )
        beat.sway_ms = self.sway_ms
        rr = self._follow_rhythm(beat, 1000 * before / fs, 1000 * after / fs)
        earliest = self._last_end - before if before else -fs
        earliest_ms, latest_ms = 1000 * earliest / fs, 1000 * (reach + 1) / fs

        shape = qrs.recognise(beat, self._shapes)
        onset = min(-10, max(qrs.edge(beat, shape, "qrs_on"), earliest_ms))
        beat.level += beat.sample(onset - 12, 8, 2).mean()
        beat.context["onset"] = -onset / 128
        end = max(10, min(qrs.edge(beat, shape, "qrs_off"), latest_ms - 40))
        beat.width_ms = end - onset
        beat.context["width"] = beat.width_ms / 128
        marks = {"qrs_on": beat.offset(onset), "qrs_off": beat.offset(end)}
        marks |= qrs.measure(beat, marks["qrs_on"], marks["qrs_off"])

        # P may ride on the tail of the last T, so its contour runs a little way into that.
        p = Wave(beat, shape, P, onset - 12).marks(
            onset - 12 - (earliest_ms - 32), onset - 12 + 584
        )
        if p and p["p_peak"] > earliest_ms:
            marks |= {name: max(earliest, beat.offset(ms)) for name, ms in p.items()}
        if not after:  # the next beat may merely be late in being reported
            latest_ms = min(latest_ms, max(rr, 1000 * before / fs))
        start = end + 20
        t = Wave(beat, shape, T, start).marks(latest_ms + onset - 20 - start, 380 + rr / 2 - start)
        marks |= {name: beat.offset(ms) for name, ms in t.items()}
        self._last_end = marks.get("t_off", marks["qrs_off"])
        return marks

    def _follow_rhythm(self, beat: Beat, before_ms: float, after_ms: float) -> float:
        """The running mean of the intervals."""
        rr = before_ms or self._rr or after_ms or 1000
        usual = self._rr or rr
        other = after_ms or self._last_rr
        if before_ms and other:
            self._changes = min(self._changes + 1, 8)
            change = abs(before_ms - other) / usual
            self._irregularity += (min(6 * change, 1) - self._irregularity) / self._changes
            self._sway += (min(24 * change, 1) - self._sway) / self._changes
        self._last_rr = before_ms
        mean = usual + (rr - usual) / 4
        if before_ms or after_ms:
            self._rr = mean
        period = mean / (mean + 1000)
        beat.usual_qt_ms = 100 + 600 * period
        beat.context |= {
            "period": period,
            "irregularity": self._irregularity,
            "sway": self._sway,  # flutter and pacing are more even than any sinus rhythm
            "prematurity": rr / (rr + usual),
        }
        return mean
