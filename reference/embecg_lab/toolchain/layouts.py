"""Finds the layouts that a board file names, and writes the block of constants that it uses.

MicroPython inlines only a module's own const() values, so each file needs its own copy.
"""

import ast
import re
import textwrap
from importlib import import_module
from importlib.util import find_spec
from pathlib import PurePosixPath
from typing import Any

from embecg._slots import Layout, Row, Within

_BLOCK = re.compile(
    r"^(?P<heading># Written by tools/generate\.py from (?P<file>\S*layout\.py)"
    r"(?:: (?P<names>[\w, ]+))?\.\n)(?:.+\n)*",
    re.MULTILINE,
)
_CONSTANT = re.compile(r"_[A-Z][A-Z0-9_]*")


def declarations(path: str, source: str) -> dict[str, Any]:
    """All that a file can name: from its layout.py and those above it, the nearest winning."""
    block = _BLOCK.search(source)
    folder = (PurePosixPath(path).parent / (block["file"] if block else "layout.py")).parent
    packages = ["embecg", *(".".join(one.parts) for one in [*folder.parents[-2::-1], folder])]
    found: dict[str, Any] = {}
    for package in packages:
        if find_spec(f"{package}.layout"):
            found |= vars(import_module(f"{package}.layout"))
    return found


def named_layouts(path: str, source: str) -> list[Layout | Row]:
    """Those in the heading of the file's block. The first is that of its kernels' `state`."""
    block = _BLOCK.search(source)
    names = block["names"].split(", ") if block and block["names"] else []
    known = declarations(path, source) if names else {}
    if missing := [name for name in names if not isinstance(known.get(name), Layout | Row)]:
        raise ValueError(f"{path}: no layout is called {missing[0]}")
    return [known[name] for name in names]


def slot_constants(path: str, source: str) -> dict[str, Any]:
    """The (name, Slot) that each constant of the file stands for. "[_X]" is the word at _X."""
    found: dict[str, Any] = {}
    for layout in named_layouts(path, source):
        prefix = layout.prefix if isinstance(layout, Row) else ""
        for name, start, slot, row in layout.places:
            if start is None:
                found[f"[_{name.upper()}_AT]"] = name, slot
            for constant in filter(None, (name, row)):
                found.setdefault(f"_{prefix}{constant.upper()}_END", (name, slot))
                found[f"_{prefix}{constant.upper()}"] = name, slot
    return found


def range_aliases(tree: ast.Module) -> dict[str, Within]:
    """The range of each `Annotated[int, Within(...)]` that the file imports from a layout.py."""
    found = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").endswith(".layout"):
            for name in node.names:
                alias = getattr(import_module(node.module or ""), name.name, None)
                for mark in getattr(alias, "__metadata__", ()):
                    found[name.asname or name.name] = mark
    return found


def with_constants(path: str, source: str) -> str:
    """The source with its block written afresh. `path` starts at the package, as on a board."""
    block = _BLOCK.search(source)
    if block is None:
        return source
    head, tail = source[: block.end("heading")], source[block.end() :]
    names = [node for node in ast.walk(ast.parse(head + tail)) if isinstance(node, ast.Name)]
    own = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    wanted = {node.id[1:] for node in names if _CONSTANT.fullmatch(node.id) and node.id not in own}

    numbers = {name: one for name, one in declarations(path, source).items() if type(one) is int}
    values: dict[str, Any] = {}
    for offered in (numbers, *(layout.constants() for layout in named_layouts(path, source))):
        for name in filter(wanted.__contains__, offered):
            if values.setdefault(name, offered[name]) != offered[name]:
                raise ValueError(f"{path}: _{name} has two meanings")
    if unknown := sorted(wanted - values.keys()):
        raise ValueError(f"{path}: no layout has _{unknown[0]}")
    return head + "".join(_line(name, value) for name, value in values.items()) + tail


def _line(name: str, value: int | tuple[str, ...]) -> str:
    if isinstance(value, int):
        is_mask = abs(value) > 0xFFFF and abs(value) & (abs(value) + 1) == 0
        return f"_{name} = const({f'{value:#X}'.replace('X', 'x') if is_mask else value})\n"
    items = ", ".join(f'"{one}"' for one in value)
    line = f"_{name} = ({items}{',' * (len(value) == 1)})\n"
    if len(line) <= 100:
        return line
    folded = textwrap.fill(f"{items},", 100, initial_indent="    ", subsequent_indent="    ")
    return f"_{name} = (\n{folded}\n)  # fmt: skip\n"
