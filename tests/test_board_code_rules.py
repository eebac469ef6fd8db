"""Rules for board code that neither the linter nor 64-bit MicroPython would notice broken."""

import ast
from pathlib import Path

import pytest

from embecg import beats
from embecg_lab.toolchain.layouts import with_constants
from embecg_lab.toolchain.sources import library_sources, package_sources

ROOT = Path(__file__).resolve().parents[1]
LIBRARY = [ROOT / path.removeprefix("lib/") for path in library_sources()]
SOURCES = library_sources() | package_sources(ROOT / "firmware" / "embecg_board")


def run_time_nodes(node):
    yield node
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from run_time_nodes(child)


def nodes(paths):
    return [(path, node) for path in paths for node in run_time_nodes(ast.parse(path.read_text()))]


@pytest.mark.parametrize("path", SOURCES)
def test_each_block_of_constants_is_current(path):
    source = SOURCES[path]
    assert source == with_constants(path.removeprefix("lib/"), source), "run tools/generate.py"


@pytest.mark.parametrize("index", range(len(beats.FIELDS)))
def test_field_names_match_their_constants(index):
    assert getattr(beats, beats.FIELDS[index].upper()) == index


def test_the_library_has_no_floats():
    floats = [
        f"{path.name}:{node.lineno}"
        for path, node in nodes(LIBRARY)
        if (isinstance(node, ast.Constant) and isinstance(node.value, float))
        or (isinstance(node, ast.BinOp | ast.AugAssign) and isinstance(node.op, ast.Div))
    ]
    assert floats == []


def test_the_library_imports_next_to_nothing():
    imported = set()
    for _, node in nodes(LIBRARY):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported.add(node.module.split(".")[0])
    assert imported == {"array", "micropython", "struct", "embecg"}
