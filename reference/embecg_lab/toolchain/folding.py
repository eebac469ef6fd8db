"""Makes one module of the core, and of each method's folder: a module costs a board 300 bytes.

It is for builds whose kernels have left their files, so that little is left in each.
"""

import ast
from importlib import import_module

from embecg_lab.toolchain.sources import Sources, module_name, without_host_parts

FOLDED = "# Folded from several files.\n"


def folded(sources: Sources) -> Sources:
    """A folder's other files then only hand on its names, and no source imports them."""
    sources = dict(sources)
    packages = {module_name(path) for path in sources if path.endswith("/__init__.py")}
    for package in sorted(one for one in packages if "." in one and _is_a_unit(one)):
        inside = f"lib/{package.replace('.', '/')}/"
        files = {module_name(path): path for path in sources if path.startswith(inside)}
        folder = _Folder(package, {name: sources[path] for name, path in files.items()})
        outside, members = {}, files.keys() - {package}
        for path in sorted(sources.keys() - files.values()):
            outside[path] = sources[path]
            for member in sorted(members):
                if (opening := f"from {member} import ") in sources[path]:
                    folder.take(member)
                    outside[path] = outside[path].replace(opening, f"from {package} import ")
                name = member.removeprefix(f"{package}.")
                whole = f"from {package} import {name}\n"
                outside[path] = outside[path].replace(whole, f"import {package} as {name}\n")
        if not folder.has_clash:
            sources |= outside | {files[name]: f"from {package} import *\n" for name in members}
            sources[files[package]] = FOLDED + "\n".join(folder.statements) + "\n"
    return sources


def _is_a_unit(package: str) -> bool:
    return not hasattr(import_module(package), "METHODS")


class _Folder:
    """Its `statements` are those of __init__.py, with each file in the place of its import."""

    def __init__(self, package: str, texts: dict[str, str]) -> None:
        self._texts = dict(texts)
        self._members = set(texts)
        # Importing a file would give its name a new meaning.
        self._meanings = {name.removeprefix(f"{package}."): "a file" for name in texts}
        self.statements: list[str] = []
        self.has_clash = False  # whether one name has two meanings
        self.take(package)

    def take(self, module: str) -> None:
        if module not in self._texts:
            return
        inlined = _Inlined(module)
        for node in ast.parse(without_host_parts(self._texts.pop(module))).body:
            match node:
                case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"))) if name[0] == "_":
                    inlined.constants.add(name)
                case ast.ImportFrom(str(origin), names) if origin in self._members:
                    self.take(origin)
                    for one in names:
                        if f"{origin}.{one.name}" in self._members:
                            self.take(f"{origin}.{one.name}")
                            inlined.modules.add(one.asname or one.name)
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

    def __init__(self, module: str) -> None:
        self._module = module
        self.constants: set[str] = set()
        self.modules: set[str] = set()

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in self.constants:
            return ast.Constant(getattr(import_module(self._module), node.id))
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if ast.unparse(node.value) in self.modules:
            return ast.Name(node.attr)
        return self.generic_visit(node)
