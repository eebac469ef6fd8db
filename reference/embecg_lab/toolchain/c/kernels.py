"""Finds kernels and their source."""

import ast
import linecache
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any

from embecg_lab.errors import InputError
from embecg_lab.toolchain.sources import library_sources, module_name


class Untranslatable(InputError):
    """Code outside the subset that kernels keep to."""

    def __init__(self, kernel: Any, node: Any, reason: str) -> None:
        super().__init__(f"{kernel.__code__.co_filename}:{node.lineno}: {reason}")


@cache
def _tree(filename: str) -> ast.Module:
    return ast.parse("".join(linecache.getlines(filename)), filename)


def definition(kernel: Any) -> ast.FunctionDef:
    for node in _tree(kernel.__code__.co_filename).body:
        if isinstance(node, ast.FunctionDef) and node.name == kernel.__qualname__:
            return node
    place = ast.Pass(lineno=kernel.__code__.co_firstlineno)
    raise Untranslatable(kernel, place, f"{kernel.__qualname__} is no function of its module")


def c_name(kernel: Any) -> str:
    """Its own name after its module's, as in `frames_process` or `contour_wave_edge`."""
    path = kernel.__module__.split(".")
    module = path[2:] if path[0] == "embecg" and len(path) > 2 else path[-1:]
    return "_".join(part.strip("_") for part in (*module, kernel.__name__))


def entry_kernels() -> list[Any]:
    """Those that the library's classes hand on as values: all that a pipeline can be wired to."""
    found: dict[Any, None] = {}
    for path, source in library_sources().items():
        for value in _handed_on(ast.parse(source), import_module(module_name(path))):
            if isinstance(value, FunctionType) and value.__annotations__.get("return") is int:
                found[value] = None
    return list(found)


def _handed_on(tree: ast.Module, module: ModuleType) -> Iterator[object]:
    """What a class reads without calling it, of its module's names and of those it imports."""
    for owner in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        nodes = list(ast.walk(owner))
        called = {node.func for node in nodes if isinstance(node, ast.Call)}
        for node in (node for node in nodes if node not in called):
            match node:
                case ast.Name(name, ast.Load()):
                    yield vars(module).get(name)
                case ast.Attribute(ast.Name(holder), name, ast.Load()):
                    yield getattr(vars(module).get(holder), name, None)
