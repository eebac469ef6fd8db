"""A record with all that is drawn of it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from embecg_lab.analysis import Analysis
from embecg_lab.analysis.summary import clock as clock
from embecg_lab.analysis.summary import duration as duration
from embecg_lab.errors import InputError
from embecg_lab.evaluation.annotations import BEATS, among, marked, pair
from embecg_lab.filtering.methods import Method, apply
from embecg_lab.records import Annotations, Record, read_annotations
from embecg_lab.records.location import header_of
from embecg_lab.settings import FILTER_KINDS, Settings, method_name
from embecg_lab.signal import Signal
from embecg_lab.targets import Target
from embecg_ref.setup import Floats, Setup

RUN_UP_S = 60  # before a stretch that is run on its own, for the filters and detector to settle

WAVES = {
    "P": ("p_on", "p_peak", "p_off"),
    "QRS": ("qrs_on", "r", "qrs_off"),
    "T": ("t_on", "t_peak", "t_off"),
}
# Told apart with any colour vision.
COLOURS = {
    "P": "#009e73", "QRS": "#d55e00", "T": "#0072b2",
    "N": "#475569", "S": "#0072b2", "V": "#c1121f", "Q": "#8e44ad",
}  # fmt: skip


@dataclass(frozen=True)
class ReferenceMarks:
    annotator: str
    marks: Annotations

    def compared(self, analysis: Analysis) -> tuple[int, Floats, Floats]:
        """The count of beats that both have, and the seconds of those missed and those extra.

        Many a database annotates only a stretch, so no beat beyond it is extra.
        """
        scale = analysis.fs / self.marks.fs
        truth = np.rint(self.marks.samples[among(self.marks, BEATS)] * scale).astype(np.int64)
        found = marked(analysis.beats["r"])
        theirs, ours = pair(truth, found, analysis.fs)
        extra = np.delete(found, ours)
        extra = extra[(extra > truth[0]) & (extra < truth[-1])] if len(truth) else extra[:0]
        return len(ours), np.delete(truth, theirs) / analysis.fs, extra / analysis.fs


@dataclass(frozen=True)
class Subject:
    record: Record
    signal: Signal
    analysis: Analysis
    settings: Settings
    target: Target
    reference: ReferenceMarks | None = None

    @property
    def seconds(self) -> float:
        return len(self.record.millivolts) / self.record.fs

    @property
    def filters(self) -> list[Method]:
        choices = ((kind, getattr(self.settings, kind)) for kind in FILTER_KINDS)
        return [Method(method_name(kind, one), kind, one) for kind, one in choices if one != "none"]

    def excerpt(self, start: int, stop: int) -> Signal:
        signal = self.signal
        stop = min(stop, len(signal.counts))
        inside = ((max(a, start), min(b, stop)) for a, b in signal.gaps if b > start and a < stop)
        gaps = tuple((a - start, b - start) for a, b in inside)
        return Signal(signal.counts[start:stop], signal.fs, gaps)

    def filtered(self, start: int, stop: int) -> Floats:
        """That part of `signal` as the board would display it, in mV and without its delay."""
        run_up = RUN_UP_S * self.signal.fs
        early = max(0, start - run_up)
        counts = apply(self.filters, self.excerpt(early, stop + run_up), self.target, self.settings)
        return counts[start - early : stop - early] / Setup(gain=self.settings.gain).counts(1000)


def find_reference(source: str, lead: str, annotator: str | None) -> ReferenceMarks | None:
    """Unless one is named: the first of the usual annotators that the record has."""
    if annotator == "none":
        return None
    if annotator:
        return ReferenceMarks(annotator, read_annotations(source, annotator))
    stem = (header_of(source) or Path(source)).with_suffix("")
    by_lead = [lead.lower()] if lead.isalnum() and header_of(source) else []  # as LUDB has them
    for name in ("atr", "q1c", *by_lead, "qrs"):
        try:
            marks = read_annotations(source, name)
        except InputError as error:
            if Path(f"{stem}.{name}").is_file():
                raise InputError(f"{error}; --reference none leaves it out") from error
            continue
        if len(marks.samples):
            return ReferenceMarks(name, marks)
    return None
