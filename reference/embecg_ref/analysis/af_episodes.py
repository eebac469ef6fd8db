"""Episodes and burden of atrial fibrillation, from the verdict at each beat."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from embecg_ref.analysis.pace import LONGEST_MS
from embecg_ref.analysis.series import Columns, Integers, known, need, runs
from embecg_ref.setup import Floats

LONGEST_BREAK_MS = 30_000
LAG = 3  # beats of a new rhythm before the score turns
ONSET_LAG = 5  # the same of fibrillation, whose first intervals may pass for ectopy


@dataclass(frozen=True)
class AfEpisode:
    start: int  # the samples of its first and last beat
    stop: int
    seconds: float
    heart_rate: float


@dataclass(frozen=True)
class AfSummary:
    burden_percent: float  # of the judged time
    judged_seconds: float
    episodes: list[AfEpisode]
    r: Integers
    score: Floats  # af_score; for the Markov method, the entropy


def af_summary(beats: Columns, fs: float) -> AfSummary:
    judged = np.isfinite(beats["af"]).sum()
    need(judged, 4, "beats from the fourth interval between good N or S beats on")
    return _summary(beats, fs, episode_flags(beats), "af_score")


def episode_flags(beats: Columns) -> NDArray[np.bool_]:
    """The board needs some beats to be sure; an episode is dated from where its score turned."""
    judged = np.flatnonzero(np.isfinite(beats["af"]))
    score = beats["af_score"][judged]
    flags = np.zeros(len(beats["r"]), dtype=bool)
    calm_since = 0
    for first, end in runs(beats["af"][judged] == 1):
        lowest = first - int(np.argmin(score[calm_since : first + 1][::-1]))
        highest = end - 1 - int(np.argmax(score[first:end][::-1]))
        start = max(judged[lowest] + 1 - ONSET_LAG, 0) if lowest else 0
        flags[start : judged[highest] + 1 - LAG if end < len(judged) else None] = True
        calm_since = end
    return flags


def markov_summary(beats: Columns, fs: float) -> AfSummary:
    need(np.isfinite(beats["af_markov"]).sum(), 6, "beats after the first 17 intervals")
    return _summary(beats, fs, beats["af_markov"] == 1, "rr_entropy")


def _summary(beats: Columns, fs: float, flags: NDArray[np.bool_], score: str) -> AfSummary:
    r = beats["r"]
    rr = np.where(beats["rr_ms"] <= LONGEST_MS, beats["rr_ms"], 0)
    breaks = np.flatnonzero(1000 * np.diff(r) / fs > LONGEST_BREAK_MS) + 1
    episodes = []
    for first, end in runs(flags):
        for part in np.split(
            np.arange(first, end), breaks[(breaks > first) & (breaks < end)] - first
        ):
            if (timed := rr[part][rr[part] > 0]).size:
                start, stop = round(r[part[0]]), round(r[part[-1]])
                rate = float(60_000 / timed.mean())
                episodes.append(AfEpisode(start, stop, (stop - start) / fs, rate))
    burden = float(100 * rr[flags].sum() / rr.sum())
    return AfSummary(burden, float(rr.sum() / 1000), episodes, *known(beats, score))
