"""Plays episodes through the float detector, noting what each judge is asked and the truth."""

from dataclasses import dataclass, replace

import numpy as np

from corpus import Episode
from embecg_ref.delineators.windowed import Windowed
from embecg_ref.detectors.detector import Detection
from embecg_ref.detectors.evidence import Evidence
from embecg_ref.detectors.evidence.features import Features
from embecg_ref.detectors.evidence.network import Judge
from embecg_ref.detectors.evidence.shape import Candidate
from embecg_ref.filters.triangle import Triangle
from embecg_ref.pipeline import Pipeline
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import Timeline

WINDOW_S = 0.15
Example = tuple[list[float], bool]


@dataclass
class Prepared:
    """An episode as far as no weight affects it. `truth` leaves out unscored candidates."""

    episode: Episode
    clean: Floats
    timeline: Timeline
    candidates: list[Candidate]
    truth: dict[int, bool]

    def scored(self, seconds: Floats) -> Floats:
        keep = np.ones(len(seconds), bool)
        for start, stop in self.episode.unscored:
            keep &= (seconds < start) | (seconds > stop)
        return keep


class _Front(Evidence):
    def detect(self, clean: Floats, feature: Floats, timeline: Timeline) -> list[Detection]:
        self.seen = (clean.astype(np.float32), timeline, list(self.candidates(feature, timeline)))
        return []


def prepare(episode: Episode) -> Prepared:
    setup = Setup(episode.fs)
    front = _Front(setup)
    pipeline = Pipeline(setup, {"lowpass": Triangle(setup)}, front, Windowed(setup))
    pipeline.run(episode.millivolts * setup.counts(1000))
    clean, timeline, candidates = front.seen
    prepared = Prepared(replace(episode, millivolts=np.empty(0)), clean, timeline, candidates, {})
    times = (np.array([one.centre for one in candidates]) - timeline.start) / episode.fs
    is_beat = np.zeros(len(times), bool)
    for first, last in np.searchsorted(times, episode.beats[:, None] + [-0.11, 0.11]):
        if last > first:
            is_beat[max(range(first, last), key=lambda index: candidates[index].size)] = True
    for index in np.flatnonzero(prepared.scored(times)):
        prepared.truth[candidates[index].centre] = bool(is_beat[index])
    return prepared


def play(
    prepared: Prepared, judges: list[Judge], examples: list[list[Example]]
) -> tuple[int, int, int, int]:
    """Returns the counts of beats, missed beats, false beats and beats that search-back found."""

    def noting(judge: Judge, notes: list[Example]) -> Judge:
        def ask(candidate: Candidate, features: Features) -> float:
            if candidate.centre in prepared.truth:
                notes.append((list(features.values()), prepared.truth[candidate.centre]))
            return judge(candidate, features)

        return ask

    episode = prepared.episode
    detector = Evidence(Setup(episode.fs))
    detector.first, detector.second = map(noting, judges, examples)
    detections = detector.decide(prepared.clean, prepared.candidates, prepared.timeline)
    found = (np.array([one.r for one in detections]) - prepared.timeline.start) / episode.fs
    late = sum(one.known_at - one.r > 0.4 * episode.fs for one in detections)
    beats = episode.beats[prepared.scored(episode.beats)]
    false = _unmatched(found[prepared.scored(found) & (found >= 0)], episode.beats)
    return len(beats), _unmatched(beats, found), false, late


def _unmatched(times: Floats, others: Floats) -> int:
    first, last = (np.searchsorted(others, times + way * WINDOW_S) for way in (-1, 1))
    return int(
        (first == last).sum()
        + ((last > first)[1:] & (last[1:] == first[:-1] + 1) & (last[:-1] == last[1:])).sum()
    )
