"""What a costly call did, kept so that a later call that starts within it need not be followed."""

from dataclasses import dataclass
from typing import Any

from embecg_lab.audit.proving.memory import Buffer, Facts, cover, look_up, words_within
from embecg_lab.audit.proving.ranges import Number, Range, contains, hull

Access = tuple[Buffer, int, int, bool]
"""From one index to another, and whether it wrote."""


def unrelated(value: Any) -> Any:
    """A summary may lean on the ends of what it starts from, but not on how those are related."""
    return hull(value, value) if isinstance(value, Range) else value


@dataclass(frozen=True)
class Summary:
    arguments: list[Any]
    before: Facts
    accesses: set[Access]
    after: Facts
    result: Any

    def covers(self, arguments: list[Any], facts: Facts) -> bool:
        for old, new in zip(self.arguments, arguments, strict=True):
            if not (contains(old, new) if isinstance(old, Number) else old is new):
                return False
        for buffer, lo, hi, _ in self.accesses:
            if lo < hi:
                old, new = (look_up(one, buffer)[:, lo : hi + 1] for one in (self.before, facts))
                if (cover(old, new) != old).any():
                    return False
            for key in _words(self.before, facts, buffer, lo, hi):
                if not contains(look_up(self.before, key), look_up(facts, key)):
                    return False
        return True

    def apply(self, facts: Facts) -> Any:
        for buffer, lo, hi, wrote in self.accesses:
            if wrote:
                for key in _words(self.after, facts, buffer, lo, hi):
                    facts[key] = unrelated(look_up(self.after, key))
                if lo < hi:
                    words, part = look_up(facts, buffer).copy(), slice(lo, hi + 1)
                    words[:, part] = cover(words[:, part], look_up(self.after, buffer)[:, part])
                    facts[buffer] = words
        return unrelated(self.result)


def _words(ours: Facts, theirs: Facts, buffer: Buffer, lo: int, hi: int) -> set[Any]:
    if lo == hi:
        return {(buffer, lo)}
    return {*words_within(ours, buffer, lo, hi), *words_within(theirs, buffer, lo, hi)}
