"""A kernel as a C function."""

import ast
import copy
import re
import textwrap
from typing import Any

from embecg_lab.toolchain.c.expressions import (
    SUM,
    Expressions,
    Kind,
    calls,
    local_name,
    parameters,
    touches_memory,
)
from embecg_lab.toolchain.c.kernels import c_name, definition

Lines = list[str]
_COMPOUND = {ast.Add: "+=", ast.Sub: "-=", ast.Mult: "*=", ast.RShift: ">>=", ast.BitOr: "|="}


def signature(kernel: Any) -> str:
    declared = [kind.value.format(local_name(name)) for name, kind in parameters(kernel).items()]
    return f"static int32_t {c_name(kernel)}({', '.join(declared) or 'void'})"


def comment(text: str | None) -> Lines:
    if not text:
        return []
    body = textwrap.indent(text.replace("*/", "* /").replace("/*", "/ *"), "   ").strip()
    return f"/* {body} */".split("\n")


class Function(Expressions):
    """Its `text`, and what that refers to."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel)
        self._node = definition(kernel)
        about = ast.get_docstring(self._node)
        statements = self._node.body[bool(about) :]
        if not statements or not _ends(statements[-1]):
            raise self.refuse(self._node.body[-1], "must be followed by a return")
        known = -1
        while known < len(self.not_flags):  # until it is settled which locals are always 0 or 1
            known, self.temporaries = len(self.not_flags), []
            body = self._block(statements)
        lines = [
            *comment(about),
            signature(kernel),
            "{",
            *_indented(self._locals(body)),
            *body,
            "}",
        ]
        self.text = "\n".join(lines)

    def _locals(self, body: Lines) -> Lines:
        given = parameters(self.kernel)
        own = {name: kind for name, kind in self.variables.items() if name not in given}
        integers = [local_name(name) for name, kind in own.items() if kind is Kind.INT]
        words = set(re.findall(r"\w+", " ".join(body)))
        listed = ", ".join(f"{name}=0" for name in integers + self.temporaries if name in words)
        lines = textwrap.wrap(f"int32_t {listed};", 80, subsequent_indent="    ") if listed else []
        lines = [line.replace("=", " = ") for line in lines]
        for name, kind in own.items():
            if kind is not Kind.INT:
                lines.append(f"{kind.value.format(local_name(name))} = {{0}};")
        read = {node.id for node in _names(self._node, ast.Load)} | {"_"}
        return lines + [f"(void){local_name(name)};" for name in self.variables if name not in read]

    def _block(self, statements: list[ast.stmt]) -> Lines:
        return _indented([line for node in statements for line in self._statement(node)])

    def _statement(self, node: ast.stmt) -> Lines:
        match node:
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                return self._assign([target], value)
            case ast.Assign(targets, value):
                return self._assign(targets, value)
            case ast.AugAssign():
                return self._update(node)
            case ast.Expr(ast.Call() as call):
                return [f"{self.integer(call).text};"]
            case ast.If(test, body, orelse):
                lines = [f"if ({self.test(test).text}) {{", *self._block(body)]
                if len(orelse) == 1 and isinstance(orelse[0], ast.If):
                    first, *rest = self._statement(orelse[0])
                    return [*lines, f"}} else {first}", *rest]
                return [*lines, *(["} else {", *self._block(orelse)] if orelse else []), "}"]
            case ast.While(test, body, []):
                return [f"while ({self.test(test).text}) {{", *self._block(body), "}"]
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), [_, *_] as limits, []), _, []):
                return self._count(node, name, limits)
            case ast.Return(ast.expr() as value):
                return [f"return {self.integer(value).text};"]
            case ast.Break() | ast.Continue():
                return [f"{ast.unparse(node)};"]
            case ast.Pass():
                return []
        raise self.refuse(node)

    def _assign(self, targets: list[ast.expr], value: ast.expr) -> Lines:
        code = self.value(value)
        text, lines = code.text, []
        # Python takes the value first, and then each target from left to right.
        indexes = [target.slice for target in targets if isinstance(target, ast.Subscript)]
        if any(map(calls, indexes)):
            raise self.refuse(targets[0], "has a call in its index")
        shared = len(targets) > 1 and not isinstance(value, ast.Constant)
        if shared or (calls(value) and any(map(touches_memory, indexes))):
            text = self.temporary()
            lines = [f"{text} = {self.integer(value).text};"]
        for target in targets:
            if isinstance(target, ast.Name):
                self._declare(target, code.kind, code.is_flag)
            elif not isinstance(target, ast.Subscript) or code.kind is not Kind.INT:
                raise self.refuse(target, "is neither a variable nor a word to take an integer")
            lines.append(f"{self.value(target).text} = {text};")
        return lines

    def _declare(self, target: ast.Name, kind: Kind, is_flag: bool) -> None:
        if self.variables.setdefault(target.id, kind) is not kind:
            raise self.refuse(target, "changes its type")
        if not is_flag:
            self.not_flags.add(target.id)

    def _update(self, node: ast.AugAssign) -> Lines:
        old: Any = copy.copy(node.target)
        old.ctx = ast.Load()
        new = ast.copy_location(ast.BinOp(old, node.op, node.value), node)
        lines = self._assign([node.target], new)
        if not calls(node.value):
            if sign := _COMPOUND.get(type(node.op)):
                return [f"{self.value(old).text} {sign} {self.integer(node.value).text};"]
        elif isinstance(old, ast.Subscript) and touches_memory(old.slice):
            raise self.refuse(node, "has an index that the call could change")
        return lines

    def _count(self, node: ast.For, name: str, limits: list[ast.expr]) -> Lines:
        filled = limits if len(limits) > 1 else [ast.Constant(0), *limits]
        start, stop, step = [*filled, ast.Constant(1)][:3]
        if len(limits) > 3 or not self._is_constant(step) or calls(start):
            raise self.refuse(node.iter, "needs a constant step, and no call in its start")
        stride = eval(ast.unparse(step), self.kernel.__globals__)
        if not stride:
            raise self.refuse(node.iter, "has no step")
        opening, end = self.integer(start).text, self.integer(stop).within(SUM)
        if not self._is_constant(stop):  # range() takes it once
            end = self.temporary()
            opening += f", {end} = {self.integer(stop).text}"
        assert isinstance(node.target, ast.Name)
        self._declare(node.target, Kind.INT, False)
        counter, body = local_name(name), self._block(node.body)
        if self._escapes(node, name):
            counter = self.temporary()
            body = [f"    {local_name(name)} = {counter};", *body]
        advance = f"{counter}++" if stride == 1 else f"{counter} += {self.integer(step).text}"
        order = "<" if stride > 0 else ">"
        return [f"for ({counter} = {opening}; {counter} {order} {end}; {advance}) {{", *body, "}"]

    def _is_constant(self, node: ast.expr) -> bool:
        self.integer(node)
        names = {part.id for part in _names(node, ast.Load)}
        return not touches_memory(node) and names.isdisjoint(self.variables)

    def _escapes(self, loop: ast.For, name: str) -> bool:
        """Whether a C counter, which ends one step further and may be set, could be told apart."""
        if _sets(loop, name) or any(part.id == name for part in _names(loop.iter, ast.Load)):
            return True
        loops = (node for node in ast.walk(self._node) if isinstance(node, ast.For))
        own = (one for one in loops if ast.unparse(one.target) == name and not _sets(one, name))
        inside = {part for one in own for step in one.body for part in ast.walk(step)}
        return any(part.id == name and part not in inside for part in _names(self._node, ast.Load))


def _names(node: ast.AST, context: type) -> list[ast.Name]:
    found = [part for part in ast.walk(node) if isinstance(part, ast.Name)]
    return [part for part in found if isinstance(part.ctx, context)]


def _sets(loop: ast.For, name: str) -> bool:
    """Whether its body does, as an inner loop over the same name would."""
    return any(part.id == name for step in loop.body for part in _names(step, ast.Store))


def _ends(node: ast.stmt) -> bool:
    """Whether the kernel cannot run on past this statement."""
    if isinstance(node, ast.If):
        return bool(node.orelse) and _ends(node.body[-1]) and _ends(node.orelse[-1])
    if isinstance(node, ast.While):
        leaves = any(isinstance(part, ast.Break) for part in ast.walk(node))
        return ast.unparse(node.test) == "True" and not leaves
    return isinstance(node, ast.Return)


def _indented(lines: Lines) -> Lines:
    return [f"    {line}" for line in lines]
