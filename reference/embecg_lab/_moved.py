"""Lets a program import a module by the name that it had in an earlier release."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

_PACKAGE = "embecg_lab."

MOVED = {
    "audit.accuracy": "audit.measuring.accuracy",
    "audit.bit_true": "audit.measuring.bit_true",
    "audit.checked": "audit.measuring.checked",
    "audit.coverage": "audit.proving.coverage",
    "audit.decisions": "audit.measuring.decisions",
    "audit.expressions": "audit.proving.expressions",
    "audit.format_page": "audit.presenting.format_page",
    "audit.formats": "audit.presenting.formats",
    "audit.golden": "audit.measuring.golden",
    "audit.interpreter": "audit.proving.interpreter",
    "audit.memory": "audit.proving.ranges",
    "audit.page": "audit.presenting.page",
    "audit.probe": "audit.measuring.probe",
    "audit.probing": "audit.measuring.probing",
    "audit.proof": "audit.proving.proof",
    "audit.ranges": "audit.proving.ranges",
    "audit.responses": "audit.proving.responses",
    "audit.signals": "audit.measuring.signals",
    "audit.stimuli": "audit.measuring.stimuli",
    "audit.summaries": "audit.proving.interpreter",
    "audit.sweep": "audit.measuring.sweep",
    "audit.tables": "audit.presenting.tables",
    "board.events": "link.events",
    "board.port": "link.port",
    "board.repl": "link.repl",
    "board.session": "link.session",
    "build": "toolchain.mpy",
    "conformance.beats": "conformance.agreement",
    "designs": "filtering.designs",
    "evaluation.beats": "evaluation.detection",
    "leads": "analysis.all_leads",
    "outputs": "analysis.outputs",
    "qrs_xml": "analysis.qrs_xml",
    "records.array_formats": "records.binary.arrays",
    "records.edf_format": "records.binary.edf",
    "records.edf_layout": "records.binary.edf_layout",
    "records.frames_format": "records.binary.frames",
    "records.gdf_format": "records.binary.gdf",
    "records.leads": "records.lead_choice",
    "records.log_format": "records.binary.log",
    "records.text_cells": "records.text.cells",
    "records.text_decoding": "records.text.decoding",
    "records.text_dialect": "records.text.dialect",
    "records.text_format": "records.text.format",
    "records.text_layout": "records.text.layout",
    "records.text_reader": "records.text.reader",
    "records.wfdb_format": "records.binary.wfdb",
    "sources": "toolchain.sources",
}


def _present_name(name: str) -> str:
    return _PACKAGE + MOVED[name.removeprefix(_PACKAGE)]


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        is_moved = name.startswith(_PACKAGE) and name.removeprefix(_PACKAGE) in MOVED
        return ModuleSpec(name, self) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_present_name(module.__name__))

    def get_code(self, name: str) -> CodeType | None:
        """For `python -m`."""
        spec: Any = find_spec(_present_name(name))
        code: CodeType | None = spec.loader.get_code(spec.name)
        return code
