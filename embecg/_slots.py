"""The terms in which each layout.py declares a state. Like those files, it stays on the host.

A range includes both ends. An end may be a function of the built state: it gets an object with
the Setup's attributes and the state's Settings, such as `lambda built: built.length - 1`.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

End = int | Callable[[Any], int]


class Within(NamedTuple):
    """The range of a local that is annotated `Annotated[int, Within(low, high)]`.

    Every assignment to that local keeps to it. In a Contract, the range of an integer.
    """

    low: End
    high: End


class Words(NamedTuple):
    """A buffer of like words in a Contract. `length` may name the argument that has it."""

    low: End
    high: End
    length: End | str
    written: bool = False


class Contract:
    """What a kernel takes after its state, and what it returns if the caller uses that."""

    def __init__(
        self, returns: Within | None = None, /, **takes: "Within | Words | Row | Layout"
    ) -> None:
        self.returns, self.takes = returns, takes


class Slot:
    """Words that are kept from call to call, and `cleared` by fill(state, _KEPT, _KEPT_END, 0).

    A `length` of None is chosen at construction. The first such slot starts at the constant of its
    name; each later one at state[_NAME_AT], which `new_state` sets.
    """

    def __init__(
        self, low: End, high: End, meaning: str, length: int | None = 1, cleared: bool = True
    ) -> None:
        self.low, self.high, self.meaning = low, high, meaning
        self.length, self.cleared = length, cleared and length is not None


class Setting(Slot):
    """Written at construction, and only read by kernels."""

    def __init__(self, low: End, high: End, meaning: str, length: int | None = 1) -> None:
        super().__init__(low, high, meaning, length, cleared=False)


class Scratch(Slot):
    """Work space, which means nothing once the method's kernel has returned."""

    def __init__(self, low: End, high: End, meaning: str, length: int | None = 1) -> None:
        super().__init__(low, high, meaning, length, cleared=False)


class Field(Slot):
    """A field of a beat: within its range, or ABSENT."""

    def __init__(self, low: End, high: End, meaning: str) -> None:
        super().__init__(low, high, meaning, cleared=False)


class Wire(Slot):
    """An entry of the wiring: a buffer, a kernel, or a method's state, which `holds` None."""

    def __init__(
        self, meaning: str, holds: "Words | Row | Layout | Contract | None" = None
    ) -> None:
        super().__init__(0, 0, meaning, cleared=False)
        self.holds = holds


class Place(NamedTuple):
    name: str
    start: int | None  # None if the word `name_at` holds it
    slot: Slot
    row: str | None = None  # the Row that it is a member of


class Row:
    """Slots that stay in the order given, so that one index may run over several.

    On its own, its constants begin with `prefix`. In a Layout, it is a slot with named members.
    """

    def __init__(self, prefix: str = "", /, **slots: Slot) -> None:
        self.prefix = f"{prefix}_" if prefix else ""
        self.places: list[Place] = []
        self.length = 0
        for name, slot in slots.items():
            self.places.append(Place(name, self.length, slot))
            self.length += slot.length or 0
        self.cleared = all(slot.cleared for slot in slots.values())

    def constants(self) -> dict[str, Any]:
        names = tuple(place.name for place in self.places)
        own = dict(_positions(self.places), WORDS=self.length, FIELDS=names)
        return {self.prefix + name: value for name, value in own.items()}


class Layout:
    """A state. Those of `base` keep their places, and the rest are arranged for viper, which
    reaches the first 32 words fastest: single words first, and all that is cleared in one run."""

    def __init__(self, base: "Layout | None" = None, /, **slots: Slot | Row) -> None:
        self.places: list[Place] = [p for p in base.places if p.slot.length] if base else []
        self._marks: dict[str, int] = dict(base._marks) if base else {}
        self.words: int = base.words if base else 0
        self._open: dict[str, Slot] = dict(base._open) if base else {}
        fixed: dict[str, Slot | Row] = {}
        for name, slot in slots.items():
            if isinstance(slot, Slot) and slot.length is None:
                if self._open:
                    fixed[f"{name}_at"] = Setting(0, 1 << 20, f"where {name} starts")
                self._open[name] = slot
            else:
                fixed[name] = slot

        cleared = []
        for name, slot in sorted(fixed.items(), key=lambda item: _rank(item[1])):
            start = self.words
            self._append(name, slot)
            cleared += [start, self.words] if slot.cleared else []
        if cleared:
            self._marks |= {"KEPT": cleared[0], "KEPT_END": cleared[-1]}
        for index, (name, slot) in enumerate(self._open.items()):
            self.places.append(Place(name, None if index else self.words, slot))

    def constants(self) -> dict[str, Any]:
        return dict(_positions(self.places), **self._marks, WORDS=self.words)

    def _append(self, name: str, slot: Slot | Row) -> None:
        start = self.words
        self.words += slot.length or 0
        if isinstance(slot, Slot):
            self.places.append(Place(name, start, slot))
            return
        self.places += [Place(p.name, start + (p.start or 0), p.slot, name) for p in slot.places]
        self._marks |= _extent(name.upper(), start, slot.length)


def _rank(slot: Slot | Row) -> int:
    if slot.length == 1:
        return int(slot.cleared)
    return 2 if slot.cleared else 3


def _extent(name: str, start: int, length: int) -> dict[str, int]:
    return {name: start, f"{name}_LENGTH": length, f"{name}_END": start + length}


def _positions(places: list[Place]) -> Iterator[tuple[str, int]]:
    for name, start, slot, _ in places:
        if start is not None and slot.length and slot.length > 1:
            yield from _extent(name.upper(), start, slot.length).items()
        elif start is not None:
            yield name.upper(), start
