"""Puts a proof and a checked run side by side: what is proved, and what is only observed."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from embecg_lab.audit.program import Program
from embecg_lab.audit.proving.proof import Proof
from embecg_lab.audit.sites import Extremes

BASES = ("interval", "L1", "observed", "not reached")  # a line takes the last that it has
_BITS = {"value": 31, "bytecode": 30}  # of an operation's magnitude


@dataclass(frozen=True)
class Line:
    """A line of a kernel, by its widest expression among those with the weakest basis."""

    place: str
    expression: str
    basis: str
    bound: tuple[int, int] | None
    observed: tuple[int, int] | None


@dataclass(frozen=True)
class Unproved:
    """A site that must keep to `allowed`, and of which the proof knows only `bound`."""

    place: str
    kind: str
    expression: str
    allowed: tuple[int, int] | None
    bound: tuple[int, int] | None
    observed: tuple[int, int] | None


@dataclass(frozen=True)
class Ranges:
    """Counts are of sites."""

    proved: int
    observed: int
    not_reached: int
    proved_headroom_bits: float | None  # None unless every value is proved
    observed_headroom_bits: float | None  # the least, of all values
    output_proved: bool | None  # that a stage's output keeps to 24 bits
    obstacle: str | None
    lines: list[Line]
    unproved: list[Unproved]

    @property
    def share(self) -> float:
        return self.proved / (self.proved + len(self.unproved)) if self.unproved else 1.0


def ranges(program: Program, proof: Proof, seen: Extremes, linear: Collection[int] = ()) -> Ranges:
    def basis(site: int) -> str:
        if site in proof.doubts:
            return "observed" if site in seen else "not reached"
        return "L1" if site in linear else "interval"

    bounds = {site: span for site, span in proof.bounds.items() if site not in proof.doubts}

    def weight(site: int) -> tuple[int, int]:
        least, most = bounds.get(site) or seen.get(site) or (0, 0)
        return BASES.index(basis(site)), max(-least, most)

    by_line = defaultdict(list)
    for number in sorted(proof.sites):
        by_line[program.sites[number][:2]].append(number)
    lines, unproved = [], []
    for _, numbers in sorted(by_line.items()):
        one = max(numbers, key=weight)
        site = program.sites[one]
        lines.append(Line(site.place, site.text, basis(one), bounds.get(one), seen.get(one)))
        for one in filter(proof.doubts.__contains__, numbers):
            site, allowed = program.sites[one], None if proof.obstacle else proof.doubts[one]
            spans = allowed, proof.bounds.get(one), seen.get(one)
            unproved.append(Unproved(site.place, site.kind, site.text, *spans))

    values = {site for site in proof.sites if program.sites[site].kind in _BITS}

    def headroom(spans: Extremes) -> float | None:
        spare = [
            _BITS[program.sites[site].kind] - math.log2(max(-spans[site][0], spans[site][1] + 1, 1))
            for site in values & spans.keys()
        ]
        return round(min(spare), 2) if spare else None

    counts = Counter(map(basis, proof.sites))
    return Ranges(
        counts["interval"] + counts["L1"],
        counts["observed"],
        counts["not reached"],
        None if values & proof.doubts.keys() else headroom(bounds),
        headroom(seen),
        proof.output_fits,
        proof.obstacle,
        lines,
        unproved,
    )


def contradiction(program: Program, proof: Proof, seen: Extremes) -> str | None:
    """Every run also tests the proof: no value may be seen where it says that none can be."""
    for number in sorted(proof.sites & seen.keys()) if proof.obstacle is None else ():
        bound, (least, most) = proof.bounds.get(number), seen[number]
        if bound is None or least < bound[0] or most > bound[1]:
            site = program.sites[number]
            claim = "it is never reached" if bound is None else f"{bound[0]} to {bound[1]}"
            return (
                f"proof contradicted at {site.place}: "
                f"`{site.text}` was {least} to {most}, and the proof says {claim}"
            )
    return None
