"""Scores networks as `embecg evaluate` would, in the twin of the default pipeline."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from embecg_lab.evaluation.waves import POINTS, Waves, brief, compare_waves
from embecg_lab.records import Annotations, ReadOptions, read_annotations, read_record
from embecg_lab.settings import Settings
from embecg_lab.targets.reference import twin_pipeline
from embecg_ref.assembler import assemble
from embecg_ref.delineators.contour import Contour
from embecg_ref.delineators.contour.network import Network
from embecg_ref.pipeline import Stretch
from embecg_ref.presence import Passed
from embecg_ref.setup import Setup

JUDGED = {"qtdb": ("q1c", 0), "ludb": ("ii", 1)}  # the annotator and the lead
LEAD_IN_S = 20


class Case(NamedTuple):
    """The annotated part of a record, which starts at sample `first`, and the beats found in it."""

    database: str
    patient: str
    notes: Annotations
    first: int
    stretch: Stretch
    peaks: list[Passed]


def cases(data: Path) -> Iterator[Case]:
    for database, (annotator, lead) in JUDGED.items():
        for path in sorted(data.glob(f"{database}/*.{annotator}")):
            notes = read_annotations(path.with_suffix(""), annotator)
            signal = read_record(path.with_suffix(""), ReadOptions(lead)).signal()
            first = max(0, int(notes.samples[0]) - LEAD_IN_S * signal.fs)
            counts = signal.counts[first : notes.samples[-1] + 3 * signal.fs].astype(float)
            pipeline = twin_pipeline(Settings(modules=()), signal.fs)
            [stretch] = pipeline.stretches(counts, ())
            yield Case(database, path.stem, notes, first, stretch, pipeline.find(stretch)[0])


def report(judged: list[Case], networks: Mapping[str, dict[str, Network]]) -> str:
    """A line for each database. `networks` has those that mark each patient."""
    lines = []
    for database, (annotator, _) in JUDGED.items():
        tallies = []
        for case in (case for case in judged if case.database == database):
            setup, stretch = Setup(int(case.notes.fs)), case.stretch
            twin = Contour(setup)
            twin.networks = networks[case.patient]
            beats = list(assemble(setup, stretch.clean, stretch.timeline, case.peaks, twin, ()))
            shift = case.first + stretch.shift
            table = {
                name: np.array([b.get(name, np.nan) + shift for b in beats]) for name in POINTS
            }
            tallies.append({"one_lead": compare_waves(case.notes, table, database == "ludb")})
        points = Waves(annotator).figures(tallies)["one_lead"]
        cells = [f"{POINTS[name]} {brief(point)}" for name, point in points.items()]
        cells += [
            f"{POINTS[name]} +P {points[name]['ppv']:.1f}"
            for name in ("p_peak", "t_peak")
            if points[name]["ppv"] is not None
        ]
        lines.append(f"  {database}: {' | '.join(cells)}")
    return "\n".join(lines)
