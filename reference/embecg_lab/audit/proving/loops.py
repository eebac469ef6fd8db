"""Finds what holds at the start of every turn of a loop."""

import ast
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from embecg.layout import ABSENT
from embecg_lab.audit.proving.ranges import (
    Facts,
    Number,
    alone,
    between,
    ends,
    form,
    least_present,
    same,
)
from embecg_lab.audit.sites import WORD, assigned_names

_LADDER = [end for bits in (0, 4, 8, 12, 16, 20, 23, 26, 29) for end in (2**bits - 1, -(2**bits))]
_PATIENCE = 8  # rounds in which a variable may grow before it is taken to be anything
_ENDLESS = 2**33  # turns; a counter has overflowed by then

Outcome = TypeVar("Outcome")


@dataclass
class _Drift:
    """A variable that the loop changes: its ends, and for a sum what one turn may add."""

    lo: int
    hi: int
    present: float
    step: tuple[int, int] | None
    is_steady: bool  # it moves by the same step in every turn, so the turn tells its value
    rounds: int = 0

    def cover(self, old: Number, new: Number, step: tuple[int, int]) -> bool:
        """Grow to take in a turn from `old` to `new`. False if there was no need."""
        before = self.lo, self.hi, self.present, self.step
        unknown, (lo, hi) = alone(old), ends(new)
        is_sum = self.step is not None and (unknown is None or form(new)[0].get(unknown, 1) == 1)
        marks = [*(unknown.landmarks if unknown else ()), *(() if is_sum else _LADDER)]
        if self.rounds >= _PATIENCE:
            marks = []
        if self.rounds >= _PATIENCE or self.rounds % 2 != is_sum:
            lo = lo if lo in (ABSENT, *marks) else max([WORD[0], *(m for m in marks if m <= lo)])
            hi = min([WORD[1], *(mark for mark in marks if mark >= hi)])
        self.lo = min(lo, ends(new)[0]) if ends(new)[0] < self.lo else self.lo
        self.hi = max(hi, ends(new)[1]) if ends(new)[1] > self.hi else self.hi
        if self.lo != ABSENT:
            self.present = self.lo
        elif least_present(new) < self.present:
            self.present = least_present(new) if self.rounds < _PATIENCE else WORD[0]
        if self.step and not self.step[0] <= step[0] <= step[1] <= self.step[1]:
            wider = min(self.step[0], step[0]), max(self.step[1], step[1])
            self.step = wider if self.rounds < _PATIENCE else None
        grew = before != (self.lo, self.hi, self.present, self.step)
        self.rounds += grew
        return grew


class Invariant:
    """`entry` holds at the start of the first turn. `sums` are only ever added to."""

    def __init__(self, entry: Facts, sums: Collection[str], counters: Collection[str]) -> None:
        self._entry, self._sums, self._counters = entry, sums, counters
        self._drifts: dict[Any, _Drift] = {}
        self._lost: set[Any] = set()
        self._last_turn = _ENDLESS

    def settle(
        self,
        second: Facts,
        admit: Callable[[Facts], Facts | None],
        turn: Callable[[Facts | None], tuple[Facts | None, Outcome]],
    ) -> Outcome:
        """The outcome of a turn that stands for all. `second` holds after the first.

        `admit` applies the loop's test; `turn` also gives the facts with which the next starts.
        """
        self._grow(self._entry, second)
        while True:
            head, number = self._head(admit)
            after, outcome = turn(head and head.copy())
            if head is None or after is None:
                return outcome
            if not self._grow(head, after):
                narrower = self._shrink(head, after, number)
                return turn(self._head(admit)[0])[1] if narrower else outcome

    def _head(self, admit: Callable[[Facts], Facts | None]) -> tuple[Facts | None, Number]:
        facts, number = self._entry.copy(), between(0, self._last_turn)
        for key in self._lost:
            del _holder(facts, key)[key]
        sums = []
        for key, drift in self._drifts.items():
            start = _holder(facts, key)[key]
            if drift.step and drift.is_steady:
                _holder(facts, key)[key] = facts.total(start, number, drift.step[0])
                continue
            value = _holder(facts, key)[key] = between(drift.lo, drift.hi, drift.present)
            if drift.step:
                facts.at_most(facts.total(start, number, drift.step[0]), value)
                facts.at_most(value, facts.total(start, number, drift.step[1]))
                sums.append((value, ends(facts.tight(start)), drift.step))
        head = admit(facts)
        if head is not None:
            last = ends(head.tight(number, deep=True))[1]
            head.learn(number, 0, last)
            for value, (lo, hi), (down, up) in sums:
                head.learn(value, lo + last * min(down, 0), hi + last * max(up, 0))
        return head, number

    def _grow(self, head: Facts, after: Facts) -> bool:
        moves, grew = {}, False
        for key, old in (*head.names.items(), *head.words.items()):
            new = _holder(after, key).get(key)
            is_known = key in self._drifts
            if key in self._lost or key not in _holder(self._entry, key):
                continue
            if not is_known and same(old, new):
                continue
            if isinstance(old, Number) and isinstance(new, Number):
                step = ends(after.total(new, old, -1)) if key in self._sums else (0, 0)
                moves[key] = old, after.tight(new), step
            else:
                self._lost.add(key)
                self._drifts.pop(key, None)
                grew = True
        unsteady = [
            drift
            for key, drift in self._drifts.items()
            if drift.is_steady and drift.step != moves[key][2]
        ]
        for drift in unsteady:
            drift.is_steady = False
        for key, (old, new, step) in () if unsteady else moves.items():  # else they are too wide
            if key not in self._drifts:
                is_steady = key in self._counters and step[0] == step[1]
                hull = _hull(self._entry.tight(old), new)
                self._drifts[key] = _Drift(*hull, step if key in self._sums else None, is_steady)
                grew = True
            elif not self._drifts[key].is_steady:
                grew |= self._drifts[key].cover(old, new, step)
        return grew or bool(unsteady)

    def _shrink(self, head: Facts, after: Facts, number: Number) -> bool:
        """A leap may have gone too far: a turn starts only as the first does, or as one ends."""
        self._last_turn = ends(after.tight(number))[1] + 1
        narrower = self._last_turn < ends(head.tight(number))[1]
        for key, drift in self._drifts.items():
            start, old, new = (
                one.tight(_holder(one, key)[key]) for one in (self._entry, head, after)
            )
            lo, hi, _ = _hull(start, new)
            drift.lo, drift.hi = max(lo, drift.lo), min(hi, drift.hi)
            narrower |= not drift.is_steady and (lo > ends(old)[0] or hi < ends(old)[1])
        return narrower


def _holder(facts: Facts, key: Any) -> dict[Any, Any]:
    return facts.names if isinstance(key, str) else facts.words


def _hull(a: Number, b: Number) -> tuple[int, int, float]:
    (lo, hi), (low, high) = ends(a), ends(b)
    return min(lo, low), max(hi, high), min(least_present(a), least_present(b))


def _added(node: ast.expr | None) -> set[str]:
    match node:
        case ast.BinOp(left, ast.Add(), right):
            return _added(left) | _added(right)
        case ast.BinOp(left, ast.Sub()):
            return _added(left)
    return {node.id} if isinstance(node, ast.Name) else set()


@cache
def sums_in(loop: ast.For | ast.While) -> tuple[set[str], set[str]]:
    """The locals that the loop only adds to, and those of them that no test for equality ends."""
    sums, equated = assigned_names(loop), set()
    for node in ast.walk(loop):
        if isinstance(node, ast.Assign | ast.AnnAssign):
            sums -= assigned_names(node) - _added(node.value)
        elif isinstance(node, ast.For):
            sums -= assigned_names(node.target)
    tests = [loop.test] if isinstance(loop, ast.While) else []
    for test in tests:
        if isinstance(test, ast.BoolOp):
            tests += test.values
        elif not isinstance(test, ast.Compare) or isinstance(test.ops[0], ast.NotEq):
            equated |= {node.id for node in ast.walk(test) if isinstance(node, ast.Name)}
    return sums, sums - equated


@cache
def is_halving(loop: ast.stmt) -> bool:
    """Whether it shifts a value until that passes a test, which takes 32 turns at most."""
    if not isinstance(loop, ast.While):
        return False
    tested = {node.id for node in ast.walk(loop.test) if isinstance(node, ast.Name)}
    steps = [
        one for one in loop.body if isinstance(one, ast.Assign) and assigned_names(one) & tested
    ]
    return not any(isinstance(node, ast.Subscript | ast.Call) for node in ast.walk(loop)) and any(
        isinstance(node, ast.LShift | ast.RShift | ast.FloorDiv)
        for part in (loop.test, *steps)
        for node in ast.walk(part)
    )
