"""Integers that are not known exactly, and what one path of a kernel knows about them.

Each is a weighted sum of unknowns, so that `s + ((x - s) >> 3)` is seen to stay between s and x.
An unknown never changes: an assignment only gives a name to another sum.
"""

import math
from itertools import count
from typing import Any, NamedTuple

from embecg.layout import ABSENT

FAR = 2**70
_MOST_TERMS = 10
_MOST_RELATIONS = 8  # of one unknown
_serial = count()


class Unknown:
    __slots__ = ("age", "ends", "landmarks", "present", "whole")

    def __init__(self, lo: float, hi: float, present: float = -FAR, whole: bool = True) -> None:
        self.ends, self.whole, self.age = (lo, max(lo, hi)), whole, next(_serial)
        self.present = present  # its least value but for ABSENT
        self.landmarks: set[int] = set()  # what it was compared with: likely limits


Terms = dict[Unknown, float]
Span = tuple[float, float]


class Range:
    """Exactly `offset` plus the sum of `terms`, and from `lo` to `hi`."""

    __slots__ = ("hi", "lo", "offset", "terms")

    def __init__(self, lo: int, hi: int, terms: Terms, offset: float = 0) -> None:
        self.lo, self.hi, self.terms, self.offset = lo, hi, terms, offset


Number = Range | int


class Relation:
    """A sum of unknowns that lies from `lo` to `hi`."""

    __slots__ = ("hi", "lo", "terms")

    def __init__(self, terms: Terms, lo: float, hi: float) -> None:
        self.terms, self.lo, self.hi = terms, lo, hi


class Blend(NamedTuple):
    """Lies between `value` times one factor and times the other, less up to `lost`."""

    value: Range
    factors: Span
    lost: float = 0


def between(lo: int, hi: int, present: float = -FAR) -> Number:
    """A new unknown."""
    return lo if lo >= hi else Range(lo, hi, {Unknown(lo, hi, present): 1})


def ends(value: Number) -> tuple[int, int]:
    return (value.lo, value.hi) if isinstance(value, Range) else (value, value)


def form(value: Number) -> tuple[Terms, float]:
    return (value.terms, value.offset) if isinstance(value, Range) else ({}, value)


def identity(value: Number) -> Any:
    """Equal for two values that are one and the same."""
    return (value.offset, frozenset(value.terms.items())) if isinstance(value, Range) else value


def same(a: Any, b: Any) -> bool:
    both = isinstance(a, Number) and isinstance(b, Number)
    return a is b or (both and form(a) == form(b))


def alone(value: Number) -> Unknown | None:
    """The unknown that it is, if it is nothing more."""
    terms, offset = form(value)
    return next(iter(terms)) if not offset and [*terms.values()] == [1] else None


def least_present(value: Number) -> float:
    lo, hi = ends(value)
    if lo != ABSENT:
        return lo
    return FAR if hi == ABSENT else max(lo, one.present) if (one := alone(value)) else lo


def outline(value: Any) -> Any:
    """What `between` takes to make a value that is like this one, but related to no other."""
    return (value.lo, value.hi, least_present(value)) if isinstance(value, Range) else value


def note_landmarks(value: Number, *limits: int) -> None:
    terms, offset = form(value)
    for unknown, weight in terms.items():
        if weight == 1:
            unknown.landmarks.update(int(limit - offset) for limit in limits)


def _plus(ours: Terms, theirs: Terms, factor: float) -> Terms:
    terms = dict(ours)
    for unknown, weight in theirs.items() if factor else ():
        weight *= factor
        if unknown not in terms:
            terms[unknown] = weight
        elif abs(total := terms[unknown] + weight) > 1e-13 * abs(weight):
            terms[unknown] = total
        else:
            del terms[unknown]
    return terms


def _scaled(lo: float, hi: float, factor: float) -> Span:
    return (lo * factor, hi * factor) if factor > 0 else (hi * factor, lo * factor)


def _whole(lo: float, hi: float) -> tuple[int, int]:
    return math.ceil(lo - 1e-4), math.floor(hi + 1e-4)


class Facts:
    """`names` has the locals, and `words` what was last read or stored at a place."""

    __slots__ = ("blends", "names", "narrowed", "quotients", "relations", "words")

    def __init__(self) -> None:
        self.names: dict[Any, Any] = {}
        self.words: dict[Any, Any] = {}
        self.narrowed: dict[Unknown, Span] = {}
        self.relations: dict[Unknown, tuple[Relation, ...]] = {}
        self.blends: dict[Unknown, Blend] = {}
        self.quotients: dict[Any, tuple[Number, Number]] = {}  # (dividend, quotient)

    def copy(self) -> "Facts":
        return object.__new__(Facts).become(self)

    def become(self, other: "Facts") -> "Facts":
        for part in self.__slots__:
            setattr(self, part, getattr(other, part).copy())
        return self

    def tight(self, value: Number, deep: bool = False) -> Number:
        """The same value, with the ends that are known by now."""
        if not isinstance(value, Range):
            return value
        lo, hi = self.span(value.terms, deep)
        lo, hi = _whole(lo + value.offset, hi + value.offset)
        if lo <= value.lo and value.hi <= hi:
            return value
        lo, hi = max(lo, value.lo), min(hi, value.hi)
        return Range(lo, hi, value.terms, value.offset) if lo < hi else lo

    def total(self, a: Number, b: Number, factor: float = 1, deep: bool = False) -> Number:
        """a + factor * b, which must be whole."""
        (lo, hi), (low, high) = ends(a), _scaled(*ends(b), factor)
        (ours, offset), (theirs, more) = form(a), form(b)
        lo, hi = math.floor(lo + low), math.ceil(hi + high)
        return self.number(lo, hi, _plus(ours, theirs, factor), offset + factor * more, deep)

    def number(self, lo: int, hi: int, terms: Terms, offset: float, deep: bool = False) -> Number:
        if lo >= hi or not terms:
            return lo if lo >= hi else round(offset)
        if len(terms) > _MOST_TERMS and not deep:  # the oldest are those that a loop carries
            by_age = sorted(terms.items(), key=lambda term: term[0].age)
            rest = Unknown(*self.span(dict(by_age[_MOST_TERMS // 2 :])), whole=False)
            terms = dict(by_age[: _MOST_TERMS // 2]) | {rest: 1}
        return self.tight(Range(lo, hi, terms, offset), deep)

    def span(self, terms: Terms, deep: bool = False) -> Span:
        """`deep` also tries the relations that cancel only one term, which is slow."""
        return self._span(terms, 3 if deep else 2, 1 if deep else 2)

    def _span(self, terms: Terms, depth: int, least_shared: int) -> Span:
        lo = hi = size = 0.0
        for unknown, weight in terms.items():
            low, high = self.narrowed.get(unknown) or unknown.ends
            low, high = (
                (weight * low, weight * high) if weight > 0 else (weight * high, weight * low)
            )
            lo, hi, size = lo + low, hi + high, size + (high if high > -low else -low)
        lo, hi = lo - size * 1e-14, hi + size * 1e-14  # what floats may have lost
        if not depth or len(terms) < least_shared or not (self.relations or self.blends):
            return lo, hi

        cancelled: dict[tuple[Relation, float], int] = {}
        for unknown, weight in terms.items():
            for relation in self.relations.get(unknown, ()):
                use = relation, weight / relation.terms[unknown]
                cancelled[use] = cancelled.get(use, 0) + 1
            blend = self.blends.get(unknown)
            if blend and (least_shared == 1 or not terms.keys().isdisjoint(blend.value.terms)):
                low, high = self._blended(terms, unknown, blend, depth - 1)
                lo, hi = max(lo, low), min(hi, high)
        for (relation, factor), shared in cancelled.items():
            if shared >= least_shared:
                low, high = self._span(_plus(terms, relation.terms, -factor), depth - 1, 2)
                least, most = _scaled(relation.lo, relation.hi, factor)
                slack = size * 1e-14
                lo, hi = max(lo, low + least - slack), min(hi, high + most + slack)
        return lo, hi

    def _blended(self, terms: Terms, unknown: Unknown, blend: Blend, depth: int) -> Span:
        others, found = dict(terms), []
        weight = others.pop(unknown)
        for factor in blend.factors:
            span = self._span(_plus(others, blend.value.terms, weight * factor), depth, 2)
            found += [end + weight * factor * blend.value.offset for end in span]
        least, most = _scaled(-blend.lost, 0, weight)
        return min(found) + least, max(found) + most

    def learn(self, value: Number, lo: int, hi: int) -> bool:
        """From here on, `value` lies from `lo` to `hi`. False if it cannot."""
        least, most = ends(value)
        if not isinstance(value, Range) or (lo <= least and most <= hi) or lo > most or hi < least:
            return lo <= most and least <= hi
        low, high = max(lo, least) - value.offset, min(hi, most) - value.offset
        if len(value.terms) > 1:
            self.relate(value.terms, low, high)
        bottom, top = self._span(value.terms, 0, 0)
        for unknown, weight in value.terms.items():
            old = self.narrowed.get(unknown) or unknown.ends
            own = _scaled(*old, weight)
            a, b = _scaled(low - (top - own[1]), high - (bottom - own[0]), 1 / weight)
            if a > old[0] or b < old[1]:
                a, b = _whole(a, b) if unknown.whole else (a, b)
                a, b = max(a, old[0]), min(b, old[1])
                a = max(a, unknown.present) if a > ABSENT else a
                b = min(b, ABSENT) if b < unknown.present else b
                if a > b:
                    return False
                self.narrowed[unknown] = a, b
        return True

    def relate(self, terms: Terms, lo: float, hi: float) -> None:
        relation = Relation(terms, lo, hi)
        for unknown in terms:
            older = self.relations.get(unknown, ())
            if len(older) >= _MOST_RELATIONS:  # the first are a loop's, the last a branch's
                older = older[: _MOST_RELATIONS // 2] + older[_MOST_RELATIONS // 2 + 1 :]
            self.relations[unknown] = (*older, relation)

    def at_most(self, a: Number, b: Number, margin: int = 0) -> None:
        """Note that a <= b + margin."""
        (ours, offset), (theirs, more) = form(a), form(b)
        if terms := _plus(ours, theirs, -1):
            self.relate(terms, -FAR, more + margin - offset)

    def excess(self, a: Number, b: Number, factor: float = 1) -> Span:
        """The ends of a - factor * b, found the slow way."""
        (ours, offset), (theirs, more) = form(a), form(b)
        lo, hi = self.span(_plus(ours, theirs, -factor), deep=True)
        return lo + offset - factor * more, hi + offset - factor * more


def meet(*paths: Facts | None) -> Facts | None:
    """What holds whichever path was taken. None is a path that cannot be."""
    result = None
    for facts in paths:
        if facts is not None:
            result = facts if result is None else _joined(result, facts)
    return result


def _joined(ours: Facts, theirs: Facts) -> Facts:
    facts = Facts()
    for unknown, span in ours.narrowed.items():
        if other := theirs.narrowed.get(unknown):
            facts.narrowed[unknown] = min(span[0], other[0]), max(span[1], other[1])
    for unknown, some in ours.relations.items():
        if others := theirs.relations.get(unknown):
            shared = some if some is others else tuple(one for one in some if one in others)
            facts.relations[unknown] = shared
    facts.blends = {key: one for key, one in ours.blends.items() if key in theirs.blends}
    facts.quotients = {k: v for k, v in ours.quotients.items() if theirs.quotients.get(k) is v}
    for part in ("names", "words"):
        joined, those = getattr(facts, part), getattr(theirs, part)
        for key, a in getattr(ours, part).items():
            b = those.get(key)
            if a is b:
                joined[key] = a
            elif isinstance(a, Number) and isinstance(b, Number):
                joined[key] = _either(facts, ours, a, theirs, b)
    return facts


def _either(facts: Facts, ours: Facts, a: Number, theirs: Facts, b: Number) -> Number:
    """Keeps the terms that both have, and how the result lies to each: min(a, b) <= a."""
    (terms, offset), (others, more) = form(a), form(b)
    paths = (ours, ours.tight(a)), (theirs, theirs.tight(b))
    lo, hi = min(ends(one)[0] for _, one in paths), max(ends(one)[1] for _, one in paths)
    if lo >= hi or (terms == others and offset == more):
        return lo if lo >= hi else Range(lo, hi, terms, offset)

    def beyond(base: Terms) -> Span:
        (least, most), (low, high) = (
            path.span(_plus(own, base, -1)) for path, own in ((ours, terms), (theirs, others))
        )
        return min(least + offset, low + more), max(most + offset, high + more)

    if shared := {one: weight for one, weight in terms.items() if others.get(one) == weight}:
        result = Range(lo, hi, shared | {Unknown(*beyond(shared), whole=False): 1})
    else:
        rest = Unknown(lo, hi, min(least_present(one) for _, one in paths))
        result = Range(lo, hi, {rest: 1})
        if blend := _clamped(paths[::-1] if terms else paths, a if terms else b):
            facts.blends[rest] = blend
    for base in ({}, terms, others) if shared else filter(None, (terms, others)):
        difference = _plus(result.terms, base, -1)
        (least, most), (low, high) = beyond(base) if base else (lo, hi), facts.span(difference)
        if len(difference) > 1 and (least > low + 0.5 or most < high - 0.5):
            facts.relate(difference, least, most)
    return result


def _clamped(paths: tuple[tuple[Facts, Number], ...], free: Number) -> Blend | None:
    """A value that is clamped towards 0 lies between 0 and what it was."""
    (clamping, limit), (other, _) = paths
    if not isinstance(limit, int) or not isinstance(free, Range):
        return None
    blend = other.blends.get(one) if (one := alone(free)) else None
    if blend is None or blend[1:] != ((0, 1), 0):
        blend = Blend(free, (0, 1))
    lo, hi = clamping.span(blend.value.terms)
    lo, hi = _whole(lo + blend.value.offset, hi + blend.value.offset)
    return blend if 0 <= limit <= lo or hi <= limit <= 0 or limit == 0 else None
