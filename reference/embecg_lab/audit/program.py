"""The library's source with its sites numbered, and private copies of it to run."""

import ast
import builtins
import pickle
from collections.abc import Callable
from functools import cache, lru_cache
from types import CodeType, ModuleType
from typing import Any

from embecg._slots import Layout, Row
from embecg_lab.audit.sites import Finder, Site, is_kernel, sites_of
from embecg_lab.toolchain.layouts import named_layouts, range_aliases, slot_constants
from embecg_lab.toolchain.sources import Sources, library_sources

_JUDGED_BY_CALL = ("embecg/_viper.py", "fill"), ("embecg/_viper.py", "copy")

Rewrite = Callable[[ast.Module, str], ast.AST]


class Program:
    def __init__(self, sources: Sources, base: "Program | None" = None) -> None:
        """Files that `base` has too are not read again."""
        self.sources = sources
        self.sites: list[Site] = list(base.sites) if base else []
        self.trees: dict[str, ast.Module] = {}
        self._kernels: dict[tuple[str, int], ast.FunctionDef] = {}
        for name, text in sources.items():
            path = name.removeprefix("lib/")
            if base and base.sources.get(name) == text:
                self.trees[path] = base.trees[path]
                self._kernels |= {k: one for k, one in base._kernels.items() if k[0] == path}
            else:
                self._read(path, text)
        self.plain = Library(self)

    def path(self, module: str) -> str | None:
        stem = module.replace(".", "/")
        return next((p for p in (f"{stem}.py", f"{stem}/__init__.py") if p in self.trees), None)

    def layouts(self, module: str) -> list[Layout | Row]:
        path = self.path(module)
        return named_layouts(path, self.sources[f"lib/{path}"]) if path else []

    def kernel(self, function: Any) -> ast.FunctionDef | None:
        code = getattr(function, "__code__", None)
        return self._kernels.get((code.co_filename, code.co_firstlineno)) if code else None

    def kernel_sites(self, *kernels: Any) -> set[int]:
        """In these kernels and in all that they call, but for results."""
        sites: set[int] = set()
        waiting, done = list(kernels), set()
        while waiting:
            function = waiting.pop()
            definition = self.kernel(function)
            if definition is None or definition in done:
                continue
            done.add(definition)
            for node in ast.walk(definition):
                sites |= {site for kind, site in sites_of(node).items() if kind != "result"}
                if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
                    waiting.append(function.__globals__.get(node.func.id))
        return sites

    def result_sites(self, kernel: Any) -> set[int]:
        nodes = ast.walk(self.kernel(kernel) or ast.Pass())
        return {sites_of(node)["result"] for node in nodes if "result" in sites_of(node)}

    def _read(self, path: str, text: str) -> None:
        tree = self.trees[path] = ast.parse(text, path)
        named = slot_constants(path, text), range_aliases(tree)
        classes = [node for node in tree.body if isinstance(node, ast.ClassDef)]
        for function in (*tree.body, *(node for one in classes for node in one.body)):
            if (
                not isinstance(function, ast.FunctionDef)
                or (path, function.name) in _JUDGED_BY_CALL
            ):
                continue
            _SpellOutAssignments().visit(function)
            if is_kernel(function):
                first = min(part.lineno for part in (function, *function.decorator_list))
                self._kernels[path, first] = function
            for site in list(Finder(path, function, *named).sites()):
                vars(site.node).setdefault("sites", {})[site.kind] = len(self.sites)
                self.sites.append(site)


@cache
def _installed_program() -> Program:
    return Program(library_sources())


def load_program(sources: Sources | None = None) -> Program:
    return _installed_program() if sources is None else Program(sources, _installed_program())


class Library:
    """A copy of embecg apart from the imported one. `rewrite` may change a tree to call `hooks`."""

    def __init__(
        self,
        program: Program,
        rewrite: Rewrite | None = None,
        hooks: dict[str, Any] | None = None,
    ) -> None:
        self._program, self._rewrite = program, rewrite
        self._modules: dict[str, ModuleType] = {}
        self.builtins = vars(builtins) | {"__import__": self._import} | (hooks or {})

    def module(self, name: str = "embecg") -> Any:
        if name not in self._modules:
            parent, _, child = name.rpartition(".")
            if parent:
                self.module(parent)
        if name not in self._modules:  # the parent may have imported it
            path = self._program.path(name)
            if path is None:
                raise ModuleNotFoundError(f"No module named {name!r}")
            module = self._modules[name] = ModuleType(name)
            vars(module)["__builtins__"] = self.builtins
            exec(_compiled(self._program.trees[path], path, self._rewrite), vars(module))
            if parent:
                setattr(self._modules[parent], child, module)
        return self._modules[name]

    def _import(
        self, name: str, scope: Any = None, local: Any = None, names: Any = (), level: int = 0
    ) -> Any:
        if name.partition(".")[0] != "embecg":
            return __import__(name, scope, local, names, level)
        module = self.module(name)
        for child in names or ():
            if not hasattr(module, child) and self._program.path(f"{name}.{child}"):
                self.module(f"{name}.{child}")
        return module if names else self.module()


@lru_cache(maxsize=512)
def _compiled(tree: Any, path: str, rewrite: Rewrite | None) -> CodeType:
    if rewrite:
        tree = ast.fix_missing_locations(rewrite(_copied(tree), path))
    return compile(tree, path, "exec")


def filled_in(template: str, *values: ast.expr) -> Any:
    """The expression `template`, with `values` in the places of A, B and so on."""

    class Fill(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.AST:
            index = "ABC".find(node.id)
            return values[index] if index >= 0 else node

    tree = ast.parse(template, mode="eval").body
    for node in ast.walk(tree):
        ast.copy_location(node, values[0])
    return Fill().visit(tree)


def _copied(node: ast.AST) -> Any:
    return pickle.loads(pickle.dumps(node))  # several times quicker than deepcopy


class _SpellOutAssignments(ast.NodeTransformer):
    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        loaded = _copied(node.target)
        loaded.ctx = ast.Load()
        value = ast.copy_location(ast.BinOp(loaded, node.op, node.value), node)
        return ast.copy_location(ast.Assign([node.target], value), node)
