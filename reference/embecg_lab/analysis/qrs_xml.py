"""QRS intervals as XML."""

import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

from embecg_lab.beat_table import BeatTable
from embecg_lab.files import written_whole
from embecg_lab.records import Record
from embecg_lab.signal import Span

VERSION = 1
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def write_qrs_xml(record: Record, beats: BeatTable, spans: Iterable[Span], path: Path) -> None:
    """Times are sample numbers of the input; an absent mark is an absent attribute."""
    root = ElementTree.Element(
        "qrs-intervals",
        version=str(VERSION),
        record=_NOT_XML.sub("?", record.name),
        lead=_NOT_XML.sub("?", record.lead),
        fs=f"{record.fs:.10g}",
        samples=str(len(record.millivolts)),
    )
    for *times, label in zip(*(beats[f] for f in ("qrs_on", "r", "qrs_off", "label")), strict=True):
        marks = zip(("onset", "r", "offset"), times, strict=True)
        present = {name: str(int(time)) for name, time in marks if time == time}
        ElementTree.SubElement(root, "qrs", present, label=chr(int(label)))
    for start, stop, kind in spans:
        ElementTree.SubElement(root, "unusable", start=str(start), stop=str(stop), kind=kind)
    ElementTree.indent(root)
    with written_whole(path) as scratch:
        ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)
