"""Wave boundaries and peaks against annotations of the form "( p ) ( N ) ( t )"."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from embecg_lab.beat_table import BeatTable
from embecg_lab.evaluation.analyser import Analyser, Lead
from embecg_lab.evaluation.annotations import (
    BEATS,
    Indices,
    among,
    marked,
    pair,
)
from embecg_lab.evaluation.task import Figures, Task, mean, percent, text_table
from embecg_lab.records import Annotations, lead_names, read_annotations
from embecg_ref.setup import Floats

POINTS = {
    "p_on": "P on", "p_peak": "P peak", "p_off": "P off", "qrs_on": "QRS on",
    "qrs_off": "QRS off", "t_peak": "T peak", "t_off": "T off",
}  # fmt: skip
CSE_TOLERANCE_MS = {"p_on": 10.2, "p_off": 12.7, "qrs_on": 6.5, "qrs_off": 11.6, "t_off": 30.6}
_SELECTED_BEATS_ONLY = ("q1c", "q2c", "qt1", "qt2")  # most beats are unmarked, so there is no +P
_WAYS = {"one_lead": "one lead", "better_of_two": "the better of two leads, point by point"}


class PointTally(NamedTuple):
    errors_ms: Floats  # one for each annotated mark, NaN where it was missed
    extra: int | None  # marks with no annotation; None where that says nothing


WaveTally = dict[str, dict[str, PointTally]]
"""By way of scoring, then by point."""


class Waves(Task[WaveTally]):
    name = "waves"
    annotators = ("q1c", "ii")
    second_lead: Lead = None

    @classmethod
    def annotators_for(cls, lead: Lead, record: Path) -> Sequence[str]:
        """Where each lead has its own annotations, those of the chosen lead."""
        if isinstance(lead, int):
            lead = dict(enumerate(lead_names(record))).get(lead)
        return (lead.lower(), *cls.annotators) if lead and lead != "all" else cls.annotators

    def score(self, record: Path, analyser: Analyser) -> WaveTally:
        marks = read_annotations(record, self.annotator)
        beats = analyser.beats(record, self.annotator)
        first = compare_waves(marks, beats, self.annotator not in _SELECTED_BEATS_ONLY)
        if self.second_lead is None:
            return {"one_lead": first}
        second = compare_waves(
            marks, analyser.beats(record, self.annotator, self.second_lead), False
        )
        better = {name: _better(first[name].errors_ms, second[name].errors_ms) for name in POINTS}
        return {"one_lead": first, "better_of_two": better}

    def figures(self, tallies: Sequence[WaveTally]) -> Figures:
        return {
            way: {name: _statistics(name, [one[way][name] for one in tallies]) for name in POINTS}
            for way in tallies[0]
        }

    def table(self, records: dict[str, Figures], total: Figures) -> str:
        rows = [[name, *map(brief, one["one_lead"].values())] for name, one in records.items()]
        parts = ["Se %, mean±SD in ms\n" + text_table([["record", *POINTS.values()], *rows])]
        keys = ("annotated", "se", "ppv", "mean", "sd", "sd_record", "cse_tolerance")
        header = [
            "point",
            "marks",
            "Se %",
            "+P %",
            "mean",
            "pooled SD",
            "SD by record",
            "CSE",
            "within",
        ]
        for way, points in total.items():
            body = [
                [POINTS[name], *(point[key] for key in keys), _verdict(point)]
                for name, point in points.items()
            ]
            parts.append(f"Total, in ms: {_WAYS[way]}\n" + text_table([header, *body], 1))
        return "\n\n".join(parts)


def brief(point: Figures, sd: str = "sd") -> str:
    """Se, mean and SD in one cell."""
    if point[sd] is None:
        return "-" if point["se"] is None else f"{point['se']:.1f}"
    return f"{point['se']:.1f}, {round(point['mean'])}±{point[sd]:.1f}"


def compare_waves(marks: Annotations, beats: BeatTable, complete: bool) -> dict[str, PointTally]:
    """`complete`: every wave between the first annotation and the last is marked."""
    first, last = (marks.samples[0], marks.samples[-1]) if len(marks.samples) else (0, -1)
    tallies = {}
    for name, truth in annotated_points(marks).items():
        found = marked(beats[name])
        i, j = pair(truth, found, marks.fs)
        errors = np.full(len(truth), np.nan)
        errors[i] = (found[j] - truth[i]) * 1000 / marks.fs
        unpaired = np.delete(found, j)
        extra = int(((unpaired >= first) & (unpaired <= last)).sum())
        tallies[name] = PointTally(errors, extra if complete else None)
    return tallies


def annotated_points(marks: Annotations) -> dict[str, Indices]:
    """Either bracket may be absent. Of a T wave's two peaks, the first counts."""
    p, qrs, t, opens, closes = (among(marks, kind) for kind in ("p", BEATS, "t", "(", ")"))
    earlier, later = marks.samples[:-1], marks.samples[1:]
    return {
        "p_on": earlier[opens[:-1] & p[1:]],
        "p_peak": marks.samples[p],
        "p_off": later[p[:-1] & closes[1:]],
        "qrs_on": earlier[opens[:-1] & qrs[1:]],
        "qrs_off": later[qrs[:-1] & closes[1:]],
        "t_peak": marks.samples[t & np.diff(t, prepend=False)],
        "t_off": later[t[:-1] & closes[1:]],
    }


def _better(first: Floats, second: Floats) -> PointTally:
    return PointTally(np.where(np.isnan(first) | (abs(second) < abs(first)), second, first), None)


def _statistics(name: str, tallies: Sequence[PointTally]) -> Figures:
    records = [tally.errors_ms[np.isfinite(tally.errors_ms)] for tally in tallies]
    pooled = np.concatenate(records)
    annotated = sum(len(tally.errors_ms) for tally in tallies)
    extra = [tally.extra for tally in tallies if tally.extra is not None]
    return {
        "annotated": annotated,
        "found": len(pooled),
        "se": percent(len(pooled), annotated),
        "ppv": percent(len(pooled), len(pooled) + sum(extra)) if extra else None,
        "mean": float(pooled.mean()) if len(pooled) else None,
        "sd": float(pooled.std()) if len(pooled) > 1 else None,
        "sd_record": mean(errors.std() for errors in records if len(errors) > 1),
        "cse_tolerance": CSE_TOLERANCE_MS.get(name),
    }


def _verdict(point: Figures) -> str | None:
    if point["cse_tolerance"] is None or point["sd_record"] is None:
        return None
    if point["sd"] <= point["cse_tolerance"]:
        return "pooled"
    return "by record" if point["sd_record"] <= point["cse_tolerance"] else "no"
