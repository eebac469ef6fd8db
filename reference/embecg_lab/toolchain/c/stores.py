"""Refuses a kernel that could change a table, which C keeps in memory that cannot be written."""

import ast
from collections.abc import Iterator, Sequence
from typing import Any

from embecg_lab.toolchain.c.kernels import definition
from embecg_lab.toolchain.c.statements import Function

Changed = dict[Any, set[str]]
"""For each kernel, its names for the buffers that it or its callees may store in."""


def check_stores(functions: Sequence[Function]) -> None:
    """`functions` include all that they call."""
    changed: Changed = {function.kernel: set() for function in functions}
    settled = False
    while not settled:
        settled = True
        for function in functions:
            own = changed[function.kernel]
            for node, buffer in _stores(function.kernel, changed):
                name = _name_of(buffer)
                if name not in function.variables and name.lstrip("_") in function.tables:
                    raise function.refuse(node, f"lets the table {name} be changed")
                settled &= name in own
                own.add(name)


def _stores(kernel: Any, changed: Changed) -> Iterator[tuple[ast.AST, ast.expr]]:
    """Each place where a buffer may be stored in, or given to a name that is."""
    for node in ast.walk(definition(kernel)):
        match node:
            case ast.Subscript(buffer, _, ast.Store()):
                yield node, buffer
            case ast.Assign(targets, value):
                if changed[kernel].intersection(map(ast.unparse, targets)):
                    yield node, value
            case ast.AnnAssign(ast.Name(name), _, ast.expr() as value) if name in changed[kernel]:
                yield node, value
            case ast.Call(ast.Name("ptr32")):
                pass
            case ast.Call(function, arguments):
                name = ast.unparse(function)
                is_local = name in kernel.__code__.co_varnames
                callee = None if is_local else kernel.__globals__.get(name)
                for index, argument in enumerate(arguments):
                    # A kernel from the wiring may be any.
                    if not callee or callee.__code__.co_varnames[index] in changed[callee]:
                        yield node, argument


def _name_of(buffer: ast.expr) -> str:
    """Empty for a wire, or for what is no buffer."""
    match buffer:
        case ast.Call(ast.Name("ptr32"), [inner]):
            return _name_of(inner)
    return buffer.id if isinstance(buffer, ast.Name) else ""
