"""Runs the library's functions over ranges: both ways at each branch, loops until they settle."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from embecg_lab.audit.program import Program, assigned_names, sites_of, spelled_out
from embecg_lab.audit.proving.expressions import Expressions
from embecg_lab.audit.proving.memory import Buffer, Facts, meet, settle, store
from embecg_lab.audit.proving.ranges import Number, add, between, ends, hull, narrowed, subtract
from embecg_lab.audit.proving.summaries import Summary, unrelated

_MOST_STATEMENTS = 150_000
_COSTLY = 60  # statements in a call, from which it pays to remember its effects
_MOST_UNROLLED = 32  # turns, of nested loops together
_RETURNED = "<returned>"
_assigned = cache(assigned_names)


@dataclass
class _Exits:
    returned: Facts | None = None
    broke: Facts | None = None
    continued: Facts | None = None


class Interpreter(Expressions):
    """Raises NotImplementedError, with the reason, for code that it cannot follow."""

    def __init__(self, program: Program, limits: Mapping[int, tuple[int, int]]) -> None:
        super().__init__(program, limits)
        self._exits = _Exits()
        self._statements = 0
        self._unrolled = 1
        self.merged: dict[tuple[int, str], Number] = {}  # variables after the `if` at a line
        self._summaries: dict[Any, list[Summary]] = {}

    def call(self, function: Any, arguments: list[Any], facts: Facts) -> Any:
        """Leaves the function's effects on memory in `facts`."""
        arguments = list(map(self.wrap, arguments))
        if function not in self._summaries:
            first = self._statements
            result = self.follow(function, arguments, facts)
            if self._statements - first > _COSTLY:
                self._summaries[function] = []
            return result
        known = self._summaries[function]
        summary = next((one for one in known[::-1][:8] if one.covers(arguments, facts)), None)
        if summary is None:
            arguments = list(map(unrelated, arguments))
            before = {key: unrelated(value) for key, value in memory_of(facts).items()}
            outer, self.accesses, after = self.accesses, set(), dict(before)
            result = self.follow(function, arguments, after)
            summary = Summary(arguments, before, self.accesses, after, result)
            known.append(summary)
            self.accesses = outer
        self.accesses |= summary.accesses
        return summary.apply(facts)

    def follow(self, function: Any, arguments: list[Any], facts: Facts) -> Any:
        definition = self.program.definition(function)
        if definition is None:
            raise NotImplementedError(f"{function!r} is not part of the library")
        if hasattr(function, "__self__"):
            arguments = [function.__self__, *arguments]
        names = [argument.arg for argument in definition.args.args]
        if len(names) != len(arguments):
            raise NotImplementedError(f"{definition.name} is called without all its arguments")
        inner = memory_of(facts) | dict(zip(names, map(self.wrap, arguments), strict=True))
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        inner |= {name: cell.cell_contents for name, cell in cells}
        outer = self.scope, self._exits
        self.scope, self._exits = function.__globals__, _Exits()
        ended = self._block(definition.body, inner)
        ended = meet(ended and memory_of(ended), self._exits.returned) or {}
        self.scope, self._exits = outer
        facts.update(memory_of(ended))
        return ended.get(_RETURNED, 0)

    def _block(self, statements: list[ast.stmt], facts: Facts | None) -> Facts | None:
        for statement in statements:
            if facts is None:
                break
            self._statements += 1
            if self._statements > _MOST_STATEMENTS:
                raise NotImplementedError("its ranges take too long to settle")
            facts = self._statement(statement, facts)
        return facts

    def _statement(self, node: ast.stmt, facts: Facts) -> Facts | None:
        exits = self._exits
        match node:
            case ast.Assign(targets, value):
                result = self.evaluate(value, facts)
                for target in targets:
                    self._assign(target, result, facts)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self._assign(target, self.evaluate(value, facts), facts)
            case ast.AugAssign():
                return self._statement(spelled_out(node), facts)
            case ast.Expr(value):
                self.evaluate(value, facts)
            case ast.If(test, body, orelse):
                holds, fails = self.split(test, facts)
                joined = meet(self._block(body, holds), self._block(orelse, fails))
                for name in _assigned(node):
                    if joined and isinstance(new := joined.get(name), Number):
                        key = node.lineno, name
                        self.merged[key] = hull(self.merged.get(key, 0), new)
                return joined
            case ast.Return(value):
                result = self.evaluate(value, facts) if value else 0
                exits.returned = meet(exits.returned, memory_of(facts) | {_RETURNED: result})
                return None
            case ast.Break():
                exits.broke = meet(exits.broke, facts)
                return None
            case ast.Continue():
                exits.continued = meet(exits.continued, facts)
                return None
            case ast.Raise():
                return None
            case ast.While(orelse=[]) | ast.For(orelse=[]):
                outer = exits.broke, exits.continued
                exits.broke = exits.continued = None
                loop: Callable[..., Any] = self._for if isinstance(node, ast.For) else self._while
                ended = meet(loop(node, facts), exits.broke)
                exits.broke, exits.continued = outer
                return ended
            case ast.Pass():
                pass
            case _:
                raise NotImplementedError(f"line {node.lineno} is beyond the proof")
        return facts

    def _assign(self, target: ast.expr, value: Any, facts: Facts) -> None:
        if isinstance(target, ast.Name):
            facts[target.id] = value
        elif isinstance(target, ast.Tuple):
            for part, one in zip(target.elts, value, strict=True):
                self._assign(part, self.wrap(one), facts)
        elif isinstance(target, ast.Subscript) and isinstance(
            buffer := self.evaluate(target.value, facts), Buffer
        ):
            index = self.index(target, buffer, facts)
            store(facts, buffer, index, value, sites_of(target.slice).get("index") in self.doubtful)
        else:
            raise NotImplementedError(f"`{ast.unparse(target)}` is beyond the proof")

    def _turn(self, node: ast.For | ast.While, facts: Facts | None) -> Facts | None:
        ended = meet(self._block(node.body, facts), self._exits.continued)
        self._exits.continued = None
        return ended

    def _for(self, node: ast.For, facts: Facts) -> Facts | None:
        if not (isinstance(node.iter, ast.Call) and ast.unparse(node.iter.func) == "range"):
            return self._unroll(node, self.evaluate(node.iter, facts), facts)
        given = [self.evaluate(argument, facts) for argument in node.iter.args]
        start, stop, stride = (0, *given, 1) if len(given) == 1 else (*given, 1)[:3]
        if not isinstance(stride, int):
            raise NotImplementedError(f"the stride at line {node.lineno} varies")
        fewest, most = ends(subtract(stop, start) if stride > 0 else subtract(start, stop))
        turns = -(-most // abs(stride))
        if turns <= 0:
            return facts
        if fewest == most and turns * self._unrolled <= _MOST_UNROLLED:
            return self._unroll(node, [add(start, i * stride) for i in range(turns)], facts)

        def step(head: Facts) -> tuple[Facts | None, int]:
            counter = add(start, between(*sorted((0, (turns - 1) * stride))))
            (lo, hi), (low, high) = ends(counter), ends(stop)
            limits = (lo, high - 1) if stride > 0 else (low + 1, hi)
            self._assign(node.target, narrowed(counter, *limits) or counter, head)
            return self._turn(node, head), turns

        return meet(settle(_carried(node, facts), step), facts if fewest <= 0 else None)

    def _unroll(self, node: ast.For, values: Any, facts: Facts | None) -> Facts | None:
        outer = self._unrolled
        self._unrolled *= len(values)
        for value in values:
            if facts is not None:
                self._assign(node.target, self.wrap(value), facts)
                facts = self._turn(node, facts)
        self._unrolled = outer
        return facts

    def _while(self, node: ast.While, facts: Facts) -> Facts | None:
        going, left = self.split(node.test, facts)
        if going is not None and left is None:  # the first turn is certain, and often the last
            after = self._turn(node, going)
            going, left = self.split(node.test, after) if after is not None else (None, None)
        if going is None:
            return left
        entry = _carried(node, going)
        at_first = self._distances(node.test, dict(entry))

        def step(head: Facts) -> tuple[Facts | None, int | None]:
            inside = self.split(node.test, head)[0]
            before = self._distances(node.test, inside) if inside is not None else []
            after = self._turn(node, inside)
            if after is None:
                return None, None
            now = self._distances(node.test, after)
            gains = [ends(subtract(old, new))[0] for old, new in zip(before, now, strict=True)]
            pairs = zip(at_first, gains, strict=True)
            return after, min(
                (-(-ends(way)[1] // gain) for way, gain in pairs if gain > 0), default=None
            )

        after = settle(entry, step)
        return meet(left, self.split(node.test, after)[1] if after is not None else None)

    def _distances(self, test: ast.expr, facts: Facts) -> list[Number]:
        """Values that are positive as long as a loop goes on. One that falls limits its turns."""
        if isinstance(test, ast.BoolOp) and isinstance(test.op, ast.And):
            return [one for part in test.values for one in self._distances(part, facts)]
        if not _is_plain_order(test):
            return []
        assert isinstance(test, ast.Compare)
        sides = [self.evaluate(side, facts) for side in (test.left, test.comparators[0])]
        small, large = sides if isinstance(test.ops[0], ast.Lt | ast.LtE) else sides[::-1]
        return [add(subtract(large, small), isinstance(test.ops[0], ast.LtE | ast.GtE))]


def memory_of(facts: Facts) -> Facts:
    return {key: value for key, value in facts.items() if type(key) is not str}


@cache
def _is_plain_order(test: ast.expr) -> bool:
    return (
        isinstance(test, ast.Compare)
        and len(test.ops) == 1
        and isinstance(test.ops[0], ast.Lt | ast.LtE | ast.Gt | ast.GtE)
        and not any(isinstance(node, ast.Call) for node in ast.walk(test))
    )


def _carried(loop: ast.For | ast.While, facts: Facts) -> Facts:
    scratch = _scratch_names(loop)
    return {key: value for key, value in facts.items() if key not in scratch}


@cache
def _scratch_names(loop: ast.For | ast.While) -> set[str]:
    """Variables that every turn sets before it reads them or can leave."""
    scratch = assigned_names(loop.target) if isinstance(loop, ast.For) else set()
    read: set[str] = set()
    for statement in [loop.test, *loop.body] if isinstance(loop, ast.While) else loop.body:
        parts = list(ast.walk(statement))
        if any(isinstance(part, ast.Break | ast.Continue) for part in parts):
            break
        read |= {p.id for p in parts if isinstance(p, ast.Name) and isinstance(p.ctx, ast.Load)}
        if isinstance(statement, ast.Assign):
            scratch |= assigned_names(statement) - read
    return scratch
