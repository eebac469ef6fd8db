"""The board's source files, and the forms that other interpreters need them in."""

import ast
import re
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import embecg

_CASTS = ("ptr8", "ptr32")

Sources = dict[str, str]
"""Source text by path in a board's file system."""

_HOST_ONLY = ("layout.py", "_slots.py")
_PRIVATE = re.compile(r"_(?!_|CODE$)\w+")  # a unit's _CODE is read from outside


def package_sources(package: Path) -> Sources:
    return {
        f"lib/{path.relative_to(package.parent).as_posix()}": path.read_text(encoding="utf-8")
        for path in sorted(package.rglob("*.py"))
        if path.name not in _HOST_ONLY
    }


def library_sources() -> Sources:
    return package_sources(Path(embecg.__file__).parent)


def module_name(path: str) -> str:
    return path.removeprefix("lib/").removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def is_viper(node: ast.AST) -> bool:
    decorators = node.decorator_list if isinstance(node, ast.FunctionDef) else []
    return any(ast.unparse(decorator) == "micropython.viper" for decorator in decorators)


def pointer_names(function: ast.FunctionDef) -> set[str]:
    """The arguments and locals of a kernel that are ptr32."""
    names = {
        argument.arg
        for argument in function.args.args
        if argument.annotation and ast.unparse(argument.annotation) == "ptr32"
    }
    for node in ast.walk(function):
        if isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("ptr32("):
            names |= {ast.unparse(target) for target in node.targets}
    return names


def without_host_parts(source: str) -> str:
    """Blanks what a board never runs, for it keeps all code and every name in RAM.

    That is the `formats` methods, and the imports that serve only types or the compiler.
    """
    tree, lines = ast.parse(source), source.split("\n")
    looked_up = set(_looked_up(tree))
    for node in ast.walk(tree):
        match node:
            # _viper's own is indented, and stays: a program on the board imports `const` from it.
            case ast.ImportFrom(
                "embecg._viper" | "embecg_board._bytes" | "micropython", col_offset=0
            ):
                node.names = [one for one in node.names if (one.asname or one.name) in looked_up]
                text = ast.unparse(node) if node.names else "pass"
            case (
                ast.FunctionDef("formats")
                | ast.If(ast.Name("TYPE_CHECKING"), orelse=[])
                | ast.Assign([ast.Name("TYPE_CHECKING")])
            ):
                text = "pass"
            case _:
                continue
        last = node.end_lineno or node.lineno
        before, after = (
            lines[node.lineno - 1][: node.col_offset],
            lines[last - 1][node.end_col_offset :],
        )
        blank = [""] * (last - node.lineno)  # keeps the line numbers
        lines[node.lineno - 1 : last] = [before + text + after, *blank]
    return "\n".join(lines)


def _looked_up(node: ast.AST, in_viper: bool = False) -> Iterator[str]:
    """The names that code reads as it runs. MicroPython's compiler sees to the others."""
    in_viper = in_viper or is_viper(node)
    if isinstance(node, ast.Name) and node.id != "const" and not (in_viper and node.id in _CASTS):
        yield node.id
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns") and not (in_viper and field == "decorator_list"):
            for child in value if isinstance(value, list) else [value]:
                yield from _looked_up(child, in_viper) if isinstance(child, ast.AST) else ()


def with_short_names(source: str) -> str:
    """Calls a module's private functions and values _0, _1 and so on, which all modules share."""
    tree = ast.parse(source)
    own = []
    for statement in tree.body:
        match statement:
            case ast.Assign(value=ast.Call(ast.Name("const"))):
                pass
            case ast.FunctionDef(name) | ast.Assign([ast.Name(name)]) if _PRIVATE.fullmatch(name):
                own.append(name)
    short = {name: f"_{number}" for number, name in enumerate(own)}
    places = [
        (node.lineno, node.col_offset, node.id)
        for node in ast.walk(tree)
        if isinstance(node, ast.Name)
    ] + [
        (node.lineno, node.col_offset + len("def "), node.name)
        for node in tree.body
        if isinstance(node, ast.FunctionDef)
    ]
    lines = source.encode().split(b"\n")  # in place: unparsed, `a, b = c, d` would allocate
    for number, column, name in sorted(places, reverse=True):
        if name in short:
            line = lines[number - 1]
            lines[number - 1] = line[:column] + short[name].encode() + line[column + len(name) :]
    return b"\n".join(lines).decode()


def as_bytecode(source: str) -> str:
    """With viper and native code switched off."""
    return re.sub(r"@micropython\.(viper|native)\n", "\n", source)


def with_signed_loads(source: str) -> str:
    """For 64-bit viper, whose ptr32 loads are unsigned."""
    if "@micropython.viper" not in source:
        return source
    # Only kernels are rewritten: elsewhere, unparsing would turn `a, b = c, d` into an allocation.
    lines = source.split("\n")
    kernels = [node for node in ast.walk(ast.parse(source)) if is_viper(node)]
    for node in sorted(cast(list[ast.FunctionDef], kernels), key=lambda node: -node.lineno):
        first, last, indent = node.decorator_list[0].lineno, node.end_lineno, " " * node.col_offset
        text = ast.unparse(ast.fix_missing_locations(_SignExtend(pointer_names(node)).visit(node)))
        lines[first - 1 : last] = [indent + line for line in text.split("\n")]
    return "\n".join(lines)


class _SignExtend(ast.NodeTransformer):
    def __init__(self, pointers: set[str]) -> None:
        self._pointers = pointers

    def _is_word(self, node: ast.AST) -> bool:
        return (
            isinstance(node, ast.Subscript)
            and isinstance(node.value, ast.Name)
            and node.value.id in self._pointers
        )

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        if self._is_word(node) and isinstance(node.ctx, ast.Load):
            top = ast.BinOp(node, ast.LShift(), ast.Constant(32))
            return ast.BinOp(top, ast.RShift(), ast.Constant(32))
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if not self._is_word(node.target):
            return self.generic_visit(node)
        old = ast.parse(ast.unparse(node.target), mode="eval").body
        return self.generic_visit(ast.Assign([node.target], ast.BinOp(old, node.op, node.value)))
