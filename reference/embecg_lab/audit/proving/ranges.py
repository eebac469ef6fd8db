"""Integers that are only known to lie in a range, and arithmetic on them.

A range also remembers how it depends linearly on earlier ones, so that `s + ((x - s) >> 3)` is
seen to stay between s and x.
"""

import ast
import math
import operator
from collections.abc import Callable
from typing import Any

from embecg.beats import ABSENT

_MOST_TERMS = 6


class Range:
    """From `lo` to `hi`; also the sum of `terms` plus something from `rest[0]` to `rest[1]`."""

    __slots__ = ("hi", "landmarks", "lo", "origin", "parent", "present", "rest", "terms")

    def __init__(self, lo: int, hi: int, present: int | None = None) -> None:
        self.lo, self.hi = lo, hi
        self.present = lo if present is None else present  # the least value that is not ABSENT
        self.terms: dict[Range, float] = {self: 1.0}
        self.rest = (0.0, 0.0)
        self.origin = self  # shared by ranges that describe one and the same value
        # If it is `weight * other`, plus from `low` to `high`: (other, weight, low, high).
        self.parent: tuple[Range, float, float, float] | None = None
        self.landmarks: set[int] = set()  # what it was compared with: likely limits


Number = Range | int


def between(lo: int, hi: int, present: int | None = None) -> Number:
    return lo if lo >= hi else Range(lo, hi, present)


def ends(value: Number) -> tuple[int, int]:
    return (value.lo, value.hi) if isinstance(value, Range) else (value, value)


def least_present(value: Number) -> float:
    if isinstance(value, Range):
        return value.present
    return math.inf if value == ABSENT else value


def same(a: Any, b: Any) -> bool:
    if isinstance(a, Range):
        return isinstance(b, Range) and a.origin is b.origin
    return a is b or (isinstance(a, int) and isinstance(b, int) and a == b)


def contains(outer: Number, inner: Number) -> bool:
    (lo, hi), (low, high) = ends(outer), ends(inner)
    return lo <= low and high <= hi and least_present(outer) <= least_present(inner)


def narrowed(value: Number, lo: int, hi: int) -> Number | None:
    """The same value, now known to lie from `lo` to `hi`. None if it cannot."""
    if not isinstance(value, Range):
        return value if lo <= value <= hi else None
    if lo <= value.lo and value.hi <= hi:
        return value
    lo, hi = max(lo, value.present) if lo > value.lo else value.lo, min(hi, value.hi)
    if hi < value.present and lo == value.lo:
        hi = min(hi, lo)
    if lo > hi:
        return None
    result = Range(lo, hi, max(lo, value.present))
    result.origin = value.origin
    if 4 * (hi - lo) > value.hi - value.lo:  # else the new ends say more than the old terms
        result.terms, result.rest = value.terms, value.rest
    return result


def hull(a: Number, b: Number) -> Number:
    """Of the ends alone: the result depends on nothing."""
    (lo, hi), (low, high) = ends(a), ends(b)
    lo, hi = min(lo, low), max(hi, high)
    if lo == ABSENT < hi:
        return Range(lo, hi, int(min(least_present(a), least_present(b))))
    return between(lo, hi)


def either(a: Number, b: Number) -> Number:
    """Where two paths meet. What both depend on alike is kept."""
    result = hull(a, b)
    if isinstance(result, Range) and isinstance(a, Range) and isinstance(b, Range):
        if a.origin is b.origin:
            return narrowed(a.origin, result.lo, result.hi) or result
        shared = {term: w for term, w in a.terms.items() if b.terms.get(term) == w}
        if shared:
            rests = [_spread(one.terms, one.rest, shared) for one in (a, b)]
            rest = min(rests[0][0], rests[1][0]), max(rests[0][1], rests[1][1])
            lo, hi = _spread(shared, rest, {})
            if hi - lo <= 1.25 * (result.hi - result.lo):  # not so after a clamp
                result.terms, result.rest = shared, rest
    return result


def note_landmarks(value: Number, other: Number) -> None:
    if isinstance(value, Range):
        near = [end + step for end in ends(other) for step in (-1, 0, 1)]
        for term in (value.origin, *value.terms):
            term.origin.landmarks.update(near)


def _spread(
    terms: dict[Range, float], rest: tuple[float, float], without: dict[Range, float]
) -> tuple[float, float]:
    lo, hi = rest
    for term, weight in terms.items():
        if term not in without:
            lo += weight * (term.lo if weight > 0 else term.hi)
            hi += weight * (term.hi if weight > 0 else term.lo)
    return lo, hi


def _combine(lo: int, hi: int, *parts: tuple[Number, float], lost: float = 0.0) -> Number:
    """The weighted sum of `parts` less up to `lost`, which is known to lie from `lo` to `hi`."""
    terms: dict[Range, float] = {}
    low, high = -lost, 0.0
    for value, factor in parts:
        if isinstance(value, Range):
            for term, weight in value.terms.items():
                terms[term] = terms.get(term, 0.0) + weight * factor
            low += factor * value.rest[factor < 0]
            high += factor * value.rest[factor > 0]
        else:
            low, high = low + factor * value, high + factor * value
    terms = {term: weight for term, weight in terms.items() if weight}
    least, most = _spread(terms, (low, high), {})
    result = between(max(lo, math.ceil(least - 0.01)), min(hi, math.floor(most + 0.01)))
    if isinstance(result, Range) and 0 < len(terms) <= _MOST_TERMS:
        result.terms, result.rest = terms, (low, high)
    ranged = [(value, factor) for value, factor in parts if isinstance(value, Range) and factor]
    if isinstance(result, Range) and len(ranged) == 1:
        offset = sum(value * factor for value, factor in parts if isinstance(value, int))
        result.parent = (*ranged[0], offset - lost, offset)
    return result


def _corners(function: Callable[[int, int], int], a: Number, b: Number) -> tuple[int, int]:
    values = [function(x, y) for x in ends(a) for y in ends(b)]
    return min(values), max(values)


def add(a: Number, b: Number) -> Number:
    (lo, hi), (low, high) = ends(a), ends(b)
    return _combine(lo + low, hi + high, (a, 1), (b, 1))


def subtract(a: Number, b: Number) -> Number:
    (lo, hi), (low, high) = ends(a), ends(b)
    return 0 if same(a, b) else _combine(lo - high, hi - low, (a, 1), (b, -1))


def _multiply(a: Number, b: Number) -> Number:
    lo, hi = _corners(operator.mul, a, b)
    if isinstance(a, int):
        return _combine(lo, hi, (b, a))
    if isinstance(b, int):
        return _combine(lo, hi, (a, b))
    return between(max(lo, 0) if same(a, b) else lo, hi)


def _divide(a: Number, b: Number) -> Number:
    lo, hi = ends(b)
    if lo == hi and lo > 0:
        return _combine(*_corners(operator.floordiv, a, lo), (a, 1 / lo), lost=1 - 1 / lo)
    divisors = [one for one in (lo, -1, 1, hi) if one and lo <= one <= hi] or [1]
    values = [x // divisor for x in ends(a) for divisor in divisors]
    return between(min(values), max(values))


def _modulo(a: Number, b: Number) -> Number:
    lo, hi = ends(b)
    note_landmarks(a, b)
    return between(min(0, lo + 1), max(0, hi - 1))


def _power_of_two(bits: Number) -> Number:
    lo, hi = ends(bits)
    return between(1 << lo, 1 << hi)


def _any_bits(a: Number, b: Number) -> Number:
    values = (*ends(a), *ends(b))
    size = 1 << max((~value if value < 0 else value).bit_length() for value in values)
    return between(-size if min(values) < 0 else 0, size - 1)


def _flip(a: Number, b: Number) -> Number:
    """`x ^ (x >> 31)` is |x|, less one if x is negative; `c ^ (x >> 31)` is c or ~c."""
    for value, sign in ((a, b), (b, a)):
        if contains(Range(-1, 0), sign):
            lo, hi = ends(value)
            parent = sign.origin.parent if isinstance(sign, Range) else None
            if parent and same(parent[0], value) and parent[1] > 0 and parent[3] == 0:
                return between(0, max(hi, ~lo))
            if isinstance(sign, int):
                return subtract(-1, value) if sign else value
            return between(min(lo, ~hi), max(hi, ~lo))
    return _any_bits(a, b)


def _mask(a: Number, b: Number) -> Number:
    note_landmarks(a, b)
    tops = [hi for lo, hi in (ends(a), ends(b)) if lo >= 0]
    return between(0, min(tops)) if tops else _any_bits(a, b)


_OPERATIONS: dict[type, tuple[Callable[[Any, Any], Any], Callable[[Number, Number], Number]]] = {
    ast.Add: (operator.add, add),
    ast.Sub: (operator.sub, subtract),
    ast.Mult: (operator.mul, _multiply),
    ast.FloorDiv: (lambda a, b: a // (b or 1), _divide),  # a zero is reported at its own site
    ast.Mod: (lambda a, b: a % (b or 1), _modulo),
    ast.LShift: (operator.lshift, lambda a, b: _multiply(a, _power_of_two(b))),
    ast.RShift: (operator.rshift, lambda a, b: _divide(a, _power_of_two(b))),
    ast.BitAnd: (operator.and_, _mask),
    ast.BitOr: (operator.or_, _any_bits),
    ast.BitXor: (operator.xor, _flip),
}


def operate(kind: type, a: Number, b: Number) -> Number:
    exact, ranged = _OPERATIONS[kind]
    if isinstance(a, Range) or isinstance(b, Range):
        return ranged(a, b)
    return int(exact(a, b))
