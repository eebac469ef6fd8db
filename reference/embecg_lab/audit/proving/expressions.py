"""Evaluates the library's expressions over ranges, and notes what each site can be."""

import ast
from array import array
from collections.abc import Mapping
from typing import Any

from embecg_lab.audit.measuring.checked import Observed
from embecg_lab.audit.program import ALLOWED, Program, sites_of
from embecg_lab.audit.proving.memory import Buffer, Facts, Stream, learn, load, meet
from embecg_lab.audit.proving.ranges import (
    Number,
    Range,
    between,
    ends,
    narrowed,
    note_landmarks,
    operate,
    subtract,
)
from embecg_lab.audit.proving.summaries import Access

_FAR = 2**64
_RESULT = "<result>"
Ways = tuple[Facts | None, Facts | None]
"""The facts where a test holds and where it does not."""


class Expressions:
    """`limits` are bounds by site that are already proved in another way."""

    def __init__(self, program: Program, limits: Mapping[int, tuple[int, int]]) -> None:
        self.program, self._limits = program, limits
        self.reach = Observed()
        self.doubtful: set[int] = set()
        self.accesses: set[Access] = set()
        self.scope: dict[str, Any] = {}
        self._buffers: dict[int, tuple[Any, Buffer]] = {}

    def call(self, function: Any, arguments: list[Any], facts: Facts) -> Any:
        raise NotImplementedError

    def wrap(self, value: Any) -> Any:
        if not isinstance(value, array):
            return value
        if id(value) not in self._buffers:
            self._buffers[id(value)] = value, Buffer(value, value)
        return self._buffers[id(value)][1]

    def evaluate(self, node: Any, facts: Facts) -> Any:
        method = _EVALUATORS.get(type(node))
        if method is None:
            raise NotImplementedError(f"`{ast.unparse(node)}` is beyond the proof")
        value = method(self, node, facts)
        if type(value) is Range and value.lo == value.hi:
            value = value.lo
        for kind, site in sites_of(node).items():
            if isinstance(value, Number) and self.program.sites[site].in_kernel:
                value = self._check(site, kind, value)
        return value

    def _check(self, site: int, kind: str, value: Number) -> Number:
        if site in self._limits:
            value = _within(value, *self._limits[site])
        lo, hi = ends(value)
        known = self.reach.extremes.get(site)
        if known is None or lo < known[0] or hi > known[1]:
            self.reach.widen(site, lo, hi)
        least, most = ALLOWED[kind]
        if lo < least or hi > most or (kind == "divisor" and lo <= 0 <= hi):
            self.doubtful.add(site)
            return value if kind == "object" else _within(value, least, most)
        return value

    def index(self, node: ast.Subscript, buffer: Buffer, facts: Facts) -> Number:
        index = self.evaluate(node.slice, facts)
        if ends(index)[1] >= buffer.length and "index" in sites_of(node.slice):
            self.doubtful.add(sites_of(node.slice)["index"])
        if isinstance(index, int) and not sites_of(node.slice) and 0 <= index < len(buffer.named):
            buffer.named[index] = True
        index = _within(index, 0, buffer.length - 1)
        if not isinstance(buffer, Stream):
            self.accesses.add((buffer, *ends(index), isinstance(node.ctx, ast.Store)))
        return index

    def split(self, test: ast.expr, facts: Facts) -> Ways:
        """Takes `facts` over."""
        if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
            return self.split(test.operand, facts)[::-1]
        if isinstance(test, ast.BoolOp):
            turn = 1 if isinstance(test.op, ast.And) else -1
            going: Facts | None = facts
            stopped = None
            for part in test.values:
                if going is not None:
                    going, stop = self.split(part, going)[::turn]
                    stopped = meet(stopped, stop)
            return (going, stopped) if turn == 1 else (stopped, going)
        if not isinstance(test, ast.Compare):
            value = self.evaluate(test, facts)
            return _compare(
                ast.NotEq, value if isinstance(value, Number) else bool(value), 0, facts
            )
        if len(test.ops) > 1:
            pairs = zip((test.left, *test.comparators), test.ops, test.comparators, strict=False)
            links: list[ast.expr] = [ast.Compare(a, [op], [b]) for a, op, b in pairs]
            return self.split(ast.BoolOp(ast.And(), links), facts)
        left = self.evaluate(test.left, facts)
        return _compare(type(test.ops[0]), left, self.evaluate(test.comparators[0], facts), facts)

    def _choose(self, test: ast.expr, options: tuple[ast.expr, ast.expr], facts: Facts) -> Any:
        ways = self.split(test, dict(facts))
        for way, option in zip(ways, options, strict=True):
            if way is not None:
                way[_RESULT] = self.evaluate(option, way)
        facts.update(meet(*ways) or {_RESULT: 0})
        return facts.pop(_RESULT)

    def _Constant(self, node: ast.Constant, facts: Facts) -> Any:
        return node.value

    def _Name(self, node: ast.Name, facts: Facts) -> Any:
        if node.id in facts:
            return facts[node.id]
        if node.id not in self.scope:
            raise NotImplementedError(f"`{node.id}` may be unset")
        value = self.scope[node.id]
        return value if type(value) is int else self.wrap(value)

    def _Attribute(self, node: ast.Attribute, facts: Facts) -> Any:
        return self.wrap(getattr(self.evaluate(node.value, facts), node.attr))

    def _Tuple(self, node: ast.Tuple, facts: Facts) -> Any:
        return tuple(self.evaluate(part, facts) for part in node.elts)

    def _Subscript(self, node: ast.Subscript, facts: Facts) -> Any:
        buffer = self.evaluate(node.value, facts)
        if isinstance(buffer, Buffer):
            return load(facts, buffer, self.index(node, buffer, facts))
        index = self.evaluate(node.slice, facts)
        if isinstance(index, Range):
            raise NotImplementedError(f"`{ast.unparse(node)}` may be any of several objects")
        return self.wrap(buffer[index])

    def _BinOp(self, node: ast.BinOp, facts: Facts) -> Any:
        left = self.evaluate(node.left, facts)
        right = self.evaluate(node.right, facts)
        if isinstance(node.op, ast.LShift | ast.RShift):
            right = _within(right, 0, 64)
        return operate(type(node.op), left, right)

    def _UnaryOp(self, node: ast.UnaryOp, facts: Facts) -> Any:
        if isinstance(node.op, ast.Not):
            return self._Compare(node, facts)
        value = self.evaluate(node.operand, facts)
        return subtract(-1 if isinstance(node.op, ast.Invert) else 0, value)

    def _Compare(self, node: ast.expr, facts: Facts) -> Any:
        return self._choose(node, (ast.Constant(1), ast.Constant(0)), facts)

    def _BoolOp(self, node: ast.BoolOp, facts: Facts) -> Any:
        first, *others = node.values
        rest = others[0] if len(others) == 1 else ast.BoolOp(node.op, others)
        options = (rest, ast.Constant(0)) if isinstance(node.op, ast.And) else (first, rest)
        return self._choose(first, options, facts)

    def _IfExp(self, node: ast.IfExp, facts: Facts) -> Any:
        return self._choose(node.test, (node.body, node.orelse), facts)

    def _Call(self, node: ast.Call, facts: Facts) -> Any:
        name = node.func.id if isinstance(node.func, ast.Name) else None
        arguments = [self.evaluate(argument, facts) for argument in node.args]
        if name in ("int", "ptr32"):
            return arguments[0]
        if name == "bool":
            return between(0, 1)
        if name == "len":
            return arguments[0].length if isinstance(arguments[0], Buffer) else len(arguments[0])
        if name in ("min", "max"):
            pick = min if name == "min" else max
            return between(*map(pick, zip(*map(ends, arguments), strict=True)))
        if name == "abs":
            return between(0, max(map(abs, ends(arguments[0]))))
        if name == "super":
            return super(facts["__class__"], facts["self"])
        return self.call(self.evaluate(node.func, facts), arguments, facts)


_EVALUATORS = {
    getattr(ast, name[1:]): method
    for name, method in vars(Expressions).items()
    if name[1].isupper()
}


def _within(value: Number, lo: int, hi: int) -> Number:
    """Going on as if a check had held, so that one doubt does not spread to everything."""
    result = narrowed(value, lo, hi)
    return result if result is not None else lo if ends(value)[1] < lo else hi


def _compare(kind: type, a: Number, b: Number, facts: Facts) -> Ways:
    if kind not in (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq):
        raise NotImplementedError(f"the comparison {kind.__name__} is beyond the proof")
    note_landmarks(a, b)
    note_landmarks(b, a)
    if kind in (ast.Gt, ast.LtE):
        a, b = b, a
    lo, hi = ends(subtract(a, b))
    holds = facts
    fails = dict(facts) if lo <= 0 <= hi and lo < hi else facts  # else only one way is open
    if kind in (ast.Eq, ast.NotEq):
        can_hold = lo <= 0 <= hi and learn(holds, a, *ends(b)) and learn(holds, b, *ends(a))
        can_fail = (
            (lo, hi) != (0, 0) and _learn_unequal(fails, a, b) and _learn_unequal(fails, b, a)
        )
    else:
        (a_lo, a_hi), (b_lo, b_hi) = ends(a), ends(b)
        can_hold = lo < 0 and learn(holds, a, -_FAR, b_hi - 1) and learn(holds, b, a_lo + 1, _FAR)
        can_fail = hi >= 0 and learn(fails, a, b_lo, _FAR) and learn(fails, b, -_FAR, a_hi)
    ways = holds if can_hold else None, fails if can_fail else None
    return ways if kind in (ast.Lt, ast.Gt, ast.Eq) else ways[::-1]


def _learn_unequal(facts: Facts, value: Number, other: Number) -> bool:
    lo, hi = ends(value)
    return learn(facts, value, lo + (other == lo), hi - (other == hi))
