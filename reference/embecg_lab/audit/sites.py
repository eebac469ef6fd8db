"""The places in the library's source that can go wrong."""

import ast
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from embecg._slots import Within
from embecg_lab.toolchain.sources import is_viper, pointer_names

SAMPLE = (-(2**23), 2**23 - 1)
WORD = (-(2**31), 2**31 - 1)
_SMALL = (-(2**30), 2**30 - 1)
ALLOWED = {
    "value": WORD,  # an operation in viper
    "bytecode": _SMALL,  # an operation or a load in bytecode, where each value is an object
    "object": _SMALL,  # a value that leaves viper
    "shift": (0, 31),
    "divisor": WORD,  # but not 0
}
# The ranges of the other kinds are declared: an "index", or the "run" of a fill or a copy, keeps to
# its slot, a "store" to its slot's range, a "local" to its Within, and an "argument" or a "result"
# to its contract.

_NO_SITES: dict[str, int] = {}
_BUILT_IN = ("int", "ptr32", "range", "bool")
_RUNS = {"fill": (1,), "copy": (1, 3)}  # the arguments at which they start

Extremes = dict[int, tuple[int, int]]
"""The least and the greatest value by site."""


class Site(NamedTuple):
    path: str
    line: int
    kind: str
    node: ast.expr
    slots: frozenset[Any] | None = None  # that an index names: none for a cursor, None for any run
    within: Any = None

    @property
    def place(self) -> str:
        return f"{self.path}:{self.line}"

    @property
    def text(self) -> str:
        return ast.unparse(self.node)


def sites_of(node: ast.AST) -> dict[str, int]:
    """Kind and number of each site at a node. Kept on the node, so that copies have them too."""
    found: dict[str, int] = getattr(node, "sites", _NO_SITES)
    return found


def widen(extremes: dict[Any, tuple[int, int]], key: Any, least: int, most: int) -> None:
    old = extremes.get(key)
    if old is None or least < old[0] or most > old[1]:
        extremes[key] = (min(old[0], least), max(old[1], most)) if old else (least, most)


def assigned_names(node: ast.AST) -> set[str]:
    return _stored(ast.walk(node))


def _stored(nodes: Iterable[ast.AST]) -> set[str]:
    return {one.id for one in nodes if isinstance(one, ast.Name) and isinstance(one.ctx, ast.Store)}


def is_kernel(function: ast.FunctionDef) -> bool:
    """Viper, or bytecode with a kernel's signature."""
    kinds = [one.annotation for one in function.args.args] + [function.returns]
    return is_viper(function) or all(getattr(one, "id", "") in ("int", "ptr32") for one in kinds)


class Finder:
    """Finds the sites of one function. `slots` and `aliases` are what its file can name."""

    def __init__(
        self,
        path: str,
        function: ast.FunctionDef,
        slots: Mapping[str, Any],
        aliases: Mapping[str, Within],
    ) -> None:
        self._path, self._function, self._slots = path, function, slots
        self._nodes = [node for statement in function.body for node in ast.walk(statement)]
        self._parameters = {argument.arg for argument in function.args.args}
        self._variables = self._parameters | _stored(self._nodes)
        self._varying: set[ast.AST] = set()
        for node in reversed(self._nodes):  # each after its parts
            is_variable = getattr(node, "id", None) in self._variables
            if is_variable or not self._varying.isdisjoint(ast.iter_child_nodes(node)):
                self._varying.add(node)
        self._origins: dict[str, list[ast.expr]] = {}  # all that each local is set to
        self._declared: dict[str, Within] = {}
        for node in self._nodes:
            match node:
                case ast.Assign(targets, value):
                    self._note_origin(targets, value)
                case ast.For(target, ast.Call(args=[value, _, *_])):
                    self._note_origin([target], value)
                case ast.AnnAssign(ast.Name(name) as target, annotation, value):
                    self._note_origin([target] if value else [], value or target)
                    if (alias := ast.unparse(annotation).strip("'")) in aliases:
                        self._declared[name] = aliases[alias]

    def _note_origin(self, targets: list[ast.expr], value: ast.expr) -> None:
        for target in targets:
            if isinstance(target, ast.Name):
                self._origins.setdefault(target.id, []).append(value)

    def sites(self) -> Iterator[Site]:
        risks = self._kernel_risks() if is_kernel(self._function) else self._other_risks()
        for node, kind, *more in risks:
            if kind not in ALLOWED or node in self._varying:
                yield Site(self._path, node.lineno, kind, node, *more)

    def _other_risks(self) -> Iterator[Any]:
        """The front door is only watched, for integers that allocate."""
        for node in self._nodes:
            is_load = isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load)
            if is_load or isinstance(node, ast.BinOp):
                yield node, "object"

    def _kernel_risks(self) -> Iterator[Any]:
        viper = is_viper(self._function)
        objects = self._objects()
        operation = "value" if viper else "bytecode"
        for node in self._nodes:
            boxed: list[ast.expr] = []
            match node:
                case ast.BinOp(_, operator, right):
                    yield node, operation
                    if isinstance(operator, ast.LShift | ast.RShift):
                        yield right, "shift"
                    elif isinstance(operator, ast.FloorDiv | ast.Mod):
                        yield right, "divisor"
                case ast.UnaryOp(ast.USub()) | ast.Call(ast.Name("abs")):
                    yield node, operation
                case ast.Subscript(_, index, context):
                    if index in self._varying or isinstance(index, ast.BinOp):
                        yield index, "index", self._named(index)
                    if isinstance(context, ast.Store):
                        yield node, "store"
                    elif not viper:
                        yield node, operation
                case ast.Name(name, ast.Store()) if name in self._declared:
                    yield node, "local", None, self._declared[name]
                case ast.Call(function, arguments) if getattr(function, "id", "") not in _BUILT_IN:
                    boxed = arguments
                    yield from self._call_risks(node)
                case ast.Return(ast.expr() as value):
                    boxed = [value]
                    yield value, "result"
            for value in boxed if viper else ():
                if not _is_object(value, objects):
                    yield value, "object"

    def _call_risks(self, call: ast.Call) -> Iterator[Any]:
        name = getattr(call.func, "id", None)
        if name in _RUNS:
            yield call, "store"
            # A run that constants spell out may cross slots, as from _KEPT to _KEPT_END.
            for at in _RUNS[name]:
                extent = call.args[at], call.args[2 if name == "fill" else 4]
                is_fixed = self._varying.isdisjoint(extent)
                yield extent[0], "run", None if is_fixed else self._named(extent[0])
        elif isinstance(call.func, ast.Subscript) or name in self._variables:
            yield from ((argument, "argument") for argument in call.args[1:])

    def _objects(self) -> tuple[set[str], set[str]]:
        """The variables that hold buffers or other objects, and those whose items do too."""
        kinds = {one.arg: getattr(one.annotation, "id", "") for one in self._function.args.args}
        tables = {name for name, kind in kinds.items() if kind not in ("int", "ptr32")}
        names = tables | pointer_names(self._function)
        for node in self._nodes:
            names |= assigned_names(node) if isinstance(node, ast.Tuple) else set()
        for name, values in self._origins.items():
            if any(_is_object(value, (names, tables)) for value in values):
                names.add(name)
        return names, tables

    def _named(self, index: ast.expr) -> frozenset[Any]:
        """The slots whose constants are terms of an index, or else of the locals in it."""
        return frozenset(
            self._terms(index, self._variables) or self._terms(index, self._parameters)
        )

    def _terms(self, node: ast.expr, closed: set[str]) -> set[Any]:
        match node:
            case ast.BinOp(left, ast.Add(), right) | ast.IfExp(_, left, right):
                return self._terms(left, closed) | self._terms(right, closed)
            case ast.BinOp(left, ast.Sub(), right):
                return self._terms(left, closed) - self._terms(right, closed)
            case ast.Subscript(_, ast.Name(name)) if f"[{name}]" in self._slots:
                return {self._slots[f"[{name}]"]}
            case ast.Name(name) if name in self._slots:
                return {self._slots[name]}
            case ast.Name(name) if name not in closed:
                values = self._origins.get(name, [])
                return set().union(*(self._terms(value, closed | {name}) for value in values))
        return set()


def _is_object(node: ast.expr, objects: tuple[set[str], set[str]]) -> bool:
    match node:
        case ast.Name(name):
            return name in objects[0]
        case ast.Subscript(ast.Name(name)):
            return name in objects[1]
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") == "ptr32"
