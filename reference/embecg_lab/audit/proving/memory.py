"""What the range proof knows at a point of the program, and how that grows to hold for ever."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from embecg.beats import ABSENT
from embecg_lab.audit.program import WORD
from embecg_lab.audit.proving.ranges import (
    Number,
    Range,
    add,
    between,
    contains,
    either,
    ends,
    hull,
    least_present,
    narrowed,
    same,
    subtract,
)

Facts = dict[Any, Any]
"""A variable by name, a single word by (buffer, index), all words of a buffer by the buffer."""

_LADDER = [-1, 0, *(2**bits - 1 for bits in (4, 8, 12, 16, 20, *range(22, 32)))]
_LADDER = sorted({*_LADDER, *(~step for step in _LADDER)})
_PLAIN_ROUNDS = 2
_PATIENCE = 24
_MANY_TURNS = 2**16


class Buffer:
    """`initial` has the least and the greatest value of each word."""

    def __init__(self, least: Any, most: Any) -> None:
        self.initial = np.array([least, most], dtype=np.int64)
        self.length = self.initial.shape[1]
        # Constants, and the slots that the code addresses by name.
        self.named = (self.initial[0] == self.initial[1]) & (self.initial[0] != 0)


class Stream(Buffer):
    """Samples that other code writes too. `written` has the ends of what this code stores."""

    def __init__(self, length: int, span: tuple[int, int]) -> None:
        super().__init__([span[0]], [span[1]])
        self.length, self.span = length, span
        self.written: Number = 0


def uniform(length: int, span: tuple[int, int]) -> Buffer:
    return Buffer(np.full(length, span[0]), np.full(length, span[1]))


def look_up(facts: Facts, key: Any) -> Any:
    if key in facts or isinstance(key, str):
        return facts.get(key)
    if isinstance(key, Buffer):
        return key.initial
    buffer, index = key
    return between(*facts.get(buffer, buffer.initial)[:, index].tolist())


def words_within(facts: Facts, buffer: Buffer, lo: int, hi: int) -> list[Any]:
    return [key for key in facts if type(key) is tuple and key[0] is buffer and lo <= key[1] <= hi]


def load(facts: Facts, buffer: Buffer, index: Number) -> Number:
    if isinstance(buffer, Stream):
        return Range(*buffer.span)
    lo, hi = ends(index)
    if lo == hi:
        value: Number = look_up(facts, (buffer, lo))
        if isinstance(value, Range):  # so that the next load is known to give the same
            facts[buffer, lo] = value
        return value
    words = look_up(facts, buffer)[:, lo : hi + 1]
    value = between(int(words[0].min()), int(words[1].max()))
    for key in words_within(facts, buffer, lo, hi):
        value = hull(value, facts[key])
    return value


def store(facts: Facts, buffer: Buffer, index: Number, value: Number, stray: bool) -> None:
    """A `stray` index, one that is not proved, is taken to miss the named words."""
    if isinstance(buffer, Stream):
        buffer.written = hull(buffer.written, value)
        return
    lo, hi = ends(index)
    if lo == hi:
        facts[buffer, lo] = value
        return
    words = facts[buffer] = look_up(facts, buffer).copy()
    least, most = ends(value)
    hit = np.zeros(buffer.length, dtype=bool)
    hit[lo : hi + 1] = ~buffer.named[lo : hi + 1] if stray else True
    np.minimum(words[0], least, out=words[0], where=hit)
    np.maximum(words[1], most, out=words[1], where=hit)
    for key in words_within(facts, buffer, lo, hi):
        if hit[key[1]]:
            facts[key] = hull(facts[key], value)


def learn(facts: Facts, value: Number, lo: int, hi: int) -> bool:
    """Narrow `value` wherever it is kept. False if it cannot lie from `lo` to `hi`."""
    result = narrowed(value, lo, hi)
    if result is None or result is value or not isinstance(value, Range):
        return result is not None
    origin = value.origin
    for key, known in facts.items():
        if type(known) is Range and known.origin is origin:
            facts[key] = narrowed(known, lo, hi) or result
    if origin.parent:  # `4 * i + 1 < n` tells of i too
        parent, weight, least, most = origin.parent
        low, high = sorted(((lo - most) / weight, (hi - least) / weight))
        return learn(facts, parent, math.ceil(low - 0.01), math.floor(high + 0.01))
    return True


def cover(ours: Any, theirs: Any) -> Any:
    return np.array([np.minimum(ours[0], theirs[0]), np.maximum(ours[1], theirs[1])])


def meet(*paths: Facts | None) -> Facts | None:
    """What holds whichever path was taken. None is a path that cannot be."""
    result = None
    for facts in paths:
        if result is None or facts is None:
            result = facts if result is None else result
            continue
        joined = result | facts
        for key, value in joined.items():
            if result.get(key) is not value or key not in facts:
                ours, theirs = look_up(result, key), look_up(facts, key)
                if isinstance(key, Buffer):
                    joined[key] = cover(ours, theirs)
                elif isinstance(ours, Number) and isinstance(theirs, Number):
                    joined[key] = either(ours, theirs)
                elif ours is not theirs and ours is not None and theirs is not None:
                    raise NotImplementedError(f"`{key}` may be either of two objects")
        result = joined
    return result


Step = Callable[[Facts], tuple[Facts | None, int | None]]
"""One turn of a loop: the facts after it, and the most turns that the loop can take, if known."""


def settle(entry: Facts, step: Step) -> Facts | None:
    """Widen `entry` until it holds before every turn. Returns what holds after any turn."""
    head = dict(entry)
    growth: Counter[Any] = Counter()
    while True:
        after, turns = step(dict(head))
        changes = {}
        for key, new in (after or {}).items():
            old = look_up(head, key)
            if old is None or old is new:
                continue
            if isinstance(key, Buffer):
                wider = cover(old, new)
                if not np.array_equal(wider, old):
                    changes[key] = wider if growth[key] < _PLAIN_ROUNDS else _climb(old, wider)
            elif not isinstance(old, Number):
                raise NotImplementedError(f"`{key}` is another object in each turn")
            elif same(old, new):
                continue
            elif not growth[key]:  # it changes, so it no longer depends on what it first did
                if (key in head and isinstance(old, Range)) or not contains(old, new):
                    changes[key] = hull(old, new)
            elif not contains(old, new):
                start = look_up(entry, key)
                wider = _widen(start, old, new, turns, growth[key])
                if not contains(old, wider):
                    changes[key] = hull(old, wider)
        if not changes:
            return after
        head |= changes
        growth.update(changes.keys())


def _climb(old: Any, wider: Any) -> Any:
    ladder = np.array(_LADDER)
    least = ladder[np.searchsorted(ladder, wider[0], "right") - 1]
    return np.where(wider == old, old, [least, ladder[np.searchsorted(ladder, wider[1])]])


def _widen(start: Number, old: Number, new: Number, turns: int | None, growth: int) -> Number:
    sums = isinstance(old, Range) and isinstance(new, Range) and new.terms.get(old) == 1
    least, most = WORD
    if sums and turns is not None and growth < _PATIENCE:  # it moves only so far in each turn
        down, up = ends(subtract(new, old))
        before_last = max(turns - 1, 0)
        lo, hi = ends(add(start, between(before_last * min(down, 0), before_last * max(up, 0))))
        least, most = max(lo, least), min(hi, most)
        if turns < _MANY_TURNS:
            return between(least, most)
    elif growth < _PLAIN_ROUNDS:
        return new
    landmarks = old.landmarks if isinstance(old, Range) else set()
    if growth >= _PATIENCE:
        steps = list(WORD)
    elif sums:  # a counter or a sum runs on until something stops it
        steps = sorted({*WORD, 0, *landmarks})
    else:
        steps = sorted({*_LADDER, *landmarks})

    def below(value: float) -> int:
        return steps[max(0, bisect_left(steps, value + 1) - 1)]

    (lo, hi), (low, high) = ends(old), ends(new)
    if high > hi:
        hi = min(most, steps[min(len(steps) - 1, bisect_left(steps, high))])
    if min(lo, low) != ABSENT:
        return between(max(least, below(low)) if low < lo else lo, hi)
    present = least_present(old)
    if least_present(new) < present:
        present = max(ABSENT, below(least_present(new)))
    return between(ABSENT, hi, int(present))
