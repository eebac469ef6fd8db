"""Proves a part's sites: each of its kernels alone, from the ranges that its layout declares."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from embecg_lab.audit.buffers import Buffer
from embecg_lab.audit.parts import Part
from embecg_lab.audit.program import Program
from embecg_lab.audit.proving.interpreter import Interpreter
from embecg_lab.audit.proving.ranges import Facts, between
from embecg_lab.audit.sites import WORD, Extremes


@dataclass(frozen=True)
class Proof:
    sites: set[int]
    bounds: Extremes = field(default_factory=dict)  # none for a site that cannot be reached
    doubts: Extremes = field(default_factory=dict)  # the unproved, and what they must keep to
    obstacle: str | None = None  # why nothing at all is proved
    output_fits: bool | None = None  # whether a stage's output is proved to keep to 24 bits


def prove(
    program: Program, part: Part, limits: Mapping[int, tuple[int, int]] | None = None
) -> Proof:
    """`limits` are bounds by site, already proved for the part's first kernel."""
    sites = program.kernel_sites(*(entry.kernel for entry in part.entries))
    for entry in part.entries:
        sites |= program.result_sites(entry.kernel) if entry.terms.result else set()
    interpreter = Interpreter(program, part)
    target = part.entries[0].terms.arguments.get("target")
    try:
        for kernel, terms, _ in part.entries:
            interpreter.limits, limits = limits or {}, None
            given = {
                name: between(*one) if isinstance(one, tuple) else one
                for name, one in terms.arguments.items()
            }
            sized = [one for one in given.values() if isinstance(one, Buffer) and one.sized_by]
            interpreter.lengths = {one: given[one.sized_by] for one in sized}
            interpreter.follow(kernel, part.in_order(kernel, given), Facts(), terms.result)
    except NotImplementedError as obstacle:
        doubts = dict.fromkeys(sites, WORD)
        return Proof(sites, {}, doubts, str(obstacle), output_fits=target and False)
    log = interpreter.log
    fits = target and target not in log.overfilled
    return Proof(sites, log.bounds, log.doubts, output_fits=fits)
