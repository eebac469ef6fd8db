"""Everything that `embecg analyze` finds, as typed results."""

from embecg_lab.analysis.document import as_json, write_json
from embecg_lab.analysis.modules import DEFAULT_MODULES, MODULES
from embecg_lab.analysis.result import Analysis
from embecg_lab.analysis.rr_list import read_intervals
from embecg_lab.analysis.runner import analyze, analyze_intervals

__all__ = [
    "DEFAULT_MODULES",
    "MODULES",
    "Analysis",
    "analyze",
    "analyze_intervals",
    "as_json",
    "read_intervals",
    "write_json",
]
