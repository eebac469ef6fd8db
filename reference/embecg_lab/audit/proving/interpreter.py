"""Runs a kernel over ranges: both ways at each branch, and loops until they settle."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from embecg_lab.audit.buffers import Buffer
from embecg_lab.audit.parts import Part
from embecg_lab.audit.program import Program
from embecg_lab.audit.proving.arithmetic import Ways, compare
from embecg_lab.audit.proving.expressions import Expressions, Log
from embecg_lab.audit.proving.loops import Invariant, is_halving, sums_in
from embecg_lab.audit.proving.ranges import (
    Facts,
    Number,
    between,
    meet,
    note_landmarks,
    outline,
)
from embecg_lab.audit.sites import WORD, sites_of

_MOST_STATEMENTS = 400_000
_COSTLY = 40  # statements in a call, from which it pays to remember its effects
_COSTLY_ARITHMETIC = 120  # for a kernel of integers alone
_UNROLLING = 4000  # statements that one loop may take turn by turn
_FEW_TURNS = 4
_RETURNED = "<returned>"


@dataclass
class _Exits:
    returned: list[Facts] = field(default_factory=list)
    broke: list[Facts | None] = field(default_factory=list)
    continued: list[Facts] = field(default_factory=list)


class _Turn(NamedTuple):
    log: Log
    exits: _Exits
    ended: Facts | None  # by the loop's test


class _Summary(NamedTuple):
    """A call's effects, given the outlines of those words that it touches."""

    before: dict[Any, Any]
    log: Log
    after: dict[Any, Any]
    result: Any


class Interpreter(Expressions):
    """Raises NotImplementedError, with the reason, for code that it cannot follow."""

    def __init__(self, program: Program, part: Part) -> None:
        super().__init__(program, part)
        self._exits = _Exits()
        self._promised: tuple[int, int] | None = None
        self._statements = 0
        self._costly: set[Any] = set()
        self._summaries: dict[Any, list[_Summary]] = {}

    def call(self, function: Any, arguments: list[Any], facts: Facts) -> Any:
        """A small kernel is followed in place, which keeps how its values are related."""
        is_sized = any(isinstance(one, Buffer) and one in self.lengths for one in arguments)
        if function not in self._costly or is_sized:
            first = self._statements
            result = self.follow(function, arguments, facts)
            is_pure = all(isinstance(one, Number) for one in arguments)
            if self._statements - first > (_COSTLY_ARITHMETIC if is_pure else _COSTLY):
                self._costly.add(function)
            return result
        given = [outline(facts.tight(one)) for one in arguments]
        words = _outlines(facts)
        key = function, bool(self.limits), *(id(one) if type(one) is list else one for one in given)
        known = self._summaries.setdefault(key, [])
        summary = next((one for one in known if one.before == _touched(words, one.log)), None)
        if summary is None:
            known.append(summary := self._summarise(function, given, words))
        self.log.add(summary.log)
        for place in summary.log.written:
            self.forget(place, facts)
        facts.words |= {key: _like(value) for key, value in summary.after.items()}
        return _like(summary.result)

    def _summarise(self, function: Any, given: list[Any], words: dict[Any, Any]) -> _Summary:
        facts, outer = Facts(), self.log
        facts.words, self.log = {key: _like(value) for key, value in words.items()}, Log()
        result = outline(facts.tight(self.follow(function, list(map(_like, given)), facts)))
        log, self.log = self.log, outer
        log.picked &= not any(isinstance(one, tuple) for one in given)
        after = {key: value for key, value in _outlines(facts).items() if key[:3] in log.written}
        return _Summary(_touched(words, log), log, after, result)

    def follow(
        self,
        function: Any,
        arguments: list[Any],
        facts: Facts,
        promised: tuple[int, int] | None = None,
    ) -> Any:
        """Leaves its effects in `facts`. `promised` is the range that its result must keep to."""
        definition = self.program.kernel(function)
        if definition is None:
            raise NotImplementedError(f"{getattr(function, '__name__', function)} is not a kernel")
        names = [argument.arg for argument in definition.args.args]
        if len(names) != len(arguments):
            raise NotImplementedError(f"{definition.name} is called without all its arguments")
        outer, own = (self.scope, self._exits, self._promised), facts.names
        self.scope, self._exits, self._promised = function.__globals__, _Exits(), promised
        facts.names = dict(zip(names, arguments, strict=True))
        facts.become(meet(self._block(definition.body, facts), *self._exits.returned) or facts)
        self.scope, self._exits, self._promised = outer
        result, facts.names = facts.names.get(_RETURNED, between(*WORD)), own
        return facts.tight(result)

    def _block(self, statements: list[ast.stmt], facts: Facts | None) -> Facts | None:
        for done, statement in enumerate(statements, 1):
            if facts is None:
                break
            self._statements += 1
            if self._statements > _MOST_STATEMENTS:
                raise NotImplementedError("its ranges take too long to settle")
            if not isinstance(statement, ast.For | ast.While):
                facts = self._statement(statement, facts)
                continue
            exits, rest = self._loop(statement, facts), statements[done:]
            if is_halving(statement) and not any(map(is_halving, rest)):
                return meet(*(self._block(rest, one) for one in exits))  # each knows its shift
            facts = meet(*exits)
        return facts

    def _statement(self, node: ast.stmt, facts: Facts) -> Facts | None:
        match node:
            case ast.Assign(targets, value):
                result = self.evaluate(value, facts)
                for target in targets:
                    self._assign(target, result, facts)
            case ast.AnnAssign(target, _, value):
                if value:
                    self._assign(target, self.evaluate(value, facts), facts)
            case ast.Expr(value):
                self.evaluate(value, facts)
            case ast.If(test, body, orelse):
                holds, fails = self.split(test, facts)
                return meet(self._block(body, holds), self._block(orelse, fails))
            case ast.Return(ast.expr() as value):
                result = self.evaluate(value, facts)
                if self._promised:
                    self.judge(sites_of(value)["result"], result, *self._promised, facts)
                facts.names = {_RETURNED: result}
                self._exits.returned.append(facts)
                return None
            case ast.Break() | ast.Continue():
                is_break = isinstance(node, ast.Break)
                (self._exits.broke if is_break else self._exits.continued).append(facts)
                return None
            case ast.Pass():
                pass
            case _:
                raise NotImplementedError(f"line {node.lineno} is beyond the proof")
        return facts

    def _assign(self, target: ast.expr, value: Any, facts: Facts) -> None:
        if isinstance(target, ast.Name):
            if (site := sites_of(target).get("local")) is not None:
                span = self.part.span(self.program.sites[site].within)
                note_landmarks(value, *span)
                value = self.judge(site, value, *span, facts)
            facts.names[target.id] = value
        elif isinstance(target, ast.Subscript) and isinstance(value, Number):
            self.assign_word(target, value, facts)
        else:
            raise NotImplementedError(f"`{ast.unparse(target)}` is beyond the proof")

    def _loop(self, node: ast.For | ast.While, facts: Facts) -> list[Facts]:
        """The facts at each way out. It goes turn by turn while that tells more."""
        if node.orelse:
            raise NotImplementedError(f"line {node.lineno} is beyond the proof")
        sums, counters = sums_in(node)
        if isinstance(node, ast.For):
            counter = f"<turn at {node.lineno}>"
            test, body, is_short = self._counted(node, counter, facts)
            sums, counters, is_pure = sums | {counter}, counters | {counter}, True
        else:
            test, body = (lambda one: self.split(node.test, one)), self._body(node)
            is_short = False
            is_pure = not any(isinstance(part, ast.Call) for part in ast.walk(node.test))

        def turn(start: Facts | None) -> tuple[Facts | None, _Turn]:
            outer, self.log, self._exits = (self.log, self._exits), Log(), _Exits()
            after = start and body(start)
            going, ended = test(after) if after else (None, None)
            outcome, (self.log, self._exits) = _Turn(self.log, self._exits, ended), outer
            return going, outcome

        def admit(head: Facts) -> Facts | None:
            outer, self.log = self.log, Log()
            going, self.log = test(head)[0] if is_pure else head, outer
            return going

        going, ended = test(facts)
        exits, first, turns = [ended], self._statements, 0
        while going is not None:
            again, outcome = turn(going.copy())
            turns += 1
            is_telling = is_short or (is_halving(node) and turns <= 32)
            if ended is None and outcome.log.picked:
                is_telling |= self._statements - first < _UNROLLING
            if again is not None and not is_telling:
                outcome = Invariant(going, sums, counters).settle(again, admit, turn)
                again = None
            self.log.add(outcome.log)
            self._exits.returned += outcome.exits.returned
            going, ended = again, outcome.ended
            exits += [ended, *outcome.exits.broke]
        return [one for one in exits if one is not None]

    def _body(self, node: ast.For | ast.While) -> Callable[[Facts], Facts | None]:
        return lambda facts: meet(self._block(node.body, facts), *self._exits.continued)

    def _counted(
        self, node: ast.For, counter: str, facts: Facts
    ) -> tuple[Callable[[Facts], Ways], Callable[[Facts], Facts | None], bool]:
        """A `for` as the test and the body of a `while`, and whether it has just a few turns."""
        if not isinstance(node.iter, ast.Call) or ast.unparse(node.iter.func) != "range":
            raise NotImplementedError(f"line {node.lineno} is beyond the proof")
        given = [self.number(argument, facts) for argument in node.iter.args]
        start, stop, stride = (0, *given, 1) if len(given) == 1 else (*given, 1)[:3]
        if not isinstance(stride, int) or not stride:
            raise NotImplementedError(f"the stride at line {node.lineno} varies")
        facts.names[counter] = start

        def test(facts: Facts) -> Ways:
            sides = facts.tight(facts.names[counter]), facts.tight(stop)
            return compare(facts, ast.Lt if stride > 0 else ast.Gt, *sides)

        def body(facts: Facts) -> Facts | None:
            self._assign(node.target, facts.names[counter], facts)
            facts.names[counter] = facts.total(facts.names[counter], stride)
            return self._body(node)(facts)

        length = facts.total(stop, start, -1)
        return test, body, isinstance(length, int) and length / stride <= _FEW_TURNS


def _like(value: Any) -> Any:
    return between(*value) if isinstance(value, tuple) else value


def _outlines(facts: Facts) -> dict[Any, Any]:
    """Of the single words of which more is known than their slots say."""
    found = {}
    for key, value in facts.words.items():
        if key[1] == key[2] and (known := outline(facts.tight(value))) != key[0].holds(*key[1:3]):
            found[key] = known
    return found


def _touched(words: dict[Any, Any], log: Log) -> dict[Any, Any]:
    return {k: v for k, v in words.items() if k[:3] in log.read or k[:3] in log.written}
