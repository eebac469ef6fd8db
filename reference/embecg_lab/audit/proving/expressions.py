"""Evaluates a kernel's expressions over ranges, and judges each site that they pass."""

import ast
from array import array
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from embecg.layout import ABSENT
from embecg_lab.audit.buffers import Buffer, Extent, table
from embecg_lab.audit.parts import Part, Terms
from embecg_lab.audit.program import Program
from embecg_lab.audit.proving.arithmetic import Ways, compare, operate
from embecg_lab.audit.proving.ranges import (
    FAR,
    Facts,
    Number,
    Range,
    between,
    ends,
    identity,
    least_present,
    meet,
    note_landmarks,
)
from embecg_lab.audit.sites import ALLOWED, WORD, Extremes, sites_of, widen

_RESULT = "<result>"
Place = tuple[Buffer, int, int]


@dataclass
class Log:
    """What a stretch of the proof has found. A loop's trial turns are thrown away."""

    bounds: Extremes = field(default_factory=dict)
    doubts: Extremes = field(default_factory=dict)  # what each should have kept to
    read: set[Place] = field(default_factory=set)
    written: set[Place] = field(default_factory=set)
    overfilled: set[Buffer] = field(default_factory=set)  # by a store that is not proved
    picked: bool = False  # whether a computed index chose one word among unlike ones

    def add(self, other: "Log") -> None:
        for site, span in other.bounds.items():
            widen(self.bounds, site, *span)
        self.doubts |= other.doubts
        self.read |= other.read
        self.written |= other.written
        self.overfilled |= other.overfilled
        self.picked |= other.picked


class Expressions:
    """`limits` are bounds by site that are already proved in another way."""

    def __init__(self, program: Program, part: Part) -> None:
        self.program, self.part = program, part
        self.limits: Mapping[int, tuple[int, int]] = {}
        self.lengths: dict[Buffer, Number] = {}  # of those whose length is an argument
        self.log = Log()
        self.scope: dict[str, Any] = {}
        self._tables: dict[int, Buffer] = {}

    def call(self, function: Any, arguments: list[Any], facts: Facts) -> Any:
        raise NotImplementedError

    def evaluate(self, node: Any, facts: Facts) -> Any:
        method = _EVALUATORS.get(type(node))
        if method is None:
            raise NotImplementedError(f"`{ast.unparse(node)}` is beyond the proof")
        value = method(self, node, facts)
        for kind, site in sites_of(node).items():
            if kind in ALLOWED and isinstance(value, Number):
                if site in self.limits:
                    value = assumed(facts, value, *self.limits[site])
                value = self.judge(site, value, *ALLOWED[kind], facts)
                if kind == "divisor":
                    value = self._not_zero(site, value, facts)
        return value

    def judge(self, site: int | None, value: Number, lo: int, hi: int, facts: Facts) -> Number:
        """Goes on as if the value had kept to its range, so that one doubt does not spread."""
        least, most = ends(value)
        if least < lo or most > hi:
            least, most = ends(value := facts.tight(value, deep=True))
        if site is not None:
            widen(self.log.bounds, site, least, most)
        if lo <= least and most <= hi:
            return value
        if site is None:
            raise NotImplementedError(f"the constant {least} is not from {lo} to {hi}")
        self.log.doubts[site] = lo, hi
        return assumed(facts, value, lo, hi)

    def _not_zero(self, site: int, value: Number, facts: Facts) -> Number:
        lo, hi = ends(value)
        if lo <= 0 <= hi:
            lo, hi = ends(value := facts.tight(value, deep=True))
        if lo <= 0 <= hi:
            self.log.doubts[site] = 1, WORD[1]
        return assumed(facts, value, 1, WORD[1]) if lo == 0 else value

    def locate(
        self, node: ast.expr, buffer: Any, index: Number, facts: Facts, count: Number = 1
    ) -> tuple[int, int]:
        """The first and the last word that `count` words from `index` on may take."""
        if not isinstance(buffer, Buffer):
            raise NotImplementedError(f"the buffer at line {node.lineno} may be any of several")
        sites = sites_of(node)
        site = sites.get("index", sites.get("run"))
        last = index if count == 1 else facts.total(facts.total(index, count), -1)
        named = self.program.sites[site].slots if site is not None else None
        for deep in (False, True):
            (lo, _), (_, hi) = (ends(facts.tight(one, deep)) for one in (index, last))
            first, final, fits = buffer.home(named, lo, hi)
            if buffer in self.lengths:
                fits &= ends(facts.total(last, self.lengths[buffer], -1, deep))[1] < 0
            if fits:
                break
        if site is not None:
            widen(self.log.bounds, site, lo, hi)
            self.log.picked |= lo == hi and buffer.is_mixed(first, final)
        elif not fits:
            raise NotImplementedError(f"the index at line {node.lineno} is outside its buffer")
        if site is not None and not fits:
            self.log.doubts[site] = first, final
            if count == 1:
                facts.learn(index, first, final)
        return (max(lo, first), min(hi, final)) if lo <= final and first <= hi else (first, final)

    def load(self, buffer: Buffer, lo: int, hi: int, index: Number, facts: Facts) -> Number:
        key = _word(buffer, lo, hi, index)
        self.log.read.add(key[:3])
        if key in facts.words:
            return facts.tight(facts.words[key])
        value = between(*buffer.holds(lo, hi))
        if isinstance(value, Range) and buffer.is_private:
            facts.words[key] = value  # so that the next load is known to give the same
        return value

    def store(
        self, site: int, buffer: Buffer, lo: int, hi: int, value: Number, facts: Facts
    ) -> Number:
        """Into any of the words from `lo` to `hi`. Returns the value, as it is then taken to be."""
        self.forget((buffer, lo, hi), facts)
        extents = buffer.over(lo, hi)
        if not all(_takes(extent, value) for extent in extents):
            value = facts.tight(value, deep=True)
        widen(self.log.bounds, site, *ends(value))
        least, most, present = buffer.holds(lo, hi)
        note_landmarks(value, least, most)
        for extent in extents:
            if not _takes(extent, value):
                self.log.doubts[site] = extent.low, extent.high
                self.log.overfilled.add(buffer)
                if least == ABSENT == ends(value)[0]:
                    return between(least, most, present)
                return assumed(facts, value, least, most)
        return value

    def assign_word(self, target: ast.Subscript, value: Number, facts: Facts) -> None:
        buffer, index = self.evaluate(target.value, facts), self.evaluate(target.slice, facts)
        lo, hi = self.locate(target.slice, buffer, index, facts)
        value = self.store(sites_of(target)["store"], buffer, lo, hi, value, facts)
        if buffer.is_private:
            facts.words[_word(buffer, lo, hi, index)] = value

    def forget(self, place: Place, facts: Facts) -> None:
        buffer, lo, hi = place
        self.log.written.add(place)
        for key in [k for k in facts.words if k[0] is buffer and k[1] <= hi and lo <= k[2]]:
            del facts.words[key]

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
            return compare(facts, ast.NotEq, self.number(test, facts), 0)
        if len(test.ops) > 1:
            raise NotImplementedError(f"`{ast.unparse(test)}` is beyond the proof")
        left, right = self.number(test.left, facts), self.number(test.comparators[0], facts)
        return compare(facts, type(test.ops[0]), left, right)

    def number(self, node: ast.expr, facts: Facts) -> Number:
        value = self.evaluate(node, facts)
        if not isinstance(value, Number):
            raise NotImplementedError(f"`{ast.unparse(node)}` is not an integer")
        return value

    def _chosen(self, ways: Ways, options: tuple[Any, Any], facts: Facts) -> Any:
        for way, option in zip(ways, options, strict=True):
            if way is not None:
                value = self.evaluate(option, way) if isinstance(option, ast.expr) else option
                way.names[_RESULT] = value
        facts.become(meet(*ways) or facts)
        return facts.tight(facts.names.pop(_RESULT, between(*WORD)))

    def _Constant(self, node: ast.Constant, facts: Facts) -> Any:
        return node.value

    def _Name(self, node: ast.Name, facts: Facts) -> Any:
        if node.id in facts.names:
            return facts.tight(facts.names[node.id])
        if node.id not in self.scope:  # a local that not every path has set
            return between(*WORD)
        value = self.scope[node.id]
        if isinstance(value, array) and id(value) not in self._tables:
            self._tables[id(value)] = table(node.id, value)
        return self._tables.get(id(value), value)

    def _Subscript(self, node: ast.Subscript, facts: Facts) -> Any:
        buffer, index = self.evaluate(node.value, facts), self.number(node.slice, facts)
        if not isinstance(buffer, list):
            return self.load(buffer, *self.locate(node.slice, buffer, index, facts), index, facts)
        site = sites_of(node.slice).get("index")
        wire = self.judge(site, index, 0, len(buffer) - 1, facts)
        if isinstance(wire, Range):
            raise NotImplementedError(f"`{ast.unparse(node)}` may be any of several wires")
        self.log.picked |= site is not None
        return buffer[wire]

    def _BinOp(self, node: ast.BinOp, facts: Facts) -> Any:
        left, right = self.number(node.left, facts), self.number(node.right, facts)
        return operate(facts, type(node.op), left, right)

    def _UnaryOp(self, node: ast.UnaryOp, facts: Facts) -> Any:
        if isinstance(node.op, ast.Not):
            return self._Compare(node, facts)
        value = self.number(node.operand, facts)
        if isinstance(node.op, ast.UAdd):
            return value
        return facts.total(-1 if isinstance(node.op, ast.Invert) else 0, value, -1)

    def _Compare(self, node: ast.expr, facts: Facts) -> Any:
        return self._chosen(self.split(node, facts), (1, 0), facts)

    def _BoolOp(self, node: ast.BoolOp, facts: Facts) -> Any:
        first, *others = node.values
        rest = others[0] if len(others) == 1 else ast.BoolOp(node.op, others)
        if isinstance(node.op, ast.And):
            return self._chosen(self.split(first, facts), (rest, 0), facts)
        value = self.number(first, facts)
        return self._chosen(compare(facts, ast.NotEq, value, 0), (value, rest), facts)

    def _IfExp(self, node: ast.IfExp, facts: Facts) -> Any:
        return self._chosen(self.split(node.test, facts), (node.body, node.orelse), facts)

    def _Call(self, node: ast.Call, facts: Facts) -> Any:
        name = node.func.id if isinstance(node.func, ast.Name) else None
        given = [self.evaluate(argument, facts) for argument in node.args]
        if name in ("int", "ptr32"):
            return given[0]
        if name in ("abs", "min", "max"):
            result, *others = [*given, facts.total(0, given[0], -1)] if name == "abs" else given
            for other in others:
                ways = compare(facts, ast.Lt if name == "min" else ast.Gt, result, other)
                result = self._chosen(ways, (result, other), facts)
            return result
        if "store" in sites_of(node):
            return (self._fill if name == "fill" else self._copy)(node, facts, *given)
        function = self.evaluate(node.func, facts)
        if isinstance(function, Terms):
            return self._by_contract(node, function, given, facts)
        return self.call(function, given, facts)

    def _fill(self, node: ast.Call, facts: Facts, *given: Any) -> Any:
        buffer, start, stop, value = given
        count = facts.total(stop, start, -1)
        if ends(count)[1] > 0:
            inside = facts.copy()  # an empty run proves nothing of its ends
            inside.learn(count, 1, FAR)
            lo, hi = self.locate(node.args[1], buffer, start, inside, count)
            self.store(sites_of(node)["store"], buffer, lo, hi, value, inside)
            self.forget((buffer, lo, hi), facts)
        return stop

    def _copy(self, node: ast.Call, facts: Facts, *given: Any) -> Any:
        source, first, target, start, count = given
        if ends(count)[1] > 0:
            inside = facts.copy()
            inside.learn(count, 1, FAR)
            low, high = self.locate(node.args[1], source, first, inside, count)
            lo, hi = self.locate(node.args[3], target, start, inside, count)
            shift = facts.total(first, start, -1)
            for extent in target.over(lo, hi):
                a, b = max(lo, extent.start), min(hi, extent.stop - 1)
                origin = low, high
                if isinstance(shift, int) and low <= a + shift and b + shift <= high:
                    origin = a + shift, b + shift
                value = between(*source.holds(*origin))
                self.store(sites_of(node)["store"], target, a, b, value, facts)
        return count

    def _by_contract(self, node: ast.Call, terms: Terms, given: list[Any], facts: Facts) -> Any:
        values = dict(zip(terms.arguments, given[1:], strict=True))
        for (name, wanted), argument in zip(terms.arguments.items(), node.args[1:], strict=True):
            site, value = sites_of(argument)["argument"], values[name]
            if not isinstance(wanted, Buffer):
                self.judge(site, value, wanted[0], wanted[1], facts)
                continue
            length = ends(values[wanted.sized_by])[1] if wanted.sized_by else wanted.length
            if not isinstance(value, Buffer) or not value.serves_as(wanted, length):
                self.log.doubts[site] = wanted.holds(0, 0)[:2]
            else:
                self.forget((value, 0, value.length - 1), facts)
        return between(*(terms.result or ALLOWED["object"]))


_EVALUATORS = {
    getattr(ast, name[1:]): method
    for name, method in vars(Expressions).items()
    if name[1].isupper()
}


def assumed(facts: Facts, value: Number, lo: int, hi: int) -> Number:
    least, most = ends(value)
    if not facts.learn(value, lo, hi):
        return between(lo, hi)
    if not isinstance(value, Range):
        return value
    return facts.number(max(lo, least), min(hi, most), value.terms, value.offset)


def _word(buffer: Buffer, lo: int, hi: int, index: Number) -> tuple[Buffer, int, int, Any]:
    if lo == hi:
        return buffer, lo, hi, None
    extents = buffer.over(lo, hi)
    return buffer, extents[0].start, extents[-1].stop - 1, identity(index)


def _takes(extent: Extent, value: Number) -> bool:
    lo, hi = ends(value)
    least = least_present(value) if extent.may_be_absent else lo
    return extent.is_writable and extent.low <= least and hi <= extent.high
