"""Atrial fibrillation: intervals that follow no pattern, and no steady P wave before them."""

import numpy as np

from embecg_ref.analysis.af_weights import HIDDEN, OUTPUT
from embecg_ref.analysis.module import GOOD_QUALITY, Beat, Module
from embecg_ref.analysis.network import Layers
from embecg_ref.analysis.pace import LONGEST_MS
from embecg_ref.analysis.points import points
from embecg_ref.setup import Floats, Setup

FEWEST = 4
KEPT = 10
BEFORE_QRS_MS = 12.0 * np.arange(-16, 0)
MEMORIES = np.array([[24], [6]])  # of the slow and the quick means
CERTAIN, MOST_A_BEAT = 40.0, 4.0  # evidence is in log odds
# The traits, in the order of the board's layout.
INTERVALS, LABELS = list(range(8)), [15, 16, 17]
ATRIA, LATE_ATRIA = [8, 11, 13, 14], [9, 10, 12]
TRAITS = 18


def interval_traits(recent: list[float]) -> list[float]:
    """Of the newest interval, which comes first."""
    rr, last, mean = recent[0], recent[1], sum(recent) / len(recent)
    lags = range(1, len(recent) - 1)
    apart = [abs(rr - recent[lag]) / mean for lag in lags]
    return [
        16 * apart[0],
        2 * apart[0],
        4 * abs(rr - 2 * last + recent[2]) / mean,
        32 * min(apart),
        8 * min(apart[lag - 1] + abs(last - recent[lag + 1]) / mean for lag in lags),
        sum(min(16 * one, 1) for one in apart) / len(apart),
        rr / 2048,
        (rr - last) * (last - recent[2]) < 0,
    ]


def stir_traits(levels: Floats, faint: float) -> list[float]:
    """The mean slope, less the drift, and the mean bend, each against a `faint` one."""
    slopes = levels[2:] - levels[:-2]
    sizes = np.abs([slopes - slopes.mean(), np.diff(levels, 2)]).mean(axis=1)
    return [size / (size + faint) for size in sizes.tolist()]


def p_height(clean: Floats, beat: Beat, r: int) -> float:
    """Above the line between its ends, in the units of `points`."""
    if not {"p_on", "p_peak", "p_off"} <= beat.keys():
        return 0
    on, peak, off = (clean[r + int(beat[mark])] for mark in ("p_on", "p_peak", "p_off"))
    return float(abs(peak - (on + off) / 2) / 16)


class Verdict:
    """A bounded sum of log odds, and a flag that turns at half of certain."""

    def __init__(self) -> None:
        self._score, self._in_af = 0.0, False

    def weigh(self, odds: float, timed: bool) -> tuple[float, float]:
        """The flag, and the score in percent. A beat that is not `timed` can only speak against."""
        score = self._score + min(max(odds, -MOST_A_BEAT), MOST_A_BEAT * timed)
        self._score = min(max(score, -CERTAIN), CERTAIN)
        if abs(score) > CERTAIN / 2:
            self._in_af = score > 0
        return float(self._in_af), 100 * self._score / CERTAIN


class Fibrillation(Module):
    def __init__(self, setup: Setup) -> None:
        self._network, self._verdict = Layers(HIDDEN, OUTPUT), Verdict()
        self._fs, self._faint = setup.fs, round(setup.counts(15) / 16)
        self._recent: list[float] = []
        self._means, self._seen = np.zeros((2, TRAITS)), np.zeros(TRAITS)
        self._doubtful = False
        self._time = self._time_in_af = self._pr = 0.0

    def measure(self, clean: Floats, beat: Beat, r: int, before: int, after: int) -> None:
        rr = beat["rr_ms"] if beat.get("rr_ms", LONGEST_MS + 1) <= LONGEST_MS else 0
        timed = self._note_beat(clean, beat, r, rr)
        if len(self._recent) >= FEWEST:
            seen = self._seen[[INTERVALS[0], ATRIA[0]]] / MEMORIES[0]
            (odds,) = self._network(np.append(self._means, [*seen, beat["quality"] / 128]))
            beat["af"], beat["af_score"] = self._verdict.weigh(odds, timed)
            self._time += rr
            self._time_in_af += rr * beat["af"]
            beat["af_burden"] = 100 * self._time_in_af / self._time

    def _note_beat(self, clean: Floats, beat: Beat, r: int, rr: float) -> bool:
        """Returns whether its interval counts: it must lie between two good N or S beats."""
        label = chr(int(beat["label"])) if beat["quality"] >= GOOD_QUALITY else "Q"
        self._note(LABELS, [label == kind for kind in "SVQ"])
        doubtful = label in "VQ"
        if not doubtful and "p_match" in beat:
            p_match, last, self._pr = beat["p_match"] / 100, self._pr, max(beat.get("pr_ms", 0), 0)
            onset = np.clip(1000 * beat.get("qrs_on", 0) / self._fs, -150, -20)
            stir = stir_traits(points(clean, self._fs, r, onset + BEFORE_QRS_MS), self._faint)
            step = abs(self._pr - last) / 64 if self._pr and last else 1
            self._note(ATRIA, [p_match, step, *stir])
            if 16 * rr >= 15 * max(self._recent[:2], default=0):
                height = p_height(clean, beat, r)
                self._note(LATE_ATRIA, [p_match, self._pr > 0, height / (height + 4 * self._faint)])
        timed = bool(rr) and not doubtful and not self._doubtful
        if timed:
            self._recent = [rr, *self._recent[: KEPT - 1]]
            if len(self._recent) >= FEWEST:
                self._note(INTERVALS, interval_traits(self._recent))
        self._doubtful = doubtful
        return timed

    def _note(self, traits: list[int], values: list[float]) -> None:
        seen = self._seen[traits] = np.minimum(self._seen[traits] + 1, MEMORIES[0])
        steps = np.minimum(values, 1) - self._means[:, traits]
        self._means[:, traits] += steps / np.minimum(seen, MEMORIES)
