"""Proves ranges for a stage or a method: any calls, in any order, with any legal arguments."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from embecg import beats
from embecg_lab.audit.measuring.checked import Extremes
from embecg_lab.audit.program import ALLOWED, SAMPLE, Program
from embecg_lab.audit.proving.interpreter import Interpreter, memory_of
from embecg_lab.audit.proving.memory import Facts, Stream, meet, settle, uniform
from embecg_lab.audit.proving.ranges import Number, Range, contains, ends, hull
from embecg_lab.audit.proving.responses import Merged
from embecg_lab.toolchain.sources import is_viper

LONGEST_RR_S = 8  # after a longer silence a beat has no neighbour
_MOST_FOUND = 16
_LONGEST_BLOCK = 2**20
_TIME = (0, beats.WRAP)


class Entry(NamedTuple):
    function: Any
    arguments: Callable[[Facts], list[Any]]  # may also put the words of buffers into the facts
    afterwards: Callable[[Facts], None] = lambda _: None


@dataclass(frozen=True)
class Proof:
    sites: set[int]
    bounds: Extremes = field(default_factory=dict)  # none for a site that cannot be reached
    doubtful: set[int] = field(default_factory=set)
    obstacle: str | None = None  # why nothing at all is proved
    merged: Merged = field(default_factory=dict)
    output_fits: bool | None = None  # whether a stage's output is proved to keep to 24 bits


def prove_stage(program: Program, stage: Any, limits: Mapping[int, tuple[int, int]]) -> Proof:
    prime = Entry(stage.prime, lambda _: [Range(*SAMPLE)])
    target = Stream(_LONGEST_BLOCK, SAMPLE)
    proof = _prove(program, [stage.kernel], prime, [_block(stage, target)], limits)
    fits = proof.obstacle is None and contains(Range(*SAMPLE), target.written)
    return replace(proof, output_fits=fits)


def prove_detector(program: Program, detector: Any, setup: Any) -> Proof:
    history, feature = Stream(setup.history_mask + 1, SAMPLE), Stream(setup.frame, SAMPLE)
    found = uniform(_MOST_FOUND, _TIME)
    sharing = [stage for _, stage in detector.stages if stage.state is detector.state]
    restart = Entry(detector.restart, lambda _: [Range(*_TIME)])
    entries = [
        Entry(detector.kernel, lambda _: [detector.state, feature, history, Range(*_TIME), found]),
        Entry(detector.finish, lambda _: []),
        restart,
        *(_block(stage, Stream(_LONGEST_BLOCK, SAMPLE)) for stage in sharing),
    ]
    return _prove(program, [detector.kernel], restart, entries, {})


def prove_beat_method(
    program: Program, method: Any, setup: Any, fields: Sequence[str], known: dict[str, Number]
) -> Proof:
    """A delineator or a module. `known` has the ranges of modules' fields, and gains its own."""
    history, row = Stream(setup.history_mask + 1, SAMPLE), uniform(len(fields), ALLOWED["object"])
    longest = LONGEST_RR_S * setup.fs
    is_module = hasattr(method, "FIELDS")
    own = method.FIELDS if is_module else fields
    given: dict[str, Number] = dict.fromkeys(own if is_module else (), beats.ABSENT)

    def beat(facts: Facts) -> list[Any]:
        for index, name in enumerate(fields):
            if name in known:
                facts[row, index] = hull(known[name], beats.ABSENT)
            else:
                facts[row, index] = _field(index, longest, name in own)
        return [method.state, history, row, Range(*_TIME), Range(0, longest), Range(0, longest)]

    def note(facts: Facts) -> None:
        for name in given:
            given[name] = hull(given[name], facts[row, fields.index(name)])

    entries = [Entry(method.kernel, beat, note)]
    if not is_module:
        entries.append(Entry(method.restart, lambda _: []))
    proof = _prove(program, [method.kernel], None, entries, {})
    if proof.obstacle is None:
        known |= given
    return proof


def prove_presence(program: Program, presence: Any, setup: Any) -> Proof:
    """Its public kernels and methods take its state, the history, a list of times, or a time."""
    known = {"state": presence.state, "history": Stream(setup.history_mask + 1, SAMPLE)}
    times = uniform(_MOST_FOUND, _TIME)

    def entry(function: Any) -> Entry:
        parameters = inspect.signature(function).parameters.values()
        buffers = [known.get(p.name, None if p.annotation is int else times) for p in parameters]
        return Entry(function, lambda _: [Range(*_TIME) if one is None else one for one in buffers])

    module = presence.restart.__globals__
    kernels = [presence.kernel] + [
        function
        for name, function in module.items()
        if name[0] != "_" and getattr(function, "__globals__", None) is module
        if (definition := program.definition(function)) and is_viper(definition)
    ]
    names = [name for name in vars(type(presence)) if name[0] != "_" and name != "formats"]
    functions = [*kernels, *(getattr(presence, name) for name in names)]
    return _prove(program, kernels, entry(presence.restart), list(map(entry, functions)), {})


def _block(stage: Any, target: Stream) -> Entry:
    source = Stream(_LONGEST_BLOCK, SAMPLE)
    span = 0, _LONGEST_BLOCK
    return Entry(stage.kernel, lambda _: [stage.state, source, target, Range(*span), Range(*span)])


def _field(index: int, longest: int, unset: bool) -> Number:
    """A field of the row that a delineator or a module is given."""
    if index == beats.LABEL:
        return Range(ord("A"), ord("Z"))
    if unset or index == beats.R:
        return beats.ABSENT
    if index <= beats.T_OFF:
        early = index <= beats.Q
        return Range(beats.ABSENT, 0 if early else longest, -longest if early else 0)
    if index < len(beats.FIELDS):  # an interval in ms, or the heart rate
        return Range(beats.ABSENT, 60_000, 0)
    return Range(*ALLOWED["object"])


def _prove(
    program: Program,
    kernels: Sequence[Any],
    first: Entry | None,
    entries: Sequence[Entry],
    limits: Mapping[int, tuple[int, int]],
) -> Proof:
    sites = program.kernel_sites(*kernels)
    interpreter = Interpreter(program, limits)

    def run(entry: Entry, before: Facts) -> Facts:
        facts = dict(before)
        interpreter.follow(entry.function, entry.arguments(facts), facts)
        entry.afterwards(facts)
        return memory_of(facts)

    try:
        start = run(first, {}) if first else {}
        settle(start, lambda head: (meet(*(run(entry, head) for entry in entries)), None))
    except NotImplementedError as obstacle:
        return Proof(sites, doubtful=sites, obstacle=str(obstacle))
    bounds = {site: span for site, span in interpreter.reach.extremes.items() if site in sites}
    merged = {key: ends(value) for key, value in interpreter.merged.items()}
    return Proof(sites, bounds, interpreter.doubtful & sites, merged=merged)
