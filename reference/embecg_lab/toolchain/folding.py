"""Makes one module of files that are loaded together: a module costs a board 300 bytes.

Those are the core, each method's folder, the top of the library, and parts of the firmware. It is
for builds whose kernels have left their files, so that little is left in each.
"""

import ast
import re
from collections.abc import Collection
from functools import cache
from importlib import import_module

from embecg import Pipeline
from embecg.analysis.module import Module
from embecg.delineators.delineator import Delineator
from embecg.detectors.detector import Detector
from embecg_lab.toolchain.sources import Sources, library_sources, module_name, without_host_parts

FOLDED = "# Folded from several files.\n"
_TOP, _TOP_FILE = "embecg", "lib/embecg/__init__.py"
# Files that a program may reach without importing them, as in `embecg.beats.RR_MS`.
_ATTRIBUTES = ("beats", "pipeline", "queue", "registry", "setup")
_LOADED_TOGETHER = {"outputs": ("serial",), "loop": ("sampler", "session", "watchdog")}


def folded(sources: Sources) -> Sources:
    """The files that were folded in only hand on their names, and no source imports them."""
    modules = {module_name(path) for path in sources}
    packages = {module_name(path) for path in sources if path.endswith("/__init__.py")}
    for package in sorted(one for one in packages if one.startswith(f"{_TOP}.")):
        if _is_a_unit(package):
            members = {name for name in modules if name.startswith(f"{package}.")}
            sources = _with_folded(sources, package, members)
    sources = dict(_with_folded(sources, _TOP, _used_at_the_top()))
    if sources[_TOP_FILE].startswith(FOLDED):
        sources[_TOP_FILE] += "".join(f"import {_TOP} as {name}\n" for name in _ATTRIBUTES)
    return sources


def folded_program(sources: Sources) -> Sources:
    """The firmware's files, for a folded library."""
    sources = {path: _redirected(text, _TOP, _used_at_the_top()) for path, text in sources.items()}
    for first, others in _LOADED_TOGETHER.items():
        members = [f"embecg_board.{name}" for name in others]
        sources = _with_folded(sources, f"embecg_board.{first}", members)
    return sources


@cache
def _used_at_the_top() -> frozenset[str]:
    """The modules there that the library itself imports, and the methods' base classes."""
    sources = library_sources()
    imported = re.findall(rf"^from {_TOP}(?:\.| import )(\w+)", "\n".join(sources.values()), re.M)
    own = {f"{_TOP}.{name}" for name in imported if f"lib/{_TOP}/{name}.py" in sources}
    return frozenset(own | {base.__module__ for base in (Detector, Delineator, Module)})


def _with_folded(sources: Sources, package: str, members: Collection[str]) -> Sources:
    """`members` go into `package`, which may be any module, unless a name has two meanings."""
    paths = {module_name(path): path for path in sources}
    own = {name: sources[paths[name]] for name in (package, *members)}
    outside = {path: text for path, text in sources.items() if module_name(path) not in own}
    folder = _Folder(package, own)
    if package == _TOP:  # the pipeline imports the core, which needs the others to be there
        order = [*sorted(set(members) - {Pipeline.__module__}), package]
    else:
        imports = "\n".join(outside.values())
        order = [package, *sorted(name for name in members if f"from {name} import " in imports)]
    for module in order:
        folder.take(module)
    if folder.has_clash:
        return sources
    return {
        **{path: _redirected(text, package, members) for path, text in outside.items()},
        **{paths[name]: f"from {package} import *\n" for name in members},
        paths[package]: FOLDED + "\n".join(folder.statements) + "\n",
    }


def _redirected(source: str, package: str, members: Collection[str]) -> str:
    """Imports from `members` become imports from their `package`, on the same lines."""

    def from_package(statement: re.Match[str]) -> str:
        names = statement[1].split(", ")
        files = [name for name in names if f"{package}.{name}" in members]
        others = ", ".join(name for name in names if name not in files)
        steps = [f"from {package} import {others}"] if others else []
        return "; ".join(steps + [f"import {package} as {name}" for name in files])

    source = re.sub(
        rf"from {re.escape(package)} import ([\w, ]*\w)$", from_package, source, flags=re.M
    )
    for member in members:
        if f"from {member} import " in source:
            source = without_host_parts(source)  # which knows imports by their present names
            source = source.replace(f"from {member} import ", f"from {package} import ")
    return source


def _is_a_unit(package: str) -> bool:
    return not hasattr(import_module(package), "METHODS")


class _Folder:
    """Its `statements` are those of the files taken, with each file in the place of its import."""

    def __init__(self, package: str, texts: dict[str, str]) -> None:
        self._texts = dict(texts)
        self._members = set(texts)
        # Importing a file would give its name a new meaning.
        self._meanings = {name.removeprefix(f"{package}."): "a file" for name in texts}
        self.statements: list[str] = []
        self.has_clash = False  # whether one name has two meanings

    def take(self, module: str) -> None:
        if module not in self._texts:
            return
        inlined = _Inlined()
        for node in ast.parse(without_host_parts(self._texts.pop(module))).body:
            match node:
                case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])) if (
                    name[0] == "_"
                ):
                    inlined.constants[name] = eval(ast.unparse(value), dict(inlined.constants))
                case ast.Assign([ast.Name("__all__")]):
                    pass  # it would limit what the other files hand on
                case ast.ImportFrom(str(origin), names) if origin in self._members:
                    self.take(origin)
                    for one in names:
                        if f"{origin}.{one.name}" in self._members:
                            self.take(f"{origin}.{one.name}")
                            inlined.modules.add(one.asname or one.name)
                        elif origin == _TOP:  # a sub-package
                            self._add(f"from {origin} import {one.name}", [one.name])
                        elif one.asname:
                            self._add(f"{one.asname} = {one.name}", [one.asname])
                case ast.Import(names) | ast.ImportFrom(names=names):
                    for one in names:
                        node.names = [one]
                        self._add(ast.unparse(node), [one.asname or one.name])
                case ast.FunctionDef(name) | ast.ClassDef(name):
                    self._add(ast.unparse(inlined.visit(node)), [name])
                case _:
                    found = (one for one in ast.walk(node) if isinstance(one, ast.Name))
                    stored = [one.id for one in found if isinstance(one.ctx, ast.Store)]
                    self._add(ast.unparse(inlined.visit(node)), stored)

    def _add(self, statement: str, names: list[str]) -> None:
        meanings = {self._meanings.get(name) for name in names}
        if meanings != {statement}:
            self.has_clash |= bool(meanings - {None})
            self._meanings |= dict.fromkeys(names, statement)
            self.statements.append(statement)


class _Inlined(ast.NodeTransformer):
    """A file's own constants as numbers, and `file.name` as `name`."""

    def __init__(self) -> None:
        self.constants: dict[str, int] = {}
        self.modules: set[str] = set()

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in self.constants:
            return ast.Constant(self.constants[node.id])
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        """`a, b = c, d` stays without the brackets of `unparse`, with which it would allocate."""
        self.generic_visit(node)
        if isinstance(node.value, ast.Tuple) and isinstance(node.targets[0], ast.Tuple):
            node.value = ast.Name(ast.unparse(node.value)[1:-1])
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if ast.unparse(node.value) in self.modules:
            return ast.Name(node.attr)
        return self.generic_visit(node)
