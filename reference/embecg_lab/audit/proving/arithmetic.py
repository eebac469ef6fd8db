"""The operators, on values that are not known exactly."""

import ast
import math
import operator
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from embecg_lab.audit.proving.ranges import (
    FAR,
    Blend,
    Facts,
    Number,
    Range,
    Unknown,
    alone,
    between,
    ends,
    form,
    identity,
    note_landmarks,
    same,
)

Ways = tuple[Facts | None, Facts | None]
"""The facts where a test holds and where it does not."""


class _Remainder(Unknown):
    __slots__ = ("dividend", "divisor")
    dividend: Range
    divisor: int


@lru_cache(maxsize=4096)
def _remainder(dividend: Any, divisor: int) -> _Remainder:
    """`x >> n` and `x & mask` share it, wherever they are written."""
    remainder = _Remainder(0, divisor - 1)
    remainder.dividend, remainder.divisor = (
        Range(-FAR, FAR, dict(dividend[1]), dividend[0]),
        divisor,
    )
    return remainder


def _corners(function: Callable[[int, int], int], a: Number, b: Number) -> tuple[int, int]:
    values = [function(x, y) for x in ends(a) for y in ends(b)]
    return min(values), max(values)


def _blended(facts: Facts, lo: int, hi: int, blend: Blend) -> Number:
    result = between(lo, hi)
    if unknown := alone(result):
        facts.blends[unknown] = blend
    return result


def _multiply(facts: Facts, a: Number, b: Number) -> Number:
    if isinstance(a, int):
        return facts.total(0, b, a)
    if isinstance(b, int):
        return facts.total(0, a, b)
    lo, hi = _corners(operator.mul, a, b)
    gain, value = (a, b) if (a.lo < 0, a.hi - a.lo) < (b.lo < 0, b.hi - b.lo) else (b, a)
    return _blended(facts, max(lo, 0) if same(a, b) else lo, hi, Blend(value, ends(gain)))


def _quotient(a: Range, divisor: int) -> tuple[dict[Unknown, float], float]:
    """(x // m) // n is x // (m * n), which keeps the sum short."""
    last = next(reversed(a.terms))
    if isinstance(last, _Remainder) and form(a) == _over(last.dividend, last):
        a, divisor = last.dividend, divisor * last.divisor
    return _over(a, _remainder(identity(a), divisor))


def _over(a: Range, remainder: _Remainder) -> tuple[dict[Unknown, float], float]:
    terms = {unknown: weight / remainder.divisor for unknown, weight in a.terms.items()}
    return terms | {remainder: -1 / remainder.divisor}, a.offset / remainder.divisor


def _divide(facts: Facts, a: Number, b: Number) -> Number:
    lo, hi = ends(b)
    if isinstance(a, Range) and lo == hi > 0:
        return a if lo == 1 else facts.number(a.lo // lo, a.hi // lo, *_quotient(a, lo))
    divisors = [one for one in (lo, -1, 1, hi) if one and lo <= one <= hi] or [1]
    values = [x // divisor for x in ends(a) for divisor in divisors]
    if lo <= 0 or not isinstance(a, Range) or not isinstance(b, Range):
        return between(min(values), max(values))
    key = identity(b), identity(a)
    if key not in facts.quotients:
        least, most = _ratio(facts, a, b, min(values), max(values))
        result = _blended(facts, least, most, Blend(a, (1 / hi, 1 / lo), 1 - 1 / hi))
        for (divisor, _), (dividend, other) in facts.quotients.items():
            if divisor == key[0]:
                _keep_order(facts, (a, result), (dividend, other))
        facts.quotients[key] = a, result
    return facts.tight(facts.quotients[key][1])


def _ratio(facts: Facts, a: Range, b: Range, least: int, most: int) -> tuple[int, int]:
    """a / b is k + (a - k * b) / b, for any k. Those that may cancel terms are tried."""
    ours, theirs = ({abs(weight) for weight in one.terms.values()} for one in (a, b))
    widest = max(a.hi, -a.lo) / b.hi
    ratios = {max(ours) / one for one in theirs} | {widest, 2.0 ** round(math.log2(widest)), 1}
    for k in {sign * ratio for ratio in ratios for sign in ((1, -1) if a.lo < 0 else (1,))}:
        low, high = facts.excess(a, b, k)
        slack = 0.25 / b.hi  # a ratio that is not whole misses by four times as much
        least = max(least, math.floor(k + min(low / b.lo, low / b.hi) + slack))
        most = min(most, math.floor(k + max(high / b.lo, high / b.hi) + slack))
    return least, most


def _keep_order(facts: Facts, *pairs: tuple[Number, Number]) -> None:
    """Division by one divisor keeps the order of two dividends, and of their magnitudes."""
    for (x, x_over), (y, y_over) in (pairs, pairs[::-1]):
        if ends(x)[1] <= ends(y)[1] and facts.excess(x, y)[1] < 0.5:
            facts.at_most(x_over, y_over)
            if ends(x)[0] < 0 and facts.excess(x, y, -1)[0] > -1.5:
                facts.at_most(facts.total(0, x_over, -1), y_over, 1)


def _modulo(facts: Facts, a: Number, b: Number) -> Number:
    lo, hi = ends(b)
    if isinstance(a, Range) and lo == hi > 0:
        if a.lo // lo == a.hi // lo:
            return facts.total(a, a.lo // lo, -lo)
        return facts.number(0, lo - 1, {_remainder(identity(a), lo): 1}, 0)
    result = between(min(0, lo + 1), max(0, hi - 1))
    if lo > 0:
        facts.at_most(result, b, -1)
    return result


def _power_of_two(bits: Number) -> Number:
    if not isinstance(bits, Range):
        return 1 << bits
    return Range(1 << bits.lo, 1 << bits.hi, {_power(identity(bits)): 1})


@lru_cache(maxsize=256)
def _power(bits: Any) -> Unknown:
    return Unknown(1, 2**31)


def _any_bits(a: Number, b: Number) -> tuple[int, int]:
    values = (*ends(a), *ends(b))
    size = 1 << max((~value if value < 0 else value).bit_length() for value in values)
    return -size if min(values) < 0 else 0, size - 1


def _or(facts: Facts, a: Number, b: Number) -> Number:
    lo, hi = _any_bits(a, b)
    for (least, most), (low, high) in ((ends(a), ends(b)), (ends(b), ends(a))):
        if low >= 0:
            lo, hi = max(lo, least), min(hi, most + high)
    return between(lo, hi)


def _flip(facts: Facts, a: Number, b: Number) -> Number:
    """`x ^ (x >> 31)` is |x|, less one if x is negative; `c ^ (x >> 31)` is c or ~c."""
    for value, sign in ((a, b), (b, a)):
        lo, hi = ends(value)
        if sign in (0, -1):
            return facts.total(-1, value, -1) if sign else value
        if ends(sign) == (-1, 0):
            if not same(sign, _divide(facts, value, 1 << 31)):
                return between(min(lo, ~hi), max(hi, ~lo))
            result = between(0, max(hi, ~lo))
            facts.at_most(value, result)
            facts.at_most(facts.total(-1, value, -1), result)
            return result
    return between(*_any_bits(a, b))


def _mask(facts: Facts, a: Number, b: Number) -> Number:
    for value, mask in ((a, b), (b, a)):
        if isinstance(mask, int) and mask >= 0 and mask & (mask + 1) == 0:
            return _modulo(facts, value, mask + 1)
    tops = [hi for lo, hi in (ends(a), ends(b)) if lo >= 0]
    return between(0, min(tops)) if tops else between(*_any_bits(a, b))


_OPERATIONS: dict[type, tuple[Callable[[Any, Any], int], Callable[..., Number]]] = {
    ast.Add: (operator.add, Facts.total),
    ast.Sub: (operator.sub, lambda facts, a, b: facts.total(a, b, -1)),
    ast.Mult: (operator.mul, _multiply),
    ast.FloorDiv: (lambda a, b: a // (b or 1), _divide),  # a zero is reported at its own site
    ast.Mod: (lambda a, b: a % (b or 1), _modulo),
    ast.LShift: (operator.lshift, lambda facts, a, b: _multiply(facts, a, _power_of_two(b))),
    ast.RShift: (operator.rshift, lambda facts, a, b: _divide(facts, a, _power_of_two(b))),
    ast.BitAnd: (operator.and_, _mask),
    ast.BitOr: (operator.or_, _or),
    ast.BitXor: (operator.xor, _flip),
}


def operate(facts: Facts, kind: type, a: Number, b: Number) -> Number:
    if kind not in _OPERATIONS:
        raise NotImplementedError(f"the operator {kind.__name__} is beyond the proof")
    exact, ranged = _OPERATIONS[kind]
    return ranged(facts, a, b) if isinstance(a, Range) or isinstance(b, Range) else exact(a, b)


def compare(facts: Facts, kind: type, a: Number, b: Number) -> Ways:
    """Takes `facts` over."""
    if kind not in (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq):
        raise NotImplementedError(f"the comparison {kind.__name__} is beyond the proof")
    note_landmarks(a, *ends(b))
    note_landmarks(b, *ends(a))
    if kind in (ast.Gt, ast.LtE):
        a, b = b, a
    gap = facts.total(a, b, -1)
    lo, hi = ends(gap)
    if kind in (ast.Eq, ast.NotEq):
        spans = (0, 0), (lo + (lo == 0), hi - (hi == 0))
    else:
        spans = (lo, -1), (0, hi)
    open_ = [max(lo, low) <= min(hi, high) for low, high in spans]
    ways: list[Facts | None] = [facts if one else None for one in open_]
    if all(open_):
        ways[1] = facts.copy()
        for index, (low, high) in enumerate(spans):
            way: Any = ways[index]
            sides = [(gap, low, high)]
            if isinstance(a, Range) and isinstance(b, Range):
                sides += [(a, b.lo + low, b.hi + high), (b, a.lo - high, a.hi - low)]
            if not all(way.learn(*side) for side in sides):
                ways[index] = None
    return (ways[0], ways[1]) if kind in (ast.Lt, ast.Gt, ast.Eq) else (ways[1], ways[0])
