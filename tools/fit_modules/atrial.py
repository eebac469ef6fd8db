"""The network of the module `af`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import layers
import recordings
from embecg.analysis.layout import AF
from embecg_lab.analysis.given_beats import linked
from embecg_lab.records import read_annotations
from embecg_ref.analysis.af import Verdict
from embecg_ref.analysis.af_episodes import LAG, af_summary
from embecg_ref.analysis.module import GOOD_QUALITY
from embecg_ref.analysis.network import Layers
from embecg_ref.analysis.pace import LONGEST_MS
from embecg_ref.analysis.series import TooLittleData
from embecg_ref.setup import Floats
from layers import Examples
from replay import Detected, inputs_of, rhythm_at

# Of each group: one beat in how many is fitted, and its weight.
_GROUPS = {
    "mitdb": (6, 1), "second lead": (6, 0.4), "noisy": (6, 0.6), "cpsc2021": (6, 1.5),
    "cinc2017": (2, 1), "cinc2017-more": (2, 1), "generated": (6, 0.75), "artefact": (8, 0.5),
    "more AF": (6, 0.75), "qtdb": (12, 0.7), "confusable": (6, 1.1),
    "runners": (4, 1), "spliced": (12, 0.15), "shaken": (12, 0.3),
    "afdb": (60, 1), "mitdb's marks": (20, 0.5),
}  # fmt: skip
_MITDB = "DS1", "DS2", "paced"
_AF_WEIGHT = 0.85
_SHORT_AF_WEIGHT = 6  # a record of 30 s has little time in which to convince
_CHANGING, _CHANGE_WEIGHT = range(LAG, 25), 4  # beats from a change, and their weight
_JITTER, _DECAY = 0.25, 6e-4
_AT = AF.constants()


class Case(NamedTuple):
    group: str
    found: Detected
    examples: Examples
    judged: np.ndarray


def from_intervals(data: Path) -> Iterator[Detected]:
    """Annotated beats without their signal."""
    for group, folder, annotator in (("afdb", "afdb", "qrs"), ("mitdb's marks", "mitdb", "atr")):
        for path in recordings.annotated(data / folder):
            marks = read_annotations(path, annotator)
            given, fs = marks.beats(), int(marks.fs)
            r, rows = np.unique(given["r"], return_index=True)
            rr = np.where(linked(r, fs, ()), np.rint(1000 * np.diff(r, prepend=0) / fs), np.nan)
            beats = {
                "r": r,
                "label": given["label"][rows],
                "rr_ms": rr,
                "quality": np.full(len(r), 100),
            }
            rhythms = recordings.rhythms_of(read_annotations(path))
            patient = recordings.patient_of(path)
            recording = recordings.without_signal(group, path.name, patient, fs, rhythms)
            yield Detected(recording, beats, np.empty(0), rhythm_at(rhythms, r), np.zeros(1, int))


def _weights(group: str, truth: np.ndarray) -> Floats:
    """The beats after a change of rhythm are few, and are what dates an episode."""
    (every, weight), index = _GROUPS[group], np.arange(len(truth))
    changes = np.where(np.diff(truth, prepend=truth[:1]), index, -_CHANGING.stop)
    since = index - np.maximum.accumulate(changes)
    changing = (since >= _CHANGING.start) & (since < _CHANGING.stop)
    weights = np.where(changing, _CHANGE_WEIGHT / every, index % every == 0)
    weights *= weight * np.where(truth, _AF_WEIGHT, 1) / max(1, len(truth) / every / 500)
    return weights * np.where(truth & group.startswith("cinc2017"), _SHORT_AF_WEIGHT, 1)


def case(found: Detected) -> Case:
    group = found.recording.group
    group = "mitdb" if group in _MITDB else group
    inputs, _ = inputs_of(("af",), found, AF)
    judged = inputs[:, _AT["INTERVALS_SEEN"] - _AT["INPUTS"]] > 0
    truth = found.rhythms == "AFIB"
    weights = judged * _weights(group, truth) * (found.rhythms != "AFL")
    examples = Examples(inputs, np.column_stack([~truth, truth]), weights, found.recording.patient)
    return Case(group, found, examples, judged)


def fit(fitted: list[Examples]) -> Layers:
    return layers.fit(fitted, _AT["NEURONS_LENGTH"], _JITTER, _DECAY)


def called(one: Case, odds: Floats) -> np.ndarray:
    """Whether each beat lies in an episode, as the host dates them."""
    beats, verdict = one.found.beats, Verdict()
    columns = np.full((len(odds), 2), np.nan)
    if one.judged.any():
        good = np.isin(beats["label"], list(b"NS")) & (beats["quality"] >= GOOD_QUALITY)
        timed = good & np.roll(good, 1) & (beats["rr_ms"] <= LONGEST_MS)
        judged = np.column_stack([odds, timed])[one.judged]
        columns[one.judged] = [verdict.weigh(*beat) for beat in judged.tolist()]
    table = beats | {"af": columns[:, 0], "af_score": np.rint(columns[:, 1])}
    flags = np.zeros(len(odds), dtype=bool)
    try:
        for episode in af_summary(table, one.found.recording.signal.fs).episodes:
            flags |= (beats["r"] >= episode.start) & (beats["r"] <= episode.stop)
    except TooLittleData:
        pass
    return flags


def report(cases: list[Case], odds: list[Floats]) -> None:
    """By time without flutter; and for the short records, how many of a class have an episode."""
    seconds: dict[str, Floats] = defaultdict(lambda: np.zeros(4))
    records: dict[str, list[bool]] = defaultdict(list)
    for one, flags in zip(cases, map(called, cases, odds), strict=True):
        found = one.found
        if one.group.startswith(("cinc2017", "artefact", "runners")):
            records[f"{one.group} {found.recording.rhythms[0][1]}"].append(flags.any())
        else:
            lengths = np.diff(found.beats["r"], prepend=0) / found.recording.signal.fs
            kinds = 2 * one.examples.allowed[:, 1] + flags
            seconds[one.group] += np.bincount(kinds, lengths * (found.rhythms != "AFL"), 4)
    for group, (tn, fp, fn, tp) in seconds.items():
        shares = (100 * one / max(one + rest, 1) for one, rest in ((tp, fn), (tp, fp), (tn, fp)))
        print("{:20} Se {:5.1f}   +P {:5.1f}   Sp {:5.1f}".format(group, *shares))
    for group, said in sorted(records.items()):
        print(f"{group:20} {100 * np.mean(said):5.1f} % of {len(said)} have an episode")


def main(detected: Iterable[Detected]) -> None:
    cases = [
        case(one)
        for one in detected
        if one.recording.group in _GROUPS or one.recording.group in _MITDB
    ]
    fitted = [one.examples for one in cases]
    layers.write(fit(fitted), "af_weights.py")
    print("AF, in %")
    report(cases, layers.held_out(fitted, fit))
