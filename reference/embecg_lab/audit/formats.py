"""The format table, from the declarations. As a program, prints docs/formats.md."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from typing import Any

from embecg import Pipeline, Setup, registry
from embecg_lab.audit.program import load_program
from embecg_lab.audit.units import METHOD_KINDS, stage_units
from embecg_ref.setup import Setup as TwinSetup

HEADINGS = ("Input", "Coefficients", "State", "Output", "Rounding", "Saturates", "Delay")
_SAMPLE = "Q23.0"
_OUTPUTS = {"detector": "R times", "delineator": "marks", "module": "fields", "presence": "spans"}
_ROUNDINGS = ("nearest", "feedback")


@dataclass(frozen=True)
class Format:
    input: str
    coefficients: str
    state: str
    output: str
    rounding: str
    saturates: bool
    delay: int | None  # in samples

    def cells(self) -> list[str]:
        delay = "-" if self.delay is None else str(self.delay)
        return [*astuple(self)[:5], "yes" if self.saturates else "no", delay]


def declaration_fault(unit: Any, is_stage: bool) -> str | None:
    try:
        declared = unit.formats()
    except (AttributeError, NotImplementedError):
        return "no declared format: it needs formats()"
    needed = ["state", "saturates", "rounding", *(["error"] if is_stage else [])]
    if is_stage and "sections" in declared:
        needed[2:] = ["coefficient_error"]
        if any(rounding not in _ROUNDINGS for _, _, rounding in declared["sections"]):
            return f"no declared format: a section rounds by {' or '.join(_ROUNDINGS)}"
    missing = [key for key in needed if key not in declared]
    return f"no declared format: formats() lacks {', '.join(missing)}" if missing else None


def stage_format(stage: Any) -> Format:
    declared = stage.formats()
    sections = declared.get("sections", ())
    coefficients = _counted([_coefficient_format(b, a) for b, a, _ in sections]) or "-"
    rounding = ", ".join(dict.fromkeys(one for _, _, one in sections)) or declared["rounding"]
    state, saturates = declared["state"], bool(declared["saturates"])
    return Format(_SAMPLE, coefficients, state, _SAMPLE, rounding, saturates, stage.delay)


def method_format(kind: str, method: Any) -> Format:
    declared = method.formats()
    state, rounding, saturates = (declared[key] for key in ("state", "rounding", "saturates"))
    return Format(_SAMPLE, "-", state, _OUTPUTS[kind], rounding, bool(saturates), None)


def _coefficient_format(b: Sequence[int], a: Sequence[int]) -> str:
    fraction = math.log2(a[0])
    bits = max((~tap if tap < 0 else tap).bit_length() for tap in (*b, *a[1:]))
    if fraction.is_integer():
        return f"Q{max(0, bits - int(fraction))}.{int(fraction)}"
    return f"Q{bits}.0 over {a[0]}"


def _counted(names: list[str]) -> str:
    counts = {name: names.count(name) for name in names}
    return ", ".join(name if n == 1 else f"{n} of {name}" for name, n in counts.items())


def all_formats(fs: int) -> Iterator[tuple[str, Format]]:
    for unit in stage_units(TwinSetup(fs)):
        yield unit.name, stage_format(unit.build(load_program().plain, TwinSetup(fs)))
    for kind in METHOD_KINDS:
        for name, _ in registry.methods(kind):
            if kind == "module":
                fields = Pipeline(fs, modules=[name]).beats.fields
                method = registry.load(kind, name)(Setup(fs), fields)
            else:
                method = registry.create(kind, name, Setup(fs))
            yield f"{kind}/{name}", method_format(kind, method)
    yield "presence", method_format("presence", Pipeline(fs)._presence)


_PAGE = """\
# Number formats

This page is generated from each stage's `formats()`, the declaration that [the audit](audit.md)
holds its kernel to. A test fails when the page is out of date. To regenerate it:

    python -m embecg_lab.audit.formats > docs/formats.md

- Qm.n has a sign bit, m whole bits and n fractional bits. Samples are Q23.0: signed 24-bit counts
  in 32-bit words, 48.08 nV each at gain 6.
- "Q1.0 over 5" is whole taps and a division by 5.
- `nearest` rounds halves up. `feedback` rounds down and carries the remainder to the next sample.
- A stage that saturates clamps its output. Nothing wraps but times, which count modulo 2^30.
- Coefficients and delays, in samples, are those at 250 Hz. `embecg audit --fs HZ` prints the table
  for another rate.
"""


def documentation() -> str:
    rows = [["Stage", *HEADINGS], ["---"] * (len(HEADINGS) + 1)]
    rows += [[f"`{name}`", *one.cells()] for name, one in all_formats(250)]
    lines = ("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |\n" for row in rows)
    return _PAGE + "\n" + "".join(lines)


if __name__ == "__main__":
    print(documentation(), end="")
