"""Describes each beat against the wearer's own usual beat, which is learnt as the record runs."""

import numpy as np

from embecg_ref.analysis.points import points
from embecg_ref.setup import Floats

TIMES_MS = np.arange(-120, 280, 10, dtype=np.float64)
TEMPLATES = 6
SAME_SHAPE = 0.25
MEMORY = 8
LONGEST_MS = 2500
AWAITED_MS = 750  # past this, the next beat may not be known yet

# A description: slopes of the QRS, levels of the whole beat, then single measures.
SLOPES, LEVELS = slice(0, 22), slice(22, 32)
SIZE, BULK, SPREAD, SHARPNESS, EARLY, PAUSE, P_MATCH = range(32, 39)
RAMP = np.arange(-9, 10, 2)
FROM_CENTRE = np.abs(np.arange(22) - 11)


def contrast(a: float, b: float) -> float:
    """From -1 to 1, and 0 where the two are equal."""
    return (a - b) / (a + b) if a + b else 0.0


def distance(a: Floats, b: Floats) -> Floats:
    """From 0 for equal shapes to 1 for opposite ones."""
    return np.asarray(np.abs(a - b).sum(-1) / (np.abs(a).sum(-1) + np.abs(b).sum(-1) + 1))


class BeatFeatures:
    def __init__(self, fs: int) -> None:
        self._fs = fs
        self._templates = np.zeros((TEMPLATES, P_MATCH + 1))
        self._weights = np.zeros(TEMPLATES)  # recent beats of each shape, early ones counting less
        self._members = np.zeros(TEMPLATES, dtype=int)
        self._mean_rr = self._last_rr = 0.0
        self._intervals = self._usual_run = 0
        self._scatter = 0.0  # the mean novelty
        self._slope_scatter = self._level_scatter = 1 / 16  # of usual beats about their template
        self.early = 0.0  # this interval against the recent mean
        self.step = 0.0  # and against the one before
        self.irregularity = 0.0  # the mean step between usual beats
        self.novelty = 0.0  # the distance to the nearest known shape

    def __call__(self, clean: Floats, r: int, before: int, after: int, p_match: float) -> Floats:
        beat = self._describe(clean, r)
        beat[PAUSE] = self._time(before, after)
        beat[EARLY], beat[P_MATCH] = self.early, p_match
        own = self._learn(beat)
        scores = self._weights / (self._templates[:, BULK] + 1 / 8) ** 2
        usual = int(np.argmax(scores))
        shape, normal = self._templates[own], self._templates[usual]
        apart = float(distance(beat[SLOPES], normal[SLOPES]))
        levels_apart = float(distance(beat[LEVELS], normal[LEVELS]))
        if own == usual:
            self._slope_scatter += (apart - self._slope_scatter) / 16
            self._level_scatter += (levels_apart - self._level_scatter) / 16
        self._scatter += (self.novelty - self._scatter) / MEMORY
        self._usual_run = min(self._usual_run + 1, 3) if own == usual else 0
        if self._usual_run == 3:
            self.irregularity += (min(abs(self.step), 1 / 8) - self.irregularity) / 16
        return np.array(
            [
                apart,
                levels_apart,
                contrast(apart, self._slope_scatter + 1 / 32),
                contrast(levels_apart, self._level_scatter + 1 / 32),
                distance(shape[SLOPES], normal[SLOPES]),
                distance(shape[LEVELS], normal[LEVELS]),
                self.novelty,
                self._scatter,
                contrast(self._weights[own], self._weights[usual]),
                4 * self.irregularity,
                self.step,
                *(contrast(beat[k], normal[k]) for k in (SIZE, BULK, SPREAD, SHARPNESS)),
                *beat[BULK:],
                *shape[EARLY:],
                normal[P_MATCH],
            ]
        )

    def _centre(self, clean: Floats, r: int, guess_ms: float, reach_ms: int) -> float:
        """Of the slopes: a detector may take R on one beat and S on the next."""
        offsets = np.arange(-reach_ms, reach_ms + 1, 10, dtype=np.float64)
        levels = points(clean, self._fs, r, guess_ms + offsets)
        steepness = np.abs(levels[2:] - levels[:-2])
        steepness = np.maximum(steepness - steepness.max() / 4, 0)
        return guess_ms + float(steepness @ offsets[1:-1] / (steepness.sum() + 1))

    def _describe(self, clean: Floats, r: int) -> Floats:
        centre = self._centre(clean, r, self._centre(clean, r, 0, 150), 110)
        levels = points(clean, self._fs, r, centre + TIMES_MS)
        beat = np.zeros(P_MATCH + 1)
        slopes = beat[SLOPES] = levels[2:24] - levels[:22]
        coarse = levels.reshape(10, 4).mean(1) - levels.mean()
        beat[LEVELS] = coarse - RAMP * (coarse @ RAMP) / (RAMP @ RAMP)  # less the baseline's drift
        size = beat[SIZE] = np.abs(slopes).sum() + 1
        bulk = 4 * np.abs(beat[LEVELS]).sum()
        beat[BULK] = bulk / (bulk + size)
        beat[SPREAD] = np.abs(slopes) @ FROM_CENTRE / (8 * size)
        beat[SHARPNESS] = np.abs(np.diff(slopes)).sum() / (2 * size)
        return beat

    def _time(self, before: int, after: int) -> float:
        """Follows the rhythm, and returns how the next interval compares with this one."""
        rr, following = min(1000 * before / self._fs, LONGEST_MS), 1000 * after / self._fs
        if not 0 < following <= AWAITED_MS:
            following = max(rr, self._mean_rr, AWAITED_MS)
        self.early = contrast(rr, self._mean_rr) if rr and self._mean_rr else 0.0
        self.step = contrast(rr, self._last_rr) if rr and self._last_rr else 0.0
        self._last_rr = rr
        if not rr:
            return 0.0
        self._intervals = min(self._intervals + 1, MEMORY)
        self._mean_rr += (rr - self._mean_rr) / self._intervals
        return contrast(following, rr)

    def _learn(self, beat: Floats) -> int:
        """Adds the beat to the nearest template, or starts one in place of the least used."""
        distances = np.where(self._members, distance(self._templates[:, SLOPES], beat[SLOPES]), 1)
        own = int(np.argmin(distances))
        self.novelty = float(distances[own]) if self._members.any() else 0.0
        if distances[own] > SAME_SHAPE:
            own = int(np.argmin(self._weights))
            self._weights[own] = self._members[own] = 0
        self._members[own] = min(self._members[own] + 1, MEMORY)
        self._templates[own] += (beat - self._templates[own]) / self._members[own]
        self._weights *= 63 / 64
        self._weights[own] += 1 / 4 if self.early < -1 / 16 else 1
        return own
