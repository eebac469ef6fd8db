"""The files and the line that `embecg analyze` gives for a record's beats."""

from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

from embecg_lab.beat_table import BeatTable, write_csv
from embecg_lab.records import Annotations, Record, write_annotations
from embecg_lab.signal import Span

CSV, ANNOTATIONS, XML = ".csv", ".embecg", ".xml"


def write_beats(
    record: Record,
    beats: BeatTable,
    spans: Sequence[Span],
    stem: Path,
    suffixes: Collection[str],
    rhythms: Sequence[tuple[int, str]] = (),
) -> None:
    """`beats`, `spans` and `rhythms` are in the record's own samples."""
    if CSV in suffixes:
        write_csv(beats, Path(f"{stem}{CSV}"))
    if ANNOTATIONS in suffixes:
        annotations = Annotations.of_beats(beats, record.fs, spans, rhythms=rhythms)
        write_annotations(annotations, Path(f"{stem}{ANNOTATIONS}"))
    if XML in suffixes:
        from embecg_lab.analysis.qrs_xml import write_qrs_xml

        write_qrs_xml(record, beats, spans, Path(f"{stem}{XML}"))


def describe_spans(spans: Sequence[Span], fs: float) -> str:
    """Such as "; unusable: 4.0 s gap, 12.5 s noise", or nothing."""
    samples: Counter[str] = Counter()
    for start, stop, kind in spans:
        samples[kind] += stop - start
    parts = [f"{round(count / fs, 3):g} s {kind}" for kind, count in samples.items()]
    return f"; unusable: {', '.join(parts)}" if parts else ""
