"""The one reader behind every command."""

from embecg_lab.records.reader import ReadOptions, lead_names, read_record
from embecg_lab.records.record import Record

__all__ = ["ReadOptions", "Record", "lead_names", "read_record"]
