"""Prints docs/formats.md."""

from collections.abc import Iterator

from embecg import Pipeline, Setup, registry
from embecg_lab.audit.presenting.formats import HEADINGS, Format, method_format, stage_format
from embecg_lab.audit.program import load_program
from embecg_lab.audit.units import METHOD_KINDS, stage_units
from embecg_ref.setup import Setup as TwinSetup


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


_PAGE = """\
# Number formats

This page is generated from each stage's `formats()`, the declaration that [the audit](audit.md)
holds its kernel to. A test fails when the page is out of date. To regenerate it:

    python tools/generate.py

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
