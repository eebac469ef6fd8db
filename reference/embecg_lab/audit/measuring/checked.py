"""Checked execution: the library's own source, held to all that the proof has to show."""

import math
import sys
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from embecg_lab.audit.buffers import Buffer
from embecg_lab.audit.measuring.watched import watched
from embecg_lab.audit.parts import Entry, Part
from embecg_lab.audit.program import Library, Program
from embecg_lab.audit.sites import ALLOWED, SAMPLE, WORD, Extremes, widen

_OVERFLOW = "overflow at {place}: `{text}` is {value}, outside 32 bits"
_ALLOCATION = "allocation at {place}: `{text}` is {value}, too large for a small integer"
_COMPLAINTS = {
    "value": _OVERFLOW,
    "divisor": _OVERFLOW,
    "object": _ALLOCATION,
    "bytecode": _ALLOCATION,
    "shift": "shift out of range at {place}: `{text}` is {value}",
    "local": "local outside its range at {place}: `{text}` is {value}, not {lo} to {hi}",
}
_NEVER = None, 0, 0, 0, 0
_CRASHES = {
    IndexError: "index outside its buffer",
    ZeroDivisionError: "division by zero",
    OverflowError: "overflow",
}


@dataclass
class Observed:
    """`faults` has the first at each path and line, and `blamed` the part that ran into it."""

    by_part: dict[str, Extremes] = field(default_factory=dict)
    faults: dict[tuple[str, int], str] = field(default_factory=dict)
    blamed: dict[tuple[str, int], str] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)  # of a pipeline, as the run has left them

    @property
    def extremes(self) -> Extremes:
        found: Extremes = {}
        for extremes in self.by_part.values():
            for site, span in extremes.items():
                widen(found, site, *span)
        return found


class _Derailed(BaseException):
    """From here on the board may compute something else, and the proof says nothing."""


class _Watch:
    """What is seen while one part runs."""

    def __init__(self, part: Part | None = None) -> None:
        self.part, self.name = part, part.name if part else ""
        self.least: dict[int, Any] = defaultdict(lambda: math.inf)
        self.most: dict[int, Any] = defaultdict(lambda: -math.inf)
        self.usual: dict[int, Any] = {}  # by store: a buffer, and words and values that have passed
        self.buffers = {id(part.state.words): part.state} | part.wired if part else {}


class Watcher:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._observed: Observed | None = None
        self._watches: list[_Watch] = []
        hooks = {
            "audit_see": self._see,
            "audit_index": self._index,
            "audit_store": self._store,
            "audit_fill": self._fill,
            "audit_copy": self._copy,
        }
        self.library = Library(program, watched, hooks)
        self._turn_to(_Watch())

    @contextmanager
    def watching(self, observed: Observed, part: Part | None = None) -> Iterator[None]:
        """Build objects beforehand: construction may allocate. A fault may end the block early.

        What runs is taken to be `part`, but for kernels that are `held`.
        """
        self._observed = observed
        self._watches = [_Watch(part)]
        self._turn_to(self._watches[0])
        try:
            yield
        except _Derailed:
            pass
        except (IndexError, ZeroDivisionError, OverflowError) as error:
            frames = traceback.extract_tb(error.__traceback__)
            path, line = frames[-1].filename, frames[-1].lineno or 0
            if (source := self._program.source(path)) is None:
                raise
            text = source.splitlines()[line - 1].strip()
            self._record(
                observed, path, line, f"{_CRASHES[type(error)]} at {path}:{line}: `{text}`"
            )
        finally:
            self._observed = None
            for watch in self._watches:
                extremes = observed.by_part.setdefault(watch.name, {})
                for site, least in watch.least.items():
                    if least <= watch.most[site]:
                        widen(extremes, site, int(least), int(watch.most[site]))
            self._turn_to(_Watch())

    def held(self, part: Part) -> dict[str, Callable[..., int]]:
        """By name, a method's kernels as they run when held to their contracts and its layout."""
        watch = _Watch(part)
        self._watches.append(watch)
        return {entry.name: self._held(watch, part, entry) for entry in part.entries}

    def check_state(self, part: Part, when: str) -> None:
        if misfit := part.state.misfit():
            self._fault(part.name, 0, f"state outside its range {when}: {misfit}", part.name)

    def _held(self, watch: _Watch, part: Part, entry: Entry) -> Callable[..., int]:
        kernel, terms, name = entry
        path, line = kernel.__code__.co_filename, kernel.__code__.co_firstlineno

        def held(state: Any, *arguments: Any) -> int:
            outer, own = self._watch, watch.buffers
            watch.buffers = dict(own)
            for (what, wanted), value in zip(terms.arguments.items(), arguments, strict=True):
                if isinstance(wanted, Buffer):
                    watch.buffers[id(value)] = wanted
                elif not wanted[0] <= value <= wanted[1]:
                    caller = sys._getframe(1)
                    self._broken(caller.f_code.co_filename, caller.f_lineno, what, value, wanted)
            self._turn_to(watch)
            result: int = kernel(state, *arguments)
            if terms.result and not terms.result[0] <= result <= terms.result[1]:
                self._broken(path, line, f"{kernel.__name__}()", result, terms.result)
            if name in ("prime_kernel", "restart_kernel"):
                self.check_state(part, "after a restart")
            watch.buffers = own
            self._turn_to(outer)
            return result

        return held

    def _broken(self, path: str, line: int, what: str, value: int, span: Sequence[int]) -> None:
        complaint = f"`{what}` is {value}, not {span[0]} to {span[1]}"
        self._fault(path, line, f"contract broken at {path}:{line}: {complaint}")

    def _turn_to(self, watch: _Watch) -> None:
        self._watch = watch
        self.library.builtins.update(audit_least=watch.least, audit_most=watch.most)

    def _fault(self, path: str, line: int, complaint: str, part: str | None = None) -> None:
        if self._observed is not None:
            self._record(self._observed, path, line, complaint, part)
            raise _Derailed

    def _record(
        self, observed: Observed, path: str, line: int, complaint: str, part: str | None = None
    ) -> None:
        observed.faults.setdefault((path, line), complaint)
        observed.blamed.setdefault((path, line), part or self._watch.name)

    def _note(self, number: int, value: int) -> None:
        watch = self._watch
        watch.least[number] = min(watch.least[number], value)
        watch.most[number] = max(watch.most[number], value)

    def _see(self, number: int, value: Any) -> Any:
        if not isinstance(value, int):
            return value
        self._note(number, value)
        site, part = self._program.sites[number], self._watch.part
        lo, hi = part.span(site.within) if part and site.within else ALLOWED.get(site.kind, WORD)
        if self._observed is not None and site.kind in _COMPLAINTS and not lo <= value <= hi:
            words = {"place": site.place, "text": site.text, "value": value, "lo": lo, "hi": hi}
            self._fault(site.path, site.line, _COMPLAINTS[site.kind].format(**words))
        return value

    def _declared(self, words: Any) -> Buffer | None:
        buffer = self._watch.buffers.get(id(words))
        if buffer and buffer.words is words and buffer.length != len(words) and self._watch.part:
            buffer = self._watch.buffers[id(words)] = self._watch.part.grown(words)
        return buffer

    def _index(self, number: int, words: Any, index: int, last: int | None = None) -> int:
        last = index if last is None else last
        self._note(number, index)
        self._note(number, last)
        site, buffer = self._program.sites[number], self._declared(words)
        outside = index < 0 or last >= len(words)
        if self._observed and (outside or (buffer and not buffer.home(site.slots, index, last)[2])):
            value = index if index == last else f"{index} to {last}"
            what = f"index outside its {'buffer' if outside else 'slot'} at {site.place}"
            self._fault(site.path, site.line, f"{what}: `{site.text}` is {value}")
        return index

    def _store(self, number: int, words: Any, index: int, value: Any) -> None:
        known, start, stop, least, most = self._watch.usual.get(number, _NEVER)
        if not (known is words and start <= index < stop and least <= value <= most):
            self._check_store(number, words, index, value)
        words[index] = value

    def _check_store(self, number: int, words: Any, index: int, value: Any) -> None:
        if not isinstance(value, int):  # the front door keeps objects too
            return
        self._note(number, value)
        if (buffer := self._declared(words)) is None:
            return
        (extent,), watch = buffer.over(index, index), self._watch
        if not (extent.is_writable and extent.takes(value)):
            site, span = self._program.sites[number], (extent.low, extent.high)
            ends = "24 bits" if span == SAMPLE else f"{span[0]} to {span[1]}"
            why = f"outside {ends}" if extent.is_writable else "and no kernel may write it"
            complaint = f"`{site.text}` sets `{extent.name}` to {value}, {why}"
            self._fault(site.path, site.line, f"bad store at {site.place}: {complaint}")
        passed = max(extent.low, watch.least[number]), min(extent.high, watch.most[number])
        watch.usual[number] = words, extent.start, extent.stop, *passed

    def _fill(self, sites: Sequence[int], words: Any, start: int, stop: int, value: int) -> int:
        if start < stop:
            self._index(sites[1], words, start, stop - 1)
        for index in range(start, stop):
            self._store(sites[0], words, index, value)
        return stop

    def _copy(self, sites: Sequence[int], *arguments: Any) -> int:
        source, first, target, start, count = arguments
        if count > 0:
            self._index(sites[1], source, first, first + count - 1)
            self._index(sites[2], target, start, start + count - 1)
        for offset in range(count):
            self._store(sites[0], target, start + offset, source[first + offset])
        return int(count)


@lru_cache(maxsize=2)
def watcher(program: Program) -> Watcher:
    return Watcher(program)
