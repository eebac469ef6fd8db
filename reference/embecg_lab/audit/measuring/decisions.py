"""Explains where integer and float decide differently.

The seconds around the beat are replayed from the pipeline's saved state with every comparison
logged. The closest calls are then reversed one at a time, until one gives what float gave.
"""

import ast
import operator
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from itertools import groupby, islice
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from embecg.beats import FIELDS
from embecg_lab.audit.measuring import probe
from embecg_lab.audit.measuring.probing import pieces_between, run_probe
from embecg_lab.audit.program import Library, Program, filled_in
from embecg_lab.conformance.agreement import Difference, agrees
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal
from embecg_lab.targets import Target
from embecg_lab.targets.integer import beat_table
from embecg_lab.toolchain.sources import is_viper

_BEFORE_S, _AFTER_S = 1, 5
_MOST_TRIALS = 60
_ECHO_S = 10  # a difference may carry over to the beats after it
_DETECTING = ("embecg/detectors", "embecg/core/presence", "embecg/core/contrast")
_MEASURING = ("embecg/delineators", "embecg/analysis")
_ORDERS = {ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}


@dataclass(frozen=True)
class Cause:
    """Reversing this one comparison makes the integer code agree with float."""

    place: str
    comparison: str
    left: int
    right: int
    margin: int


@dataclass(frozen=True)
class Decision:
    r: int
    field: str
    integer: float | None
    twin: float | None
    traced: bool
    cause: Cause | None
    follows: int | None  # without a cause: the beat shortly before at which they had parted


class _Call(NamedTuple):
    step: int
    turn: int  # within the step
    site: int
    left: int
    right: int


class _Board(NamedTuple):
    pipeline: Any
    buffers: list[Any]


class _Replayer:
    def __init__(self, program: Program) -> None:
        self.comparisons: list[tuple[str, str]] = []
        self.detecting: set[int] = set()
        self.library = Library(program, self._instrument, {"audit_compare": self._compare})
        self.log: list[_Call] | None = None
        self.reversed: tuple[int, int] | None = None
        self.step = self.turn = self.most_turns = 0

    def _instrument(self, tree: ast.Module, path: str) -> ast.Module:
        first = len(self.comparisons)
        if path.startswith(_DETECTING + _MEASURING):
            for node in ast.walk(tree):
                if is_viper(node):
                    _LogComparisons(path, self.comparisons).visit(node)
        if path.startswith(_DETECTING):
            self.detecting.update(range(first, len(self.comparisons)))
        return tree

    def _compare(self, site: int, order: str, left: int, right: int) -> bool:
        self.turn += 1
        if self.reversed and self.turn > self.most_turns:
            raise OverflowError("the reversed comparison kept a loop from ending")
        if self.log is not None:
            self.log.append(_Call(self.step, self.turn, site, left, right))
        return bool(getattr(operator, order)(left, right)) != (
            self.reversed == (self.step, self.turn)
        )


class _LogComparisons(ast.NodeTransformer):
    def __init__(self, path: str, comparisons: list[tuple[str, str]]) -> None:
        self._path, self._comparisons = path, comparisons

    def visit_Compare(self, node: ast.Compare) -> Any:
        order = _ORDERS.get(type(node.ops[0]))
        if order is None:
            return node
        call = f"audit_compare({len(self._comparisons)}, {order!r}, A, B)"
        self._comparisons.append((f"{self._path}:{node.lineno}", ast.unparse(node)))
        return filled_in(call, node.left, node.comparators[0])


@lru_cache(maxsize=1)
def _replayer(program: Program) -> _Replayer:
    return _Replayer(program)


class _Scene:
    """The frames around one beat, each with the state before it."""

    def __init__(
        self, replayer: _Replayer, board: _Board, signal: Signal, start: int, r: int, state: bytes
    ) -> None:
        self._replayer, self._r = replayer, r
        self._pipeline, self._buffers = board
        stop = _outside_gaps(signal, min(len(signal.counts), r + _AFTER_S * signal.fs))
        self._steps: list[Any] = [*pieces_between(signal, start, stop, signal.fs // 10)]
        self._steps += [None] if stop == len(signal.counts) else []
        self._states = [state]
        self.calls: list[_Call] = []
        replayer.log = self.calls
        self.beat = self.play(None)
        replayer.log = None
        replayer.most_turns = 1000 + 4 * max((call.turn for call in self.calls), default=0)

    def play(self, reverse: _Call | None) -> dict[str, float] | None:
        """The beat, or None if it is not found."""
        replayer, pipeline = self._replayer, self._pipeline
        first = reverse.step if reverse else 0
        replayer.reversed = reverse[:2] if reverse else None
        position = 0
        for buffer in self._buffers:
            view = memoryview(buffer).cast("B")
            view[:] = self._states[first][position : position + len(view)]
            position += len(view)
        for replayer.step, step in enumerate(self._steps[first:], first):
            replayer.turn = 0
            if step is None:
                pipeline.flush()
            elif isinstance(step, int):
                pipeline.gap(step)
            else:
                pipeline.process(array("i", step.tolist()))
            while (row := pipeline.beats.pop()) is not None:
                if row[0] >= self._r - 1:
                    table = beat_table(np.array(row), pipeline.beats.fields)
                    beat = {name: float(column[0]) for name, column in table.items()}
                    return beat if row[0] <= self._r + 1 else None
            state = b"".join(map(bytes, self._buffers))
            if reverse is None:
                self._states.append(state)
            elif [state] == self._states[replayer.step + 1 : replayer.step + 2]:
                return self.beat  # it made no difference
        return None

    def closest_calls(self, detection: bool) -> list[_Call]:
        """By how close each is for its own comparison, which sets counters aside."""
        if detection:
            calls = [call for call in self.calls if call.site in self._replayer.detecting]
        else:  # all else about a beat is decided in the step that gives it out
            calls = [call for call in self.calls if call.step == self.calls[-1].step]
        margins = defaultdict(list)
        for call in calls:
            margins[call.site].append(abs(call.left - call.right))
        usual = {site: median(values) for site, values in margins.items()}

        def closeness(call: _Call) -> tuple[float, int]:
            scale = usual[call.site]
            if len(margins[call.site]) < 8:  # too few to say what is usual
                scale = max(scale, min(abs(call.left), abs(call.right)))
            return (abs(call.left - call.right) + 1) / (scale + 1), -call.step

        # Each further try of one comparison counts as less close, or a plateau would take them all.
        tried: Counter[int] = Counter()
        ranked: list[tuple[float, int, _Call]] = []
        for call in sorted(calls, key=closeness):
            tried[call.site] += 1
            ranked.append((closeness(call)[0] * tried[call.site] ** 2, len(ranked), call))
        return [call for _, _, call in sorted(ranked)[:_MOST_TRIALS]]


def explain(
    program: Program,
    target: Target,
    signal: Signal,
    settings: Settings,
    differences: Sequence[Difference],
    most: int | None = None,
) -> Iterator[Decision]:
    """Traces the first `most` beats that differ, or all."""
    decided = (one for one in differences if not is_measure(one.field, one.integer, one.twin))
    groups = {r: list(group) for r, group in islice(groupby(decided, lambda one: one.r), most)}
    causes = dict(_trace(program, target, signal, settings, groups)) if groups else {}
    latest = echo = None
    for one in differences:
        if latest != one.r:
            echo = latest if latest is not None and one.r - latest <= _ECHO_S * signal.fs else None
            latest = one.r
        cause = causes.get(one.r, {}).get(one.field)
        traced = one in groups.get(one.r, ())
        yield Decision(
            one.r, one.field, one.integer, one.twin, traced, cause, None if cause else echo
        )


def is_measure(field: str, integer: float | None, twin: float | None) -> bool:
    """Whether a difference is one of degree, in a measurement, and not a decision."""
    graded = field == "quality" or field not in FIELDS
    return graded and integer is not None and twin is not None and twin % 1 != 0


def _trace(
    program: Program,
    target: Target,
    signal: Signal,
    settings: Settings,
    groups: dict[int, list[Difference]],
) -> Iterator[tuple[int, dict[str, Cause]]]:
    starts = [_outside_gaps(signal, max(0, r - _BEFORE_S * signal.fs)) for r in groups]
    pieces = (
        piece
        for first, stop in zip([0, *starts], starts, strict=False)
        for piece in (*pieces_between(signal, first, stop, probe.BLOCK), 0)
    )
    states = run_probe(probe.checkpoints, target, signal.fs, settings, pieces)
    size = len(states) // len(starts)
    replayer = _replayer(program)
    pipeline = replayer.library.module().Pipeline(signal.fs, **asdict(settings))
    board = _Board(pipeline, probe.buffers(pipeline))
    for index, (r, group) in enumerate(groups.items()):
        state = states[index * size : (index + 1) * size]
        scene = _Scene(replayer, board, signal, starts[index], r, state)
        yield r, _causes(replayer, scene, group)


def _causes(replayer: _Replayer, scene: _Scene, group: list[Difference]) -> dict[str, Cause]:
    def gives(beat: dict[str, float] | None, one: Difference) -> bool:
        if one.field == "r" or beat is None:
            return one.field == "r" and (beat is None) == (one.twin is None)
        return bool(agrees(one.field, beat[one.field], np.nan if one.twin is None else one.twin))

    waiting = [one for one in group if not gives(scene.beat, one)]
    causes: dict[str, Cause] = {}
    for call in scene.closest_calls(group[0].field == "r"):
        if not waiting:
            break
        try:
            beat = scene.play(call)
        except (IndexError, ArithmeticError, ValueError):  # what was reversed was a guard
            continue
        cause = Cause(*replayer.comparisons[call.site], *call[3:], abs(call.left - call.right))
        causes |= {one.field: cause for one in waiting if gives(beat, one)}
        waiting = [one for one in waiting if one.field not in causes]
    return causes


def _outside_gaps(signal: Signal, sample: int) -> int:
    """A gap cut in two might be bridged where the whole is not."""
    return next((start for start, stop in signal.gaps if start < sample < stop), sample)
