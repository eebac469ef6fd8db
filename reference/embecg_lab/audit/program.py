"""The library's source, the places in it that can go wrong, and private copies of it to run."""

import ast
import builtins
import pickle
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from embecg_lab.toolchain.sources import Sources, is_viper, library_sources, pointer_names

SAMPLE = (-(2**23), 2**23 - 1)
WORD = (-(2**31), 2**31 - 1)
ALLOWED = {
    "value": WORD,
    "object": (-(2**30), 2**30 - 1),
    "shift": (0, 31),
    "index": (0, WORD[1]),  # the upper end is the buffer's
    "divisor": WORD,  # but not 0
}
_NO_SITES: dict[str, int] = {}
_CASTS = ("int", "ptr32", "range", "bool")

Rewrite = Callable[[ast.Module, str], ast.AST]


class Site(NamedTuple):
    """An expression, and which of ALLOWED it must keep to."""

    path: str
    line: int
    function: str
    kind: str
    text: str
    in_kernel: bool

    @property
    def place(self) -> str:
        return f"{self.path}:{self.line}"


def sites_of(node: ast.AST) -> dict[str, int]:
    """Kind and number of each site at a node. Kept on the node, so that copies have them too."""
    found: dict[str, int] = getattr(node, "sites", _NO_SITES)
    return found


class Program:
    def __init__(self, sources: Sources, base: "Program | None" = None) -> None:
        """Files that `base` has too are not read again."""
        self.sources = sources
        self.sites: list[Site] = list(base.sites) if base else []
        self.trees: dict[str, ast.Module] = {}
        self._functions: dict[tuple[str, int], ast.FunctionDef] = {}
        self._functions |= base._functions if base else {}
        for name, text in sources.items():
            path = name.removeprefix("lib/")
            if base and base.sources.get(name) == text:
                self.trees[path] = base.trees[path]
                continue
            tree = self.trees[path] = ast.parse(text, path)
            for node in list(ast.walk(tree)):
                if isinstance(node, ast.FunctionDef):
                    first = min([node.lineno, *(part.lineno for part in node.decorator_list)])
                    self._functions[path, first] = node
                    self._number_sites(path, node)
        self.plain = Library(self)

    def definition(self, function: Any) -> ast.FunctionDef | None:
        code = getattr(function, "__code__", None)
        return self._functions.get((code.co_filename, code.co_firstlineno)) if code else None

    def kernel_sites(self, *kernels: Any) -> set[int]:
        """In these functions and in all that they call."""
        sites: set[int] = set()
        waiting, done = list(kernels), set()
        while waiting:
            function = waiting.pop()
            definition = self.definition(function)
            if definition is None or definition in done:
                continue
            done.add(definition)
            for node in ast.walk(definition):
                sites |= {site for site in sites_of(node).values() if self.sites[site].in_kernel}
                if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
                    waiting.append(function.__globals__.get(node.func.id))
        return sites

    def _number_sites(self, path: str, function: ast.FunctionDef) -> None:
        viper = is_viper(function)
        if viper:
            _SpellOutAssignments().visit(function)
        variables = {argument.arg for argument in function.args.args} | assigned_names(function)
        for node, kind in _kernel_risks(function) if viper else _bytecode_risks(function):
            if any(_varies(part, variables) for part in ast.walk(node)):
                vars(node).setdefault("sites", {})[kind] = len(self.sites)
                text = ast.unparse(node)
                self.sites.append(Site(path, node.lineno, function.name, kind, text, viper))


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
        self._trees, self._rewrite = program.trees, rewrite
        self._modules: dict[str, ModuleType] = {}
        self._builtins = vars(builtins) | {"__import__": self._import} | (hooks or {})

    def module(self, name: str = "embecg") -> Any:
        if name not in self._modules:
            parent, _, child = name.rpartition(".")
            if parent:
                self.module(parent)
        if name not in self._modules:  # the parent may have imported it
            path = self._path(name)
            if path is None:
                raise ModuleNotFoundError(f"No module named {name!r}")
            module = self._modules[name] = ModuleType(name)
            vars(module)["__builtins__"] = self._builtins
            exec(_compiled(self._trees[path], path, self._rewrite), vars(module))
            if parent:
                setattr(self._modules[parent], child, module)
        return self._modules[name]

    def _path(self, name: str) -> str | None:
        stem = name.replace(".", "/")
        return next((p for p in (f"{stem}.py", f"{stem}/__init__.py") if p in self._trees), None)

    def _import(
        self, name: str, scope: Any = None, local: Any = None, names: Any = (), level: int = 0
    ) -> Any:
        if name.partition(".")[0] != "embecg":
            return __import__(name, scope, local, names, level)
        module = self.module(name)
        for child in names or ():
            if not hasattr(module, child) and self._path(f"{name}.{child}"):
                self.module(f"{name}.{child}")
        return module if names else self.module()


@lru_cache(maxsize=512)
def _compiled(tree: Any, path: str, rewrite: Rewrite | None) -> CodeType:
    if rewrite:
        tree = ast.fix_missing_locations(rewrite(_copied(tree), path))
    return compile(tree, path, "exec")


def assigned_names(node: ast.AST) -> set[str]:
    return {
        part.id
        for part in ast.walk(node)
        if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store)
    }


def _copied(node: ast.AST) -> Any:
    return pickle.loads(pickle.dumps(node))  # several times quicker than deepcopy


def as_loaded(target: ast.expr) -> Any:
    loaded = _copied(target)
    loaded.ctx = ast.Load()
    return loaded


def spelled_out(node: ast.AugAssign) -> ast.Assign:
    value = ast.copy_location(ast.BinOp(as_loaded(node.target), node.op, node.value), node)
    return ast.copy_location(ast.Assign([node.target], value), node)


class _SpellOutAssignments(ast.NodeTransformer):
    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        return spelled_out(node)


def _varies(node: ast.AST, variables: set[str]) -> bool:
    return isinstance(node, ast.Name) and node.id in variables


def _kernel_risks(function: ast.FunctionDef) -> Iterator[tuple[ast.expr, str]]:
    pointers = pointer_names(function)
    not_integers = pointers | _object_names(function)
    for node in ast.walk(function):
        boxed: list[ast.expr] = []
        if isinstance(node, ast.BinOp):
            yield node, "value"
            if isinstance(node.op, ast.LShift | ast.RShift):
                yield node.right, "shift"
            elif isinstance(node.op, ast.FloorDiv | ast.Mod):
                yield node.right, "divisor"
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            yield node, "value"
        elif isinstance(node, ast.Subscript) and ast.unparse(node.value) in pointers:
            yield node.slice, "index"
        elif isinstance(node, ast.Call) and ast.unparse(node.func) not in _CASTS:
            boxed = node.args
        elif isinstance(node, ast.Return) and node.value:
            boxed = [node.value]
        for value in boxed:
            text = ast.unparse(value)
            if text not in not_integers and not text.startswith("ptr32("):
                yield value, "object"


def _object_names(function: ast.FunctionDef) -> set[str]:
    """The variables of a kernel that hold Python objects."""
    names = {
        argument.arg
        for argument in function.args.args
        if argument.annotation is None or ast.unparse(argument.annotation) != "int"
    }
    for node in ast.walk(function):
        if isinstance(node, ast.Tuple):
            names |= assigned_names(node)
    return names


def _bytecode_risks(function: ast.FunctionDef) -> Iterator[tuple[ast.expr, str]]:
    """Outside viper every integer is an object."""
    for node in (part for statement in function.body for part in ast.walk(statement)):
        if isinstance(node, ast.BinOp) or (
            isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load)
        ):
            yield node, "object"
        elif isinstance(node, ast.AugAssign):
            yield node.target, "object"
