"""A buffer's slots, with their declared ranges worked out for the state that was built."""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from embecg import Setup
from embecg._slots import End, Field, Layout, Row, Setting
from embecg.layout import ABSENT
from embecg_lab.audit.sites import WORD


class Built:
    """What the end of a range may depend on: the Setup's attributes and the state's Settings."""

    def __init__(self, setup: Setup, layout: Layout | None = None, words: Any = ()) -> None:
        self.setup = setup
        for name, start, stop, slot, _ in _placed(layout, words) if layout else ():
            if isinstance(slot, Setting):
                vars(self)[name] = words[start] if slot.length == 1 else words[start:stop]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.setup, name)

    def end(self, end: End) -> int:
        return end if isinstance(end, int) else int(end(self))


class Extent(NamedTuple):
    """A slot in its place."""

    name: str
    start: int
    stop: int
    low: int
    high: int
    home: tuple[int, int]  # its first and last word, or those of its Row
    is_writable: bool = True
    may_be_absent: bool = False
    slot: Any = None

    def takes(self, value: int) -> bool:
        return self.low <= value <= self.high or (self.may_be_absent and value == ABSENT)


class Buffer:
    """With `words`, those that no kernel may write have the values there.

    While a kernel runs, nothing else writes to a buffer that `is_private`.
    """

    def __init__(
        self,
        extents: Sequence[Extent],
        words: Any = None,
        is_private: bool = True,
        sized_by: str = "",
    ) -> None:
        self.extents, self.words, self.is_private = extents, words, is_private
        self.sized_by = sized_by  # the argument that has its length
        self.length = extents[-1].stop if extents else 0
        self._starts = [extent.start for extent in extents]
        self._homes = {(extent.name, extent.slot): extent.home for extent in extents}

    def over(self, lo: int, hi: int) -> Sequence[Extent]:
        return self.extents[bisect_right(self._starts, lo) - 1 : bisect_right(self._starts, hi)]

    def holds(self, lo: int, hi: int) -> tuple[int, int, int]:
        """The least and the greatest value of the words `lo` to `hi`, and the least but ABSENT."""
        values, may_be_absent = [], False
        for one in self.over(lo, hi):
            if one.is_writable or self.words is None:
                values += [one.low, one.high]
                may_be_absent |= one.may_be_absent
            else:
                values += self.words[max(lo, one.start) : min(hi + 1, one.stop)]
        least = min(values)
        return min(least, ABSENT) if may_be_absent else least, max(values), least

    def home(self, named: Collection[Any] | None, lo: int, hi: int) -> tuple[int, int, bool]:
        """The first and last word that an index may take, and whether `lo` to `hi` is one slot's.

        That is one of the `named` slots, or any for a cursor. With None it may cross slots.
        """
        homes = [self._homes[one] for one in named or () if one in self._homes]
        inside = lo >= 0 and hi < self.length
        if not homes and inside and named is not None:
            first, last = self.over(lo, lo)[0].home
            return (first, last, True) if hi <= last else (0, self.length - 1, False)
        if not homes:
            return 0, self.length - 1, inside
        fits = any(first <= lo and hi <= last for first, last in homes)
        return min(homes)[0], max(homes)[1], fits

    def is_mixed(self, first: int, last: int) -> bool:
        """Whether one of these words may tell more than all together."""
        extents = self.over(first, last)
        is_table = self.words is not None and not extents[0].is_writable
        return first < last and (is_table or len({(one.low, one.high) for one in extents}) > 1)

    def serves_as(self, wanted: "Buffer", length: int) -> bool:
        ours, theirs = ([(one.low, one.high) for one in each.extents] for each in (self, wanted))
        return ours == theirs and self.length >= length

    def misfit(self) -> str | None:
        """The first word that is outside its slot's range."""
        for extent in self.extents:
            for value in self.words[extent.start : extent.stop]:
                if not extent.takes(value):
                    return f"`{extent.name}` is {value}, outside {extent.low} to {extent.high}"
        return None


def uniform(name: str, span: tuple[int, int], length: int, is_writable: bool) -> list[Extent]:
    return [Extent(name, 0, length, *span, (0, length - 1), is_writable)] if length else []


def table(name: str, words: Any) -> Buffer:
    return Buffer(uniform(name, WORD, len(words), False), words)


def extents_of(layout: Layout | Row, built: Built, words: Any = (), at: int = 0) -> list[Extent]:
    """A Row on its own starts at the word `at`."""
    placed = [one for one in _placed(layout, words) if one[1] < one[2]]
    extents = []
    for name, start, stop, slot, row in placed:
        if isinstance(layout, Row) or row:
            members = [one for one in placed if one[4] == row]
            home = at + members[0][1], at + members[-1][2] - 1
        else:
            home = at + start, at + stop - 1
        span = built.end(slot.low), built.end(slot.high)
        kind = not isinstance(slot, Setting), isinstance(slot, Field)
        extents.append(Extent(name, at + start, at + stop, *span, home, *kind, slot))
    return extents


def _placed(layout: Layout | Row, words: Any) -> list[tuple[str, int, int, Any, str | None]]:
    fixed: dict[str, Any] = {place.name: place.start for place in layout.places}
    starts = [words[fixed[f"{name}_at"]] if at is None else at for name, at in fixed.items()]
    return [
        (name, start, after if slot.length is None else start + slot.length, slot, row)
        for (name, _, slot, row), start, after in zip(
            layout.places, starts, [*starts[1:], len(words)], strict=False
        )
    ]
