"""The one reader behind every command, and the writers of records and annotations."""

from embecg_lab.records.annotations import Annotations, read_annotations, write_annotations
from embecg_lab.records.location import check_not_input
from embecg_lab.records.reader import lead_names, read_leads, read_record
from embecg_lab.records.record import Record
from embecg_lab.records.source import ReadOptions
from embecg_lab.records.writer import check_record_path, write_record

__all__ = [
    "Annotations",
    "ReadOptions",
    "Record",
    "check_not_input",
    "check_record_path",
    "lead_names",
    "read_annotations",
    "read_leads",
    "read_record",
    "write_annotations",
    "write_record",
]
