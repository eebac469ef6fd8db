"""The ST trend of a record and its episodes."""

from dataclasses import dataclass

import numpy as np

from embecg_ref.analysis.series import Columns, Integers, known, need, runs
from embecg_ref.analysis.st import EDGE_UV, EPISODE_UV
from embecg_ref.setup import Floats

SHAPES = ("horizontal", "rising", "falling", "concave", "convex")


@dataclass(frozen=True)
class StEpisode:
    kind: str  # elevation or depression
    start: int
    stop: int
    seconds: float
    peak: int
    peak_change_uv: float
    shape: str  # at the peak


@dataclass(frozen=True)
class StSummary:
    level_uv: float  # the median, as is the slope
    slope_uv_s: float
    position: str  # normal, elevation or depression
    shape: str  # the commonest
    shape_percent: dict[str, float]
    episodes: list[StEpisode]
    r: Integers
    trend_uv: Floats


def st_summary(beats: Columns, fs: float) -> StSummary:
    r, trend = known(beats, "st_uv")
    need(len(r), 1, "ST level, which takes seven normal beats")
    level = float(np.median(trend))
    counts = np.bincount(known(beats, "st_shape")[1].astype(int), minlength=len(SHAPES))
    return StSummary(
        level,
        float(np.nanmedian(beats["st_slope_uv_s"])),
        _kind(level) if abs(level) > EPISODE_UV else "normal",
        SHAPES[counts.argmax()],
        dict(zip(SHAPES, (100 * counts / len(r)).tolist(), strict=True)),
        _episodes(beats, fs),
        r,
        trend,
    )


def _kind(sign: float) -> str:
    return "elevation" if sign > 0 else "depression"


def _episodes(beats: Columns, fs: float) -> list[StEpisode]:
    """The board's flag is 30 s late at both ends; an episode is dated where it crosses 50 uV."""
    r, change = known(beats, "st_change_uv")
    flag, shape = (
        beats[name][np.isfinite(beats["st_change_uv"])] for name in ("st_episode", "st_shape")
    )
    episodes = []
    for sign in (1, -1):
        beyond = runs(sign * change >= EDGE_UV - 0.5)
        for first, end in runs(flag == sign):
            touching = beyond[(beyond[:, 1] > first) & (beyond[:, 0] < end)]
            start, last = touching[0, 0], touching[-1, 1] - 1
            peak = start + int(np.argmax(sign * change[start : last + 1]))
            times = int(r[start]), int(r[last]), float(r[last] - r[start]) / fs, int(r[peak])
            at_peak = float(change[peak]), SHAPES[int(shape[peak])]
            episodes.append(StEpisode(_kind(sign), *times, *at_peak))
    return sorted(episodes, key=lambda episode: episode.start)
