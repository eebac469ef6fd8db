"""What a stage declares of its number formats, as a row of the format table."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any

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
