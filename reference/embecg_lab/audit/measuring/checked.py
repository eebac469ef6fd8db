"""Checked execution: the library's own source, with every intermediate watched."""

import ast
import math
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from embecg_lab.audit.program import ALLOWED, Library, Program, as_loaded, sites_of

Extremes = dict[int, tuple[int, int]]
"""The least and the greatest value by site."""

_COMPLAINTS = {
    "value": "overflow at {place}: `{text}` is {value}, outside 32 bits",
    "divisor": "overflow at {place}: `{text}` is {value}, outside 32 bits",
    "object": "allocation at {place}: `{text}` is {value}, too large for a small integer",
    "shift": "shift out of range at {place}: `{text}` is {value}",
    "index": "index outside its buffer at {place}: `{text}` is {value}",
}
_CRASHES = {
    IndexError: "index outside its buffer",
    ZeroDivisionError: "division by zero",
    OverflowError: "overflow",
}


@dataclass
class Observed:
    extremes: Extremes = field(default_factory=dict)
    faults: dict[tuple[str, int], str] = field(default_factory=dict)  # the first, by path and line

    def widen(self, site: int, least: int, most: int) -> None:
        old = self.extremes.get(site, (least, most))
        self.extremes[site] = min(old[0], least), max(old[1], most)


class _Derailed(Exception):
    """From here on the board would compute something else."""


class Watcher:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._least: list[float] = [math.inf] * len(program.sites)
        self._most: list[float] = [-math.inf] * len(program.sites)
        self._observed: Observed | None = None
        hooks = {"audit_least": self._least, "audit_most": self._most, "audit_see": self._see}
        self.library = Library(program, _watched, hooks)

    @contextmanager
    def watching(self, observed: Observed) -> Iterator[None]:
        """Build objects beforehand: construction may allocate. A fault may end the block early."""
        self._observed = observed
        try:
            yield
        except _Derailed:
            pass
        except (IndexError, ZeroDivisionError, OverflowError) as error:
            frames = traceback.extract_tb(error.__traceback__)
            path, line = frames[-1].filename, frames[-1].lineno or 0
            if path not in self._program.trees:
                raise
            text = self._program.sources[f"lib/{path}"].splitlines()[line - 1].strip()
            complaint = f"{_CRASHES[type(error)]} at {path}:{line}: `{text}`"
            observed.faults.setdefault((path, line), complaint)
        finally:
            self._observed = None
            for site, (least, most) in enumerate(zip(self._least, self._most, strict=True)):
                if least <= most:
                    observed.widen(site, int(least), int(most))
                    self._least[site], self._most[site] = math.inf, -math.inf

    def _see(self, number: int, value: Any) -> Any:
        if self._observed is None or not isinstance(value, int):
            return value
        self._least[number] = min(self._least[number], value)
        self._most[number] = max(self._most[number], value)
        site = self._program.sites[number]
        least, most = ALLOWED[site.kind]
        if not least <= value <= most:
            complaint = _COMPLAINTS[site.kind].format(place=site.place, text=site.text, value=value)
            self._observed.faults.setdefault((site.path, site.line), complaint)
            if site.kind != "object":
                raise _Derailed
        return value


@lru_cache(maxsize=2)
def watcher(program: Program) -> Watcher:
    return Watcher(program)


def filled_in(template: str, *values: ast.expr) -> Any:
    """The expression `template`, with `values` in the places of A, B and so on."""

    class Fill(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.AST:
            index = "ABC".find(node.id)
            return values[index] if index >= 0 else node

    tree = ast.parse(template, mode="eval").body
    for node in ast.walk(tree):
        ast.copy_location(node, values[0])
    return Fill().visit(tree)


def _watched(tree: ast.Module, path: str) -> Any:
    return _Watch().visit(tree)


class _Watch(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.AnnAssign):  # nothing may be added to an annotation
            node.value = node.value and self.visit(node.value)
            return node
        if isinstance(node, ast.AugAssign):
            node.value = self.visit(node.value)
            return [node, ast.copy_location(ast.Expr(self.visit(as_loaded(node.target))), node)]
        watched: Any = self.generic_visit(node)
        for kind, site in sites_of(node).items():
            template = f"audit_see({site}, A)"
            if kind != "object":  # most values are no new extreme, and then cost no call
                usual = f"audit_least[{site}] <= (seen_ := A) <= audit_most[{site}]"
                template = f"seen_ if {usual} else audit_see({site}, seen_)"
            watched = filled_in(template, watched)
        return watched
