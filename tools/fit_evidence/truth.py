"""What a play got wrong, and what the network should have answered."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg.core.layout import PLAUSIBLE_QUALITY
from embecg.detectors.evidence import layout
from embecg.detectors.evidence.network import packed
from embecg.layout import GOOD_QUALITY
from embecg_ref.setup import Floats
from episode import Episode
from playback import PLACES, Filtered, Nudge, Played, play

WINDOW_S = 0.15
_HOLD_S = 3  # for which presence holds an implausible beat
_AROUND_S = (-3, 1.2)  # a beat is sound if nothing is wrong from this long before it to this after
_TROUBLED = 0.33  # the answer where something is wrong, but there is ECG
_BURIED = 0.6  # and where nothing is wrong, but the noise is too loud to measure a beat in
_MOTION = 0.05  # and in recorded noise alone, which poor ECG on dry electrodes much resembles
_NEVER = packed((-512, 0), [[0, 0, 0]] * layout.DEEP)

Flags = NDArray[np.bool_]


class Score(NamedTuple):
    beats: int
    missed: int
    false: int
    good: int
    false_good: int
    late: int


def _inside(times: Floats, spans: tuple[tuple[float, ...], ...]) -> Flags:
    bounds = np.array([span[:2] for span in spans]).reshape(-1, 2)
    return np.asarray(((times[:, None] >= bounds[:, 0]) & (times[:, None] <= bounds[:, 1])).any(1))


def _scored(episode: Episode, times: Floats) -> Flags:
    return ~_inside(times, (*episode.unscored, *episode.artefacts, *episode.cycles))


def _nearest(times: Floats, others: Floats) -> tuple[NDArray[np.intp], Floats]:
    """For each time, the index of the nearest of the others, and how far that is."""
    if not len(others):
        return np.zeros(len(times), int), np.full(len(times), np.inf)
    index = np.searchsorted((others[1:] + others[:-1]) / 2, times)
    return index, np.abs(others[index] - times)


def _periods(episode: Episode, times: Floats) -> Floats:
    periods = np.full(len(times), np.nan)
    for start, stop, period in episode.cycles:
        periods[(times >= start) & (times <= stop)] = period
    return periods


def _errors(episode: Episode, found: Floats) -> tuple[Floats, Flags]:
    """The times of the missed beats, and which of those found are false."""
    index, distance = _nearest(found, episode.beats)
    near = np.flatnonzero(distance <= WINDOW_S)
    near = near[np.argsort(distance[near], kind="stable")]
    matched, first = np.unique(index[near], return_index=True)
    false = _scored(episode, found)
    false[near[first]] = False
    missed = np.delete(episode.beats, matched)
    missed = missed[_scored(episode, missed)]
    if episode.cycles:
        false |= np.diff(found, prepend=-np.inf) < 0.6 * _periods(episode, found)
        for start, stop, period in episode.cycles:
            due = np.arange(start + period / 2, stop - period / 2, period)
            missed = np.append(missed, due[_nearest(due, found)[1] > 0.65 * period])
    return missed, false


def passed(played: Played) -> Flags:
    """Which beats presence would pass on."""
    plausible, good = (played.quality >= least for least in (PLAUSIBLE_QUALITY, GOOD_QUALITY))
    vouched = np.roll(plausible, 1) & (np.diff(played.beats, prepend=-np.inf) <= _HOLD_S)
    convincing = good | (plausible & vouched)
    freed_by = np.cumsum(np.append(0, convincing))[:-1]
    too_old = np.append(played.known_at[convincing], np.inf)[freed_by] - played.beats > _HOLD_S
    vouching = np.roll(convincing & vouched, -1)
    return np.asarray(convincing | vouching | ~np.isin(freed_by, freed_by[too_old]))


def score(episode: Episode, played: Played) -> Score:
    kept = passed(played)
    found, good = played.beats[kept], played.quality[kept] >= GOOD_QUALITY
    missed, false = _errors(episode, found)
    cycles = sum(round((stop - start) / period) for start, stop, period in episode.cycles)
    counted = _scored(episode, found) | _inside(found, episode.cycles)
    late = played.known_at[kept] - found > 0.4
    return Score(
        int(_scored(episode, episode.beats).sum()) + cycles,
        len(missed),
        *(int(x.sum()) for x in (false, good & counted & ~false, good & false, late & counted)),
    )


@dataclass(frozen=True)
class Lesson:
    """An episode with the R of every candidate, and whether that is a beat's: 1, 0 or NaN."""

    signal: Filtered
    r: Floats
    is_beat: Floats

    @classmethod
    def of(cls, signal: Filtered) -> "Lesson":
        """A beat's candidate is the one that is largest and nearest. Others on it are neither."""
        episode, everything = signal.episode, play(signal, _NEVER)
        r, first = np.unique(everything.r, return_index=True)
        size = everything.features[first, PLACES["size"]] / layout.ONE
        beat, distance = _nearest(r, episode.beats)
        near = np.flatnonzero(distance < WINDOW_S - 0.01)
        near = near[np.argsort(distance[near] / 0.04 - size[near], kind="stable")]
        chosen = np.sort(r[near[np.unique(beat[near], return_index=True)[1]]])
        is_beat = np.where(distance < (0.05 if episode.paced else 0.1), np.nan, 0.0)
        is_beat[_nearest(r, chosen)[1] < 0.03] = 1
        return cls(signal, r, np.where(_scored(episode, r), is_beat, np.nan))

    def answers(self, played: Played, nudge: Nudge) -> Floats:
        """For each judgement, whether it is a beat and whether it is sound; NaN for either."""
        episode, r = self.signal.episode, played.r
        is_beat = self.is_beat[_nearest(r, self.r)[0]] if len(r) else r
        if episode.cycles:
            waited = 0.4 * 2.0 ** (played.features[:, PLACES["wait"]] / layout.ONE)
            turns = waited / _periods(episode, r)
            is_beat = np.where(turns > 0.78, 1, np.where(turns < 0.66, 0, is_beat))
        missed, false = _errors(episode, played.beats)
        wrong = np.sort(np.append(missed, played.beats[false]))
        wrong = wrong[~_inside(wrong, episode.cycles)]  # a slip from crest to trough is no fault
        before, after = (np.searchsorted(wrong, r + reach) for reach in _AROUND_S)
        sound = is_beat * (before == after) * np.where(_inside(r, episode.loud), _BURIED, 1)
        among_beats = (_nearest(r, episode.beats)[1] < 1) | _inside(r, episode.cycles)
        sound = np.where(
            _inside(r, episode.artefacts), _TROUBLED / 2, np.maximum(sound, _TROUBLED * among_beats)
        )
        sound = np.maximum(sound, _MOTION * (episode.group == "recorded noise alone"))
        misled = (r > nudge.start - _AROUND_S[1]) & (r < nudge.stop) & (nudge.odds != 0)
        return np.column_stack([is_beat, np.where((played.odds > -1) & ~misled, sound, np.nan)])
