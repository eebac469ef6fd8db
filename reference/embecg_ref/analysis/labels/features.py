"""Describes each beat against the wearer's own usual beat, which is learnt as the record runs."""

import numpy as np

from embecg_ref.analysis.module import Beat
from embecg_ref.analysis.pace import LONGEST_MS, Pace
from embecg_ref.analysis.points import points
from embecg_ref.setup import Floats

TIMES_MS = np.arange(-120, 280, 10, dtype=np.float64)
TEMPLATES = 6
SAME_SHAPE = 0.25
MEMORY = 8
ESTABLISHED = 4  # the weight from which the usual template is held against a suspect
BROADER = 1 / 8
CLEAR_OF_T_MS = 600  # in a shorter interval the last T wave may pass for a P wave
USUAL_QRS_MS = 100  # where the delineator gives none
AWAITED_MS = 750  # past this, the next beat may not be known yet

# A description: slopes of the QRS, levels of the whole beat, then single measures.
SLOPES, LEVELS = slice(0, 22), slice(22, 32)
SIZE, BULK, SPREAD, SHARPNESS, WIDTH, DURATION, EARLY, PAUSE, P_MATCH, P_WAVE = range(32, 42)
ABRUPTNESS = 42
APART, DOUBT, CHANGE = 0, 45, 52  # among the network's inputs
CORE = slice(6, 16)
RAMP = np.arange(-9, 10, 2)
FROM_CENTRE = np.abs(np.arange(22) - 11)


def contrast(a: float, b: float) -> float:
    """From -1 to 1, and 0 where the two are equal."""
    return (a - b) / (a + b) if a + b else 0.0


def distance(a: Floats, b: Floats) -> Floats:
    """From 0 for equal shapes to 1 for opposite ones."""
    return np.asarray(np.abs(a - b).sum(-1) / (np.abs(a).sum(-1) + np.abs(b).sum(-1) + 1))


def bend_distance(ours: Floats, usual: Floats) -> float:
    """Of the bends in the core, which sway moves little, at the best shift of up to 30 ms."""
    core, shifts = np.arange(22)[CORE], np.arange(-3, 4)[:, None]
    bends = ours[core + shifts + 1] - ours[core + shifts - 1]
    return float(distance(bends, usual[core + 1] - usual[core - 1]).min())


class BeatFeatures:
    def __init__(self, fs: int) -> None:
        self._fs = fs
        self._templates = np.zeros((TEMPLATES, ABRUPTNESS + 1))
        self._weights = np.zeros(TEMPLATES)  # recent beats of each shape, early ones counting less
        self._members = np.zeros(TEMPLATES, dtype=int)
        self._usual, self._last, self._suspect = 0, 0, False
        self._pace = Pace()
        self._mean_rr = self._interval_ms = 0.0
        self._recent = [0.0] * 3  # intervals, the newest first
        self._hurry = self._apart = 0.0  # of the last beat
        self._disorder = 0.0  # the mean distance to the most alike of the recent intervals
        self._intervals = self._usual_run = 0
        self._noise = np.zeros(2)  # the mean doubt and roughness
        self._scatter = 0.0  # the mean novelty
        self._slope_scatter = self._level_scatter = 1 / 16  # of usual beats about their template
        self.early = 0.0  # this interval against the recent mean
        self.step = 0.0  # and against the one before
        self.irregularity = 0.0  # the mean step between usual beats
        self.novelty = 0.0  # the distance to the nearest known shape

    def __call__(self, clean: Floats, found: Beat, r: int, after: int) -> Floats:
        """The network's inputs, in the order of the board's layout."""
        beat, roughness = self._describe(clean, r)
        beat[PAUSE], timing = self._time(found.get("rr_ms", 0), after)
        beat[EARLY] = self.early
        beat[P_MATCH], beat[P_WAVE] = found.get("p_match", 0) / 100, "p_peak" in found
        duration = found.get("qrs_ms", -1)
        beat[DURATION] = min(duration if duration >= 0 else USUAL_QRS_MS, 256) / 256
        doubt, noise_before = np.clip((60 - found["quality"]) / 50, 0, 1), self._noise
        self._noise = noise_before + (np.array([doubt, roughness]) - noise_before) / MEMORY
        change = distance(self._templates[self._last, SLOPES], beat[SLOPES])
        own, self._suspect = self._learn(beat)
        usual, self._last = self._usual, own
        shape, normal = self._templates[own], self._templates[usual]
        apart = float(distance(beat[SLOPES], normal[SLOPES]))
        last_apart, self._apart = self._apart, apart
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
                *(contrast(beat[k], normal[k]) for k in range(SIZE, EARLY)),
                *beat[BULK:],
                *shape[EARLY:],
                normal[P_MATCH],
                *timing,
                last_apart,
                self._disorder,
                roughness,
                self._members[own] / MEMORY,
                self._suspect,
                distance(beat[CORE], normal[CORE]),
                bend_distance(beat[SLOPES], normal[SLOPES]),
                doubt,
                *noise_before,
                abs(contrast(beat[SIZE], normal[SIZE])),
                abs(self.step),
                abs(beat[PAUSE]),
                min(self._hurry, 0),
                change,
                found["quality"] / 128,
            ]
        )

    def _centre(self, clean: Floats, r: int, guess_ms: float, reach_ms: int) -> float:
        """Of the slopes: a detector may take R on one beat and S on the next."""
        offsets = np.arange(-reach_ms, reach_ms + 1, 10, dtype=np.float64)
        levels = points(clean, self._fs, r, guess_ms + offsets)
        steepness = np.abs(levels[2:] - levels[:-2])
        steepness = np.maximum(steepness - steepness.max() / 4, 0)
        return guess_ms + float(steepness @ offsets[1:-1] / (steepness.sum() + 1))

    def _describe(self, clean: Floats, r: int) -> tuple[Floats, float]:
        """And the roughness: the bends after the QRS, which are noise, against its size."""
        centre = self._centre(clean, r, self._centre(clean, r, 0, 150), 110)
        levels = points(clean, self._fs, r, centre + TIMES_MS)
        beat = np.zeros(ABRUPTNESS + 1)
        slopes = beat[SLOPES] = levels[2:24] - levels[:22]
        coarse = levels.reshape(10, 4).mean(1) - levels.mean()
        beat[LEVELS] = coarse - RAMP * (coarse @ RAMP) / (RAMP @ RAMP)  # less the baseline's drift
        size = beat[SIZE] = np.abs(slopes).sum() + 1
        bulk = 4 * np.abs(beat[LEVELS]).sum()
        beat[BULK] = bulk / (bulk + size)
        beat[SPREAD] = np.abs(slopes) @ FROM_CENTRE / (8 * size)
        bends = np.abs(np.diff(slopes))
        beat[SHARPNESS], beat[ABRUPTNESS] = bends.sum() / (2 * size), bends[:10].max() / size
        steep = np.maximum(3 * np.abs(slopes) - np.abs(slopes).max(), 0)
        beat[WIDTH] = steep @ FROM_CENTRE / (8 * (steep.sum() + 1))
        noise = 8 * np.abs(np.diff(levels[24:], 2)).sum()
        return beat, noise / (noise + size)

    def _time(self, rr_ms: float, after: int) -> tuple[float, list[float]]:
        """Follows the rhythm. Returns how the next interval compares with this one, and the
        inputs from `hurry` to `last_hurry`."""
        rr, following = min(rr_ms, LONGEST_MS), 1000 * after / self._fs
        mean, last, last_hurry = self._mean_rr, self._recent[0], self._hurry
        if not 0 < following <= AWAITED_MS:
            following = max(rr, mean, AWAITED_MS)
        self.early = self.step = self._hurry = rest = 0.0
        if rr and mean:
            self.early = contrast(rr, mean)
            self._hurry, rest = (contrast(one, self._pace.sinus) for one in (rr, following))
        if rr and last:
            self.step = contrast(rr, last)
            nearest = min(1 / 8, *(abs(contrast(rr, one)) for one in self._recent))
            self._disorder += (8 * nearest - self._disorder) / 16
        if rr:
            self._intervals = min(self._intervals + 1, MEMORY)
            self._mean_rr += (rr - mean) / self._intervals
        self._recent = [rr, *self._recent[:-1]]
        is_escape = self._suspect and not self._pace.run and rr > self._pace.sinus  # no sinus pace
        self._pace.follow(0 if is_escape else rr)
        self._interval_ms = rr or mean or AWAITED_MS
        timing = [self._hurry, rest, self._pace.run / MEMORY, self._interval_ms / 2048, last_hurry]
        return contrast(following, rr) if rr else 0.0, timing

    def _learn(self, beat: Floats) -> tuple[int, bool]:
        """Adds the beat to the nearest template, or starts one in place of the least used.

        Returns which, and whether it is a suspect: that neither wears the usual one down nor
        takes its place.
        """
        distances = np.where(self._members, distance(self._templates[:, SLOPES], beat[SLOPES]), 1)
        own, usual = int(np.argmin(distances)), self._usual
        is_kept = (np.arange(TEMPLATES) == usual) & self._members.any()
        self.novelty = float(distances[own]) if self._members.any() else 0.0
        if distances[own] > SAME_SHAPE:
            own = int(np.argmin(np.where(is_kept, np.inf, self._weights)))
            self._weights[own] = self._members[own] = 0
        self._members[own] = min(self._members[own] + 1, MEMORY)
        self._templates[own] += (beat - self._templates[own]) / self._members[own]
        suspect = own != usual and self._is_suspect(self._templates[own])
        self._weights[~(is_kept & suspect)] *= 63 / 64
        self._weights[own] += 1 / 4 if self.early < -1 / 16 else 1
        standing = self._weights / (self._templates[:, BULK] + 1 / 8) ** 2
        if not suspect and standing[own] > standing[usual]:
            self._usual = own
        return own, suspect

    def _is_suspect(self, shape: Floats) -> bool:
        """Whether it may be ventricular: it came in a run, or is broader and has no P wave."""
        normal = self._templates[self._usual]
        broader = contrast(shape[BULK], normal[BULK])
        broader += contrast(normal[SHARPNESS], shape[SHARPNESS])
        has_p = min(shape[P_MATCH], shape[P_WAVE]) > 0.5 and self._interval_ms >= CLEAR_OF_T_MS
        held = self._weights[self._usual] >= ESTABLISHED
        return bool(held and (self._pace.run or (broader > BROADER and not has_p)))
