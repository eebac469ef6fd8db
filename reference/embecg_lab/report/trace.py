"""What the page needs to draw the trace."""

from typing import Any

import numpy as np

from embecg.beats import GOOD_QUALITY
from embecg_lab.analysis import Analysis
from embecg_lab.beat_table import MARKS
from embecg_lab.evaluation.annotations import BEATS, among
from embecg_lab.event_names import GRAVEST_FIRST, name_of, one_at_a_time
from embecg_lab.report.plots import Section, listed
from embecg_lab.report.store import CHUNK, Store
from embecg_lab.report.subject import COLOURS, WAVES, ReferenceMarks, Subject

_MICROVOLT = 0.001
_PIECE = 8 * CHUNK
_INTERVALS = ("label", "rr_ms", "pr_ms", "qrs_ms", "qt_ms", "quality")
_SHADED = ("af", "st")  # an apnea has nothing to see on the trace
_RATE_POINTS = 600


def trace_of(subject: Subject, sections: dict[str, Section], store: Store) -> dict[str, Any]:
    record, analysis, beats = subject.record, subject.analysis, subject.analysis.beats
    signal = subject.signal
    starts = range(0, len(signal.counts), _PIECE)
    pieces = (subject.filtered(start, start + _PIECE) for start in starts)
    # Marks as offsets from R, which hardly change and so pack well.
    columns = {name: beats[name] - (0 if name == "r" else beats["r"]) for name in MARKS}
    columns |= {name: beats[name] for name in _INTERVALS}
    return {
        "seconds": subject.seconds,
        "fs": record.fs,
        "input": store.track([record.millivolts], record.fs, step=_MICROVOLT),
        "filtered": store.track(pieces, signal.fs, step=_MICROVOLT),
        "beats": {name: store.series(column) for name, column in columns.items()},
        "goodQuality": GOOD_QUALITY,
        "waves": WAVES,
        "colours": COLOURS,
        "rate": _heart_rate(subject),
        "spans": sections["unusable"].episodes if analysis.spans else [],
        "episodes": sorted(
            one for name in _SHADED if name in sections for one in sections[name].episodes
        ),
        "events": _events(analysis),
        "reference": _reference(subject.reference, subject, store) if subject.reference else None,
    }


def _events(analysis: Analysis) -> list[tuple[float, float, str]]:
    events = analysis.rhythm.events if analysis.rhythm else []
    shown = one_at_a_time([(one.start, one.stop, one.kind) for one in events], GRAVEST_FIRST)
    return [(start / analysis.fs, stop / analysis.fs, name_of(kind)) for start, stop, kind in shown]


def _heart_rate(subject: Subject) -> dict[str, Any]:
    """The lowest, mean and highest rate of each stretch."""
    beats = subject.analysis.beats
    known = beats["rr_ms"] > 0
    width = max(subject.seconds / _RATE_POINTS, min(2.5, subject.seconds / 5))
    count, rr = int(subject.seconds // width) + 1, beats["rr_ms"][known]
    stretch = (beats["r"][known] / subject.record.fs // width).astype(int)
    low, high = np.full((2, count), np.nan)
    np.fmin.at(low, stretch, 60_000 / rr)
    np.fmax.at(high, stretch, 60_000 / rr)
    total = np.bincount(stretch, rr, count)
    mean = 60_000 * np.bincount(stretch, minlength=count) / np.where(total > 0, total, np.nan)
    middles = np.minimum((np.arange(count) + 0.5) * width, subject.seconds)
    series = {"seconds": middles, "low": low, "mean": mean, "high": high}
    return {name: listed(values) for name, values in series.items()}


def _reference(reference: ReferenceMarks, subject: Subject, store: Store) -> dict[str, Any]:
    marks, (_, missed, extra) = reference.marks, reference.compared(subject.analysis)
    texts = [
        note if symbol in '+"' and note else f"{symbol} {note}".strip()
        for symbol, note in zip(marks.symbols, marks.notes, strict=True)
    ]
    distinct, which = np.unique(texts, return_inverse=True)
    return {
        "annotator": reference.annotator,
        "seconds": store.series(marks.samples / marks.fs, 1 / marks.fs),
        "text": store.series(which),
        "isBeat": store.series(among(marks, BEATS)),
        "texts": distinct.tolist(),
        "missed": listed(missed),
        "extra": listed(extra),
    }
