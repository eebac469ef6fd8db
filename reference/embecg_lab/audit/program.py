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
    """A file is read when it is first needed, and only once with `base`."""

    def __init__(self, sources: Sources, base: "Program | None" = None) -> None:
        self.sources = sources
        self.sites: list[Site] = base.sites if base else []
        self._trees: dict[tuple[str, str], ast.Module] = base._trees if base else {}
        self._kernels: dict[tuple[ast.Module, int], ast.FunctionDef] = base._kernels if base else {}
        self.plain = Library(self)

    def source(self, path: str) -> str | None:
        return self.sources.get(f"lib/{path}")

    def tree(self, path: str) -> ast.Module:
        key = path, self.sources[f"lib/{path}"]
        if key not in self._trees:
            self._trees[key] = self._read(*key)
        return self._trees[key]

    def path(self, module: str) -> str | None:
        stem = module.replace(".", "/")
        paths = f"{stem}.py", f"{stem}/__init__.py"
        return next((path for path in paths if self.source(path) is not None), None)

    def layouts(self, module: str) -> list[Layout | Row]:
        path = self.path(module)
        return named_layouts(path, self.sources[f"lib/{path}"]) if path else []

    def kernel(self, function: Any) -> ast.FunctionDef | None:
        code = getattr(function, "__code__", None)
        if code is None or self.source(code.co_filename) is None:
            return None
        return self._kernels.get((self.tree(code.co_filename), code.co_firstlineno))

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

    def _read(self, path: str, text: str) -> ast.Module:
        tree = ast.parse(text, path)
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
                first = min([function.lineno, *(part.lineno for part in function.decorator_list)])
                self._kernels[tree, first] = function
            for site in list(Finder(path, function, *named).sites()):
                vars(site.node).setdefault("sites", {})[site.kind] = len(self.sites)
                self.sites.append(site)
        return tree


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
            exec(_compiled(self._program.tree(path), path, self._rewrite), vars(module))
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
