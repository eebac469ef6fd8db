"""Puts a proof and a checked run side by side: what is proved, and what is only observed."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from embecg_lab.audit.measuring.checked import Extremes
from embecg_lab.audit.program import Program
from embecg_lab.audit.proving.proof import Proof

BASES = ("interval", "L1", "observed", "not reached")  # a line takes the last that it has


@dataclass(frozen=True)
class Line:
    """A line of a kernel, by its widest expression among those with the weakest basis."""

    place: str
    expression: str
    basis: str
    bound: tuple[int, int] | None
    observed: tuple[int, int] | None


@dataclass(frozen=True)
class Ranges:
    """Counts are of sites: each operation, index, shift, divisor and value that leaves viper."""

    proved: int
    observed: int
    not_reached: int
    proved_headroom_bits: float | None  # None unless every value is proved
    observed_headroom_bits: float | None  # the least, of all values
    output_proved: bool | None  # that a stage's output keeps to 24 bits
    obstacle: str | None
    lines: list[Line]


def headroom(spans: Iterable[tuple[int, int]]) -> float | None:
    largest = max((max(-least, most + 1, 1) for least, most in spans), default=None)
    return None if largest is None else round(31 - math.log2(largest), 2)


def ranges(program: Program, proof: Proof, seen: Extremes, linear: Collection[int] = ()) -> Ranges:
    def basis(site: int) -> str:
        if site in proof.doubtful:
            return "observed" if site in seen else "not reached"
        return "L1" if site in linear else "interval"

    bounds = {site: span for site, span in proof.bounds.items() if site not in proof.doubtful}

    def weight(site: int) -> tuple[int, int]:
        least, most = bounds.get(site) or seen.get(site) or (0, 0)
        return BASES.index(basis(site)), max(-least, most)

    by_line = defaultdict(list)
    for site in sorted(proof.sites):
        by_line[program.sites[site][:2]].append(site)
    lines = []
    for _, sites in sorted(by_line.items()):
        one = max(sites, key=weight)
        site_ = program.sites[one]
        lines.append(Line(site_.place, site_.text, basis(one), bounds.get(one), seen.get(one)))
    counts = Counter(map(basis, proof.sites))
    values = {site for site in proof.sites if program.sites[site].kind == "value"}
    return Ranges(
        counts["interval"] + counts["L1"],
        counts["observed"],
        counts["not reached"],
        None if values & proof.doubtful else headroom(bounds[s] for s in values & bounds.keys()),
        headroom(seen[site] for site in values & seen.keys()),
        proof.output_fits,
        proof.obstacle,
        lines,
    )


def contradiction(program: Program, proof: Proof, seen: Extremes) -> str | None:
    """Every run also tests the proof: no value may be seen where it says that none can be."""
    for number in sorted((proof.sites - proof.doubtful) & seen.keys()):
        bound, (least, most) = proof.bounds.get(number), seen[number]
        if bound is None or least < bound[0] or most > bound[1]:
            site = program.sites[number]
            claim = "it is never reached" if bound is None else f"{bound[0]} to {bound[1]}"
            return (
                f"proof contradicted at {site.place}: "
                f"`{site.text}` was {least} to {most}, and the proof says {claim}"
            )
    return None
