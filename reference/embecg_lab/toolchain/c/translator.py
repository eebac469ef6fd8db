"""Kernels, and all that they call, as one file of C99."""

import sys
import textwrap
from array import array
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import Any

from embecg_lab.toolchain.c.kernels import Untranslatable, c_name, definition
from embecg_lab.toolchain.c.statements import Function, comment, signature
from embecg_lab.toolchain.c.stores import check_stores

FRAME = Path(__file__).with_name("frame")


def translate(kernels: Iterable[Any]) -> str:
    """Every function is static, under its `c_name`. Raises Untranslatable, with file and line."""
    functions = reached(kernels)
    check_stores(functions)
    parts = [
        (FRAME / "arithmetic.h").read_text(encoding="utf-8").strip(),
        "\n".join(f"{signature(function.kernel)};" for function in functions),
    ]
    tables: dict[int, str] = {}
    for module, own in groupby(functions, lambda function: function.kernel.__module__):
        parts += _section(module, list(own), tables)
    return "\n\n".join(parts) + "\n"


def c_array(name: str, values: Iterable[int]) -> str:
    items = ", ".join(map(str, values))
    folded = textwrap.fill(items, 100, initial_indent="    ", subsequent_indent="    ")
    return f"static const int32_t {name}[] = {{\n{folded}\n}};"


def reached(kernels: Iterable[Any]) -> list[Function]:
    """In the order of the source."""
    functions: dict[str, Function] = {}
    waiting = list(kernels)
    while waiting:
        kernel = waiting.pop()
        name = c_name(kernel)
        if name not in functions:
            functions[name] = Function(kernel)
            waiting += functions[name].callees
        elif functions[name].kernel is not kernel:
            raise Untranslatable(kernel, definition(kernel), f"another kernel is {name} in C too")
    return sorted(
        functions.values(),
        key=lambda one: (one.kernel.__module__, one.kernel.__code__.co_firstlineno),
    )


def _section(module: str, functions: list[Function], tables: dict[int, str]) -> list[str]:
    """A module's kernels, between the definitions of its constants and their removal."""
    about = getattr(sys.modules.get(module), "__doc__", None)
    parts = ["\n".join(comment(f"{module}: {about}" if about else module))]
    macros: dict[str, str] = {}
    for function in functions:
        for name, value in function.constants.items():
            macros[name] = str(value) if value >= 0 else f"({value})"
        for name, table in function.tables.items():
            if id(table) not in tables:
                tables[id(table)] = f"{name.lower()}_{len(tables) + 1}"
                parts.append(c_array(tables[id(table)], array("i", table)))
            macros[name] = tables[id(table)]
    parts.append("\n".join(f"#define {name} {value}" for name, value in macros.items()))
    parts += [function.text for function in functions]
    parts.append("\n".join(f"#undef {name}" for name in macros))
    return list(filter(None, parts))
