"""Joins kernels from several files into one module, for a board pays for each module and name."""

import ast
import copy
from array import array
from collections import defaultdict
from collections.abc import Container
from importlib import import_module
from inspect import getmembers, isfunction
from types import FunctionType
from typing import Any

from embecg._viper import ptr32
from embecg.core.presence import admit
from embecg_lab.toolchain.c.kernels import definition, entry_kernels
from embecg_lab.toolchain.c.rp2040 import unit_name
from embecg_lab.toolchain.c.stripping import stripped
from embecg_lab.toolchain.sources import Sources, library_sources, module_name

# A table is filled piece by piece: one display of all its values would take three times its size.
_PIECE = 64
_VIPER = "@micropython.viper"


def viper_kernels() -> set[FunctionType]:
    """The library's functions that are viper in the source."""
    found = set()
    for path, source in library_sources().items():
        name, lines = module_name(path), source.split("\n")
        for _, one in getmembers(import_module(name), isfunction):
            if one.__module__ == name and lines[one.__code__.co_firstlineno - 1] == _VIPER:
                found.add(one)
    return found


def linked_library(viper: set[FunctionType]) -> Sources:
    """With only those kernels as `viper`, and one module for the core's and for each folder's."""
    sources = _as_bytecode(viper_kernels() - viper)
    by_folder = defaultdict(list)
    for kernel in entry_kernels():
        by_folder[unit_name(kernel.__module__)].append(kernel)
    taken, replaced, joined = [], {}, {}
    for folder, kernels in by_folder.items():
        path = f"lib/{folder.replace('.', '/')}"
        if f"{path}/__init__.py" in sources and (linked := Linked(folder, kernels, viper)).is_whole:
            joined[f"{path}/_kernels.py"] = linked.source
            taken += linked.taken
            for kernel in kernels:
                short = linked.name(kernel)
                replaced[kernel] = f"from {folder}._kernels import {short} as {kernel.__name__}"
    return stripped(sources, taken, replaced) | joined


def _as_bytecode(kernels: set[FunctionType]) -> Sources:
    places = {(kernel.__module__, kernel.__code__.co_firstlineno) for kernel in kernels}
    return {
        path: "\n".join(
            "" if (module_name(path), number) in places else line
            for number, line in enumerate(source.split("\n"), 1)
        )
        for path, source in library_sources().items()
    }


class Linked:
    """The `entries` and what they use of `package`, under short names. The rest is imported."""

    def __init__(self, package: str, entries: list[FunctionType], viper: Container[object]) -> None:
        self._package, self._viper = package, viper
        self._names: dict[int, str] = {}
        self._parts: list[str] = []
        self.taken: list[object] = []  # the kernels and tables that it holds
        self.is_whole = True  # unless one reads what is no number, table or function
        for entry in entries:
            self.name(entry)
        tables = [self._table(one) for one in self.taken if isinstance(one, array)]
        self.source = "\n".join([*self._parts, *tables]) + "\n"

    def name(self, value: "FunctionType | array[int]") -> str:
        if id(value) not in self._names:
            # The benchmark finds the presence detector by its name.
            name = self._names[id(value)] = "admit" if value is admit else f"k{len(self._names)}"
            self._parts.append(self._defining(name, value))
        return self._names[id(value)]

    def _defining(self, name: str, value: "FunctionType | array[int]") -> str:
        if isinstance(value, array):
            self.taken.append(value)
            return ""  # once all that read it are known
        if not f"{value.__module__}.".startswith(f"{self._package}."):
            return f"from {value.__module__} import {value.__name__} as {name}"
        self.taken.append(value)
        node = copy.deepcopy(definition(value))
        node.name = name
        if value not in self._viper:
            node.decorator_list = []
        return ast.unparse(_Shortened(self, value, bool(node.decorator_list)).visit(node))

    def _table(self, values: "array[int]") -> str:
        """Of 16 bits where that is enough, unless viper reads it, which knows only words."""
        is_wide = max(map(abs, values)) >= 1 << 15 or any(
            self._gives_viper(kernel, name)
            for kernel in self.taken
            if isinstance(kernel, FunctionType)
            for name in kernel.__code__.co_names
            if kernel.__globals__.get(name) is values
        )
        name, kind = self.name(values), "i" if is_wide else "h"
        lines = ["from array import array", f"{name} = array({kind!r}, range({len(values)}))"]
        for start in range(0, len(values), _PIECE):
            piece = values[start : start + _PIECE].tolist()
            lines.append(f"{name}[{start}:{start + len(piece)}] = array({kind!r}, {piece})")
        return "\n".join(lines)

    def _gives_viper(self, kernel: object, buffer: str) -> bool:
        """Whether viper may come to read what `kernel` calls `buffer`."""
        if kernel in self._viper or not isinstance(kernel, FunctionType):
            return True
        nodes, names = list(ast.walk(definition(kernel))), {buffer}
        assignments = [node for node in nodes if isinstance(node, ast.Assign)]
        for node in assignments * len(assignments):  # enough for any chain of other names
            if _may_be(node.value, names):
                names.update(map(ast.unparse, node.targets))
        for call in (node for node in nodes if isinstance(node, ast.Call)):
            callee = kernel.__globals__.get(ast.unparse(call.func))
            for index, argument in enumerate(call.args if callee is not ptr32 else ()):
                if _may_be(argument, names):
                    own = callee.__code__.co_varnames[index] if callee else ""
                    if self._gives_viper(callee, own):
                        return True
        return False


def _may_be(node: ast.expr, names: set[str]) -> bool:
    match node:
        case ast.Call(ast.Name("ptr32"), [buffer]):
            return _may_be(buffer, names)
        case ast.IfExp(_, one, other):
            return _may_be(one, names) or _may_be(other, names)
    return isinstance(node, ast.Name) and node.id in names


class _Shortened(ast.NodeTransformer):
    def __init__(self, linked: Linked, kernel: FunctionType, is_viper: bool) -> None:
        self._linked, self._kernel, self._is_viper = linked, kernel, is_viper
        self._locals = {name: f"v{n}" for n, name in enumerate(kernel.__code__.co_varnames)}

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(self._locals[node.arg], node.annotation)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        value = self._kernel.__globals__.get(node.id)
        if node.id in self._locals:
            return ast.Name(self._locals[node.id])
        if isinstance(value, int):
            return ast.Constant(value)
        if node.id in ("ptr32", "micropython") or node.id not in self._kernel.__globals__:
            return node
        if isinstance(value, FunctionType | array):
            return ast.Name(self._linked.name(value))
        self._linked.is_whole = False
        return node

    def visit_Call(self, node: ast.Call) -> Any:
        """Bytecode needs no casts: a buffer stays its array, and a kernel returns an integer."""
        match node:
            case ast.Call(ast.Name("ptr32"), [cast]) | ast.Call(
                ast.Name("int"), [ast.Call() as cast]
            ) if not self._is_viper:
                return self.visit(cast)
        return self.generic_visit(node)
