"""Takes kernels and tables out of the library's source, where no Python still needs them."""

import ast
from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from typing import Any

from embecg_lab.toolchain.sources import Sources, module_name


class _Module:
    def __init__(self, path: str, source: str) -> None:
        self.source = source
        self.names = vars(import_module(module_name(path)))
        self.body = ast.parse(source).body
        self.used: set[str] = set()

    def defined(self, node: ast.stmt) -> set[int]:
        """The ids of what a function or an assignment defines."""
        match node:
            case ast.FunctionDef(name) | ast.Assign([ast.Name(name)]) if name in self.names:
                return {id(self.names[name])}
            case ast.Assign([ast.Tuple(targets)]):
                return {id(self.names.get(ast.unparse(target))) for target in targets}
        return set()

    def read(self, statement: ast.stmt) -> Iterator[int]:
        """The ids of what a statement refers to. Notes their names as `used`."""
        for node in ast.walk(statement):
            match node:
                case ast.Name(name, ast.Load()):
                    self.used.add(name)
                    yield id(self.names.get(name))
                case ast.Attribute(ast.Name(holder), name):
                    yield id(getattr(self.names.get(holder), name, None))


def stripped(sources: Sources, compiled: Iterable[Any], replaced: Mapping[Any, str]) -> Sources:
    """`compiled` kernels and tables go, and functions in `replaced` give way to its text.

    The modules at the top of the package stay whole: programs and their own kernels call those.
    """
    modules = {path: _Module(path, source) for path, source in sources.items()}
    texts = {id(function): text for function, text in replaced.items()}
    movable = set(map(id, compiled)) | set(texts)
    waiting = [(path, node) for path, module in modules.items() for node in module.body]
    needed: set[int] = set()
    while True:
        kept = []
        for path, node in waiting:
            defined = modules[path].defined(node)
            is_spare = defined and defined <= movable - needed and path.count("/") > 2
            if not is_spare and defined.isdisjoint(texts):
                kept.append((path, node))
        if not kept:
            break
        for path, node in kept:
            waiting.remove((path, node))
            needed.update(modules[path].read(node))
    gone = {node for _, node in waiting}
    return {path: _rewritten(one, gone, movable, texts) for path, one in modules.items()}


def _rewritten(
    module: _Module, gone: set[ast.stmt], movable: set[int], texts: dict[int, str]
) -> str:
    lines = module.source.split("\n")
    for node in reversed(module.body):
        if node in gone:
            text = "".join(texts.get(value, "") for value in module.defined(node))
        elif isinstance(node, ast.ImportFrom):
            node.names = [
                alias
                for alias in node.names
                if (name := alias.asname or alias.name) in module.used
                or id(module.names[name]) not in movable
            ]
            text = ast.unparse(node) if node.names else ""
        else:
            continue
        first = min(part.lineno for part in [node, *getattr(node, "decorator_list", ())]) - 1
        new, length = text.split("\n"), (node.end_lineno or 0) - first
        lines[first : first + length] = new + [""] * (length - len(new))  # keeps the line numbers
    return "\n".join(lines)
