"""L1 bounds on every intermediate of a linear kernel, from the kernel's own source.

The kernel runs on symbols. Each value is a weighted sum of an input impulse and of one error
impulse for each place that rounds, so a run gives all their impulse responses at every site.
One impulse stands for all, so the kernel must treat every sample alike, as its sections declare.
"""

import ast
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from embecg_lab.audit.program import Library, Program, filled_in
from embecg_lab.audit.sites import SAMPLE, sites_of
from embecg_lab.toolchain.sources import is_viper
from embecg_ref.setup import Floats

_INPUT = 0
_DIED_AWAY = 1e-8
_TAIL = 1e-5  # of a bound, for what is left of a response that has died away
_ROUNDING = {ast.RShift: ">>", ast.FloorDiv: "//", ast.BitAnd: "&", ast.Mod: "%"}


class LinearBound(NamedTuple):
    least: int
    most: int
    response: Floats  # to the input


class _NotLinear(Exception):
    pass


class _Sum:
    """`weights` is None for a value that is not linear in the input, such as a clamped one."""

    __slots__ = ("offset", "weights", "width", "zeros")

    def __init__(self, weights: dict[int, float] | None, offset: float = 0.0) -> None:
        self.weights, self.offset = weights, offset
        self.zeros = 0  # low bits that are known to be clear
        self.width = 64  # it is known to lie in range(2 ** width)

    def __add__(self, other: "_Sum | int") -> "_Sum":
        if isinstance(other, int):
            return _Sum(self.weights, self.offset + other)
        if self.weights is None or other.weights is None:
            return _UNKNOWN
        weights = self.weights.copy()
        for source, weight in other.weights.items():
            weights[source] = weights.get(source, 0.0) + weight
        return _Sum(weights, self.offset + other.offset)

    def __mul__(self, factor: "_Sum | float") -> "_Sum":
        if self.weights is None or isinstance(factor, _Sum):
            return _UNKNOWN
        return _Sum({key: w * factor for key, w in self.weights.items()}, self.offset * factor)

    def __sub__(self, other: "_Sum | int") -> "_Sum":
        return self + -other

    def __rsub__(self, other: int) -> "_Sum":
        return -self + other

    def __neg__(self) -> "_Sum":
        return self * -1

    def __lshift__(self, bits: int) -> "_Sum":
        shifted = self * (1 << bits)
        if shifted is not _UNKNOWN:
            shifted.zeros = self.zeros + bits
        return shifted

    def __or__(self, other: "_Sum | int") -> "_Sum":
        apart = isinstance(other, _Sum) and (self.zeros >= other.width or other.zeros >= self.width)
        return self + other if apart else _UNKNOWN

    def _steer(self, *other: object) -> bool:
        raise _NotLinear

    __radd__, __rmul__, __ror__ = __add__, __mul__, __or__
    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _steer


_UNKNOWN = _Sum(None)


@dataclass
class _Tally:
    """For the n-th evaluation of a site within a sample, over all samples."""

    rising: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    falling: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    response: dict[int, float] = field(default_factory=dict)
    least_offset: float = 0.0
    most_offset: float = 0.0


class _Tracer:
    def __init__(self, program: Program) -> None:
        hooks = {
            "audit_note": self._note,
            "audit_round": self._round,
            "audit_branch": _branch,
            "audit_unknown": _UNKNOWN,
            "int": lambda value: value,
        }
        self._library = Library(program, _trace_kernels, hooks)

    def bounds(self, stage: Any, longest: int) -> dict[int, LinearBound]:
        kernel = vars(self._library.module(stage.kernel.__module__))[stage.kernel.__name__]
        state: list[Any] = list(stage.state)
        self._spans: list[tuple[float, float]] = [SAMPLE]
        self._injected: set[tuple[Any, int]] = set()
        self._tallies: dict[tuple[int, int], _Tally] = defaultdict(_Tally)
        self._signal: set[int] = set()
        self._spoilt: set[int] = set()
        usual: Counter[Any] | None = None
        for self._time in range(longest):
            self._turns: Counter[Any] = Counter()
            self._quotients: dict[tuple[int, int], tuple[_Sum, _Sum]] = {}
            sources = len(self._spans)
            kernel(state, [_Sum({} if self._time else {_INPUT: 1.0})], [0], 0, 1)
            usual = usual or self._turns
            if usual != self._turns:  # a site that is not passed alike by every sample
                self._spoilt |= set((usual - self._turns) + (self._turns - usual))
            if self._time % 16 == 15 and sources == len(self._spans):
                weights = (word.weights for word in state if isinstance(word, _Sum))
                left = max((abs(w) for one in weights if one for w in one.values()), default=0)
                if left < _DIED_AWAY:
                    return self._sum_up(_TAIL if left else 0.0)
        return {}

    def _sum_up(self, tail: float) -> dict[int, LinearBound]:
        bounds: dict[int, LinearBound] = {}
        for (site, _), tally in self._tallies.items():
            if site in self._spoilt or site not in self._signal:
                continue
            least, most = tally.least_offset, tally.most_offset
            for source, (low, high) in enumerate(self._spans):
                rising, falling = tally.rising.get(source, 0), tally.falling.get(source, 0)
                least += rising * low + falling * high
                most += rising * high + falling * low
            slack = tail * (most - least) + 1e-3
            response = np.zeros(max(tally.response, default=0) + 1)
            response[list(tally.response)] = list(tally.response.values())
            new = LinearBound(math.ceil(least - slack), math.floor(most + slack), response)
            old = bounds.get(site, new)
            widest = max(old, new, key=lambda bound: bound.most - bound.least).response
            bounds[site] = LinearBound(min(old.least, new.least), max(old.most, new.most), widest)
        return bounds

    def _note(self, site: int, value: _Sum | int) -> _Sum | int:
        tally = self._tallies[site, self._turns[site]]
        self._turns[site] += 1
        if isinstance(value, int):
            offset: float = value
        elif value.weights is None:
            self._spoilt.add(site)
            return value
        else:
            self._signal.add(site)
            offset = value.offset
            for source, weight in value.weights.items():
                (tally.rising if weight > 0 else tally.falling)[source] += weight
            if weight := value.weights.get(_INPUT, 0.0):
                tally.response[self._time] = weight
        if offset > tally.most_offset:
            tally.most_offset = offset
        elif offset < tally.least_offset:
            tally.least_offset = offset
        return value

    def _round(self, site: int, operator: str, value: Any, by: Any) -> Any:
        if isinstance(by, _Sum) or value is _UNKNOWN:
            return _UNKNOWN
        divisor = 1 << by if operator == ">>" else by + 1 if operator == "&" else by
        if isinstance(value, int):
            if operator == "&":
                return value & by
            return value % by if operator == "%" else value // divisor
        if divisor <= 0 or (operator == "&" and by & divisor):
            return _UNKNOWN
        # x >> n and x & mask share one error, which cancels where a split product is summed.
        if (id(value), divisor) not in self._quotients:
            quotient = value * (1 / divisor)
            if divisor > 1 and (turn := (site, self._turns[site])) not in self._injected:
                self._injected.add(turn)
                quotient += _Sum({len(self._spans): -1.0})
                self._spans.append((0.0, 1 - 1 / divisor))
            self._quotients[id(value), divisor] = value, quotient
        quotient = self._quotients[id(value), divisor][1]
        if operator in (">>", "//"):
            return quotient
        remainder = value - quotient * divisor
        if remainder is not _UNKNOWN:
            remainder.width = (divisor - 1).bit_length()
        return remainder


def _branch(test: Any) -> bool | None:
    try:
        return bool(test())
    except _NotLinear:
        return None


def _trace_kernels(tree: ast.Module, path: str) -> ast.Module:
    for node in ast.walk(tree):
        if is_viper(node):
            _Trace().generic_visit(node)
    return tree


class _Trace(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> Any:
        site = sites_of(node).get("value")
        if site is None:
            return node
        self.generic_visit(node)
        if operator := _ROUNDING.get(type(node.op)):
            node = filled_in(f"audit_round({site}, {operator!r}, A, B)", node.left, node.right)
        return filled_in(f"audit_note({site}, A)", node)

    def visit_IfExp(self, node: ast.IfExp) -> Any:
        self.generic_visit(node)
        choice = "audit_unknown if (way_ := audit_branch(lambda: A)) is None else B if way_ else C"
        return filled_in(choice, node.test, node.body, node.orelse)

    def visit_If(self, node: ast.If) -> Any:
        """Where the signal steers, neither branch runs and all that they assign is unknown."""
        parts = list(ast.walk(node))
        if any(
            isinstance(part, ast.Call | ast.Return | ast.Break | ast.Continue) for part in parts
        ):
            return self.generic_visit(node)
        targets = [part for part in parts if isinstance(getattr(part, "ctx", None), ast.Store)]
        blind: list[ast.stmt] = [ast.Pass()]
        for target in dict.fromkeys(map(ast.unparse, targets)):
            blind += ast.parse(f"{target} = audit_unknown").body
        self.generic_visit(node)
        steered = filled_in("(way_ := audit_branch(lambda: A)) is None", node.test)
        node.test = ast.Name("way_", ast.Load())
        return ast.If(steered, blind, [node])


@lru_cache(maxsize=2)
def _tracer(program: Program) -> _Tracer:
    return _Tracer(program)


def linear_bounds(program: Program, stage: Any, memory: int) -> dict[int, LinearBound]:
    """By site, for a stage whose response lasts `memory` samples. Empty if it is not linear."""
    stage.prime(0)
    try:
        return _tracer(program).bounds(stage, 2 * (memory + len(stage.state)) + 64)
    except (_NotLinear, TypeError, IndexError, ValueError, ArithmeticError, UnboundLocalError):
        # The signal is an index, say, or there is a fault for checked execution to name.
        return {}


def worst_input(response: Floats) -> tuple[int, ...]:
    """The signs of the input that drives a site to its bound with its last sample."""
    mass = np.cumsum(np.abs(response))
    signs = np.where(response[: np.searchsorted(mass, mass[-1] * (1 - 1e-4)) + 1] < 0, -1, 1)[::-1]
    changes = np.flatnonzero(np.diff(signs))  # the first sample stands for all before it
    signs = signs[changes[0] :] if len(changes) else signs[-1:]
    return tuple((signs * signs[0]).tolist())
