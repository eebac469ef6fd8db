"""A kernel's expressions as C, with Python's meaning and order of evaluation."""

import ast
from array import array
from collections.abc import Callable, Sequence
from enum import Enum
from types import FunctionType
from typing import Any, NamedTuple

from embecg_lab.toolchain.c.kernels import Untranslatable, c_name, definition

_RESERVED = frozenset(
    "auto case char const default do double enum extern float goto inline int long register "  # noqa: SIM905
    "restrict short signed sizeof static struct switch typedef union unsigned void volatile "
    "wire shl floor_div floor_mod abs_of min_of max_of linux unix".split()
)
_OPERATORS = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.RShift: ">>",
    ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
}  # fmt: skip
_HELPERS = {ast.LShift: "shl", ast.FloorDiv: "floor_div", ast.Mod: "floor_mod"}
_BUILT_IN = {"abs": 1, "min": 2, "max": 2}
_CASTS = ("int", "ptr32")
ATOM, PRODUCT, SUM, ORDER, LOOSE = range(5)  # looser than a sum, all nesting gets brackets


class Kind(Enum):
    """Each value is its declaration in C."""

    INT = "int32_t {}"
    WORDS = "int32_t *{}"
    WIRING = "const wire *{}"
    WIRE = "wire {}"


class Code(NamedTuple):
    text: str
    kind: Kind = Kind.INT
    binding: int = ATOM
    is_flag: bool = False  # whether it is 0 or 1

    def within(self, loosest: int) -> str:
        return self.text if self.binding <= loosest else f"({self.text})"


def parameters(kernel: Any) -> dict[str, Kind]:
    node = definition(kernel)
    given = node.args
    if given.defaults or given.vararg or given.kwarg or given.kwonlyargs or given.posonlyargs:
        raise Untranslatable(kernel, node, "a kernel has plain positional arguments only")
    if node.returns is None or ast.unparse(node.returns) != "int":
        raise Untranslatable(kernel, node, f"{node.name} must return an int")
    kinds = {}
    for argument in given.args:
        annotation = ast.unparse(argument.annotation) if argument.annotation else None
        if (argument.arg, annotation) == ("wiring", "object"):
            kinds[argument.arg] = Kind.WIRING
        elif annotation in ("int", "ptr32"):
            kinds[argument.arg] = Kind.INT if annotation == "int" else Kind.WORDS
        else:
            raise Untranslatable(kernel, argument, f"{argument.arg} must be an int or a ptr32")
    return kinds


def local_name(name: str) -> str:
    return "turn_" if name == "_" else f"{name}_" if name in _RESERVED else name


def calls(node: ast.AST) -> bool:
    """Whether it calls a kernel, which may change any word."""
    return any(
        isinstance(part, ast.Call) and ast.unparse(part.func) not in (*_CASTS, *_BUILT_IN)
        for part in ast.walk(node)
    )


def touches_memory(node: ast.AST) -> bool:
    return calls(node) or any(
        isinstance(part, ast.Subscript) and ast.unparse(part.value) != "wiring"
        for part in ast.walk(node)
    )


class Expressions:
    """Notes the `constants`, `tables` and `callees` that it meets, and its own `temporaries`."""

    def __init__(self, kernel: Any) -> None:
        self.kernel = kernel
        self.variables = parameters(kernel)
        self.not_flags = set(self.variables)
        self.constants: dict[str, int] = {}
        self.tables: dict[str, array[int]] = {}
        self.callees: list[Any] = []
        self.temporaries: list[str] = []

    def refuse(self, node: ast.AST, reason: str = "is outside the kernels' subset") -> Exception:
        return Untranslatable(self.kernel, node, f"`{ast.unparse(node).splitlines()[0]}` {reason}")

    def temporary(self) -> str:
        self.temporaries.append(f"t{len(self.temporaries) + 1}_")
        return self.temporaries[-1]

    def value(self, node: ast.expr) -> Code:
        match node:
            case ast.Constant(int() as number) if number < 1 << 31:
                return Code(str(int(number)), is_flag=number in (0, 1))
            case ast.Name(name):
                return self._name(node, name)
            case ast.Subscript(buffer, index):
                if ast.unparse(buffer) == "wiring":
                    return Code(f"{self.value(buffer).text}[{self.integer(index).text}]", Kind.WIRE)
                return Code(f"{self.words(buffer)}[{self.integer(index).text}]")
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS | _HELPERS:
                return self._in_order([left, right], lambda both: _operation(operator, *both))
            case ast.Compare(left, [order], [right]) if type(order) in _OPERATORS:
                return self._in_order([left, right], lambda both: _comparison(order, *both))
            case ast.UnaryOp(ast.USub() | ast.Invert() as sign, operand):
                text = self.integer(operand).within(ATOM)
                return Code(f"{'-' if isinstance(sign, ast.USub) else '~'}{text}", binding=PRODUCT)
            case ast.UnaryOp(ast.Not(), operand):
                return Code(f"!{self.test(operand).within(ATOM)}", Kind.INT, ORDER, True)
            case ast.BoolOp(_, operands):
                if not all(self.integer(operand).is_flag for operand in operands):
                    raise self.refuse(node, "gives one of its operands: compare each with 0")
                return self.test(node)
            case ast.IfExp(test, body, orelse):
                yes, no = self.integer(body), self.integer(orelse)
                text = f"{self.test(test).within(ORDER)} ? {yes.within(SUM)} : {no.within(SUM)}"
                return Code(text, Kind.INT, LOOSE, yes.is_flag and no.is_flag)
            case ast.Call(keywords=[]):
                return self._call(node)
        raise self.refuse(node)

    def integer(self, node: ast.expr) -> Code:
        code = self.value(node)
        if code.kind is not Kind.INT:
            raise self.refuse(node, "is no integer")
        return code

    def words(self, node: ast.expr) -> str:
        code = self.value(node)
        if code.kind not in (Kind.WORDS, Kind.WIRE):
            raise self.refuse(node, "is no buffer")
        return code.within(ATOM) + (".words" if code.kind is Kind.WIRE else "")

    def test(self, node: ast.expr) -> Code:
        if isinstance(node, ast.BoolOp):
            joint = " && " if isinstance(node.op, ast.And) else " || "
            text = joint.join(self.test(operand).within(ORDER) for operand in node.values)
            return Code(text, Kind.INT, LOOSE, True)
        code = self.integer(node)
        if code.is_flag or code.binding == ATOM:
            return code
        return _comparison(ast.NotEq(), code, Code("0"))

    def _name(self, node: ast.expr, name: str) -> Code:
        if name in self.variables:
            return Code(local_name(name), self.variables[name], is_flag=name not in self.not_flags)
        value, short = self.kernel.__globals__.get(name), name.lstrip("_")
        if name in self.kernel.__code__.co_varnames:
            raise self.refuse(node, "is read before it is set")
        if type(value) is int and -(1 << 31) < value < 1 << 31:
            if self.constants.setdefault(short, value) != value:
                raise self.refuse(node, f"differs from {short} only by an underscore")
            return Code(short)
        if isinstance(value, array) and value.typecode == "i":
            self.tables[short] = value
            return Code(f"(int32_t *){short}", Kind.WORDS, PRODUCT)
        raise self.refuse(node, 'is neither a 32-bit constant nor an array("i")')

    def _in_order(self, nodes: Sequence[ast.expr], combine: Callable[[list[Code]], Code]) -> Code:
        """C may take operands in any order, so those that a call could change are taken first."""
        codes, steps = [], []
        for index, node in enumerate(nodes):
            code, later = self.value(node), nodes[index + 1 :]
            changes = calls(node) and any(map(touches_memory, later))
            if changes or (touches_memory(node) and any(map(calls, later))):
                if code.kind is not Kind.INT:
                    raise self.refuse(node, "is no integer, and a later call could change it")
                name = self.temporary()
                steps.append(f"{name} = {code.text}")
                code = Code(name)
            codes.append(code)
        try:
            result = combine(codes)
        except TypeError as error:
            raise self.refuse(nodes[0], str(error)) from None
        if steps:
            return Code(f"({', '.join(steps)}, {result.text})", is_flag=result.is_flag)
        return result

    def _call(self, node: ast.Call) -> Code:
        name, given = ast.unparse(node.func), node.args
        if name in _CASTS and len(given) == 1:
            return (
                self.integer(given[0]) if name == "int" else Code(self.words(given[0]), Kind.WORDS)
            )
        if _BUILT_IN.get(name) == len(given):
            return self._in_order(given, lambda codes: _invoked(f"{name}_of", _integers(codes)))
        if name in self.variables or isinstance(node.func, ast.Subscript):
            wire = self.value(node.func)
            if wire.kind is not Kind.WIRE:
                raise self.refuse(node.func, "is no kernel")
            return self._in_order(given, lambda codes: _wired_call(wire, codes))
        callee = self.kernel.__globals__.get(name)
        if not isinstance(callee, FunctionType):
            raise self.refuse(node.func, "is no kernel")
        kinds = list(parameters(callee).values())
        self.callees.append(callee)

        def direct(codes: list[Code]) -> Code:
            arguments = list(map(_as_argument, codes))
            if [code.kind for code in arguments] != kinds:
                raise TypeError(f"and what follows it do not fit the arguments of {name}")
            return _invoked(c_name(callee), arguments)

        if len(given) != len(kinds):
            raise self.refuse(node, f"needs {len(kinds)} arguments")
        return self._in_order(given, direct)


def _integers(codes: Sequence[Code]) -> Sequence[Code]:
    if any(code.kind is not Kind.INT for code in codes):
        raise TypeError("is in arithmetic with what is no integer")
    return codes


def _invoked(function: str, arguments: Sequence[Code]) -> Code:
    return Code(f"{function}({', '.join(code.text for code in arguments)})")


def _as_argument(code: Code) -> Code:
    return Code(f"{code.text}.words", Kind.WORDS) if code.kind is Kind.WIRE else code


def _wired_call(wire: Code, codes: list[Code]) -> Code:
    arguments = list(map(_as_argument, codes))
    kinds = ", ".join(code.kind.value.format("").strip() for code in arguments)
    return _invoked(f"((int32_t (*)({kinds})){wire.text}.kernel)", arguments)


def _operation(operator: ast.operator, left: Code, right: Code) -> Code:
    _integers([left, right])
    if type(operator) in _HELPERS:
        return _invoked(_HELPERS[type(operator)], [left, right])
    sign = _OPERATORS[type(operator)]
    if sign == "*":
        return Code(f"{left.within(PRODUCT)} * {right.within(ATOM)}", binding=PRODUCT)
    if sign in "+-":
        return Code(f"{left.within(SUM)} {sign} {right.within(PRODUCT)}", binding=SUM)
    return Code(f"{left.within(ATOM)} {sign} {right.within(ATOM)}", binding=LOOSE)


def _comparison(order: ast.cmpop, left: Code, right: Code) -> Code:
    _integers([left, right])
    text = f"{left.within(SUM)} {_OPERATORS[type(order)]} {right.within(SUM)}"
    return Code(text, Kind.INT, ORDER, True)
