"""An audit as tables, which the text and the page share."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass
from textwrap import fill, shorten
from typing import Any, TypeVar

from embecg_lab.audit.measuring.accuracy import Error
from embecg_lab.audit.measuring.decisions import Decision, is_measure
from embecg_lab.audit.measuring.signals import SignalAudit
from embecg_lab.audit.methods import MethodAudit
from embecg_lab.audit.presenting.formats import HEADINGS
from embecg_lab.audit.proving.coverage import Ranges
from embecg_lab.audit.run import Audit
from embecg_lab.audit.stages import StageAudit

Unit = TypeVar("Unit", bound=StageAudit | MethodAudit)

_ERROR_HEADINGS = (
    "Worst LSB", "Bound", "RMS LSB", "Worst µV", "RMS µV", "Bias LSB", "SQNR dB", "Saturated",
)  # fmt: skip
_RANGE_HEADINGS = (
    "Proved",
    "Observed",
    "Not reached",
    "Headroom proved",
    "Headroom seen",
    "24-bit out",
)
_MEASURED = "none: a measurement"
_RANGE_NOTE = (
    "Counts are of sites: operations, indexes, shifts, stores and values that leave viper. Proved "
    "ones hold for every 24-bit input, provided that the unproved do; those were only watched, or "
    "not reached. Headroom is in bits."
)


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    headings: Sequence[str]
    rows: list[list[str]]

    def text(self, most_rows: int | None = None) -> str:
        rows = [list(self.headings), *self.rows[:most_rows]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        if most_rows is not None and len(self.rows) > most_rows:
            lines.append(f"and {len(self.rows) - most_rows} more, which --json and --html list")
        return "\n".join(filter(None, [self.title, fill(self.note, 100), *lines]))


def figure(value: float | None, form: str = ".2f") -> str:
    return "-" if value is None else format(value, form)


def _yes(value: bool | None) -> str:
    return "-" if value is None else "yes" if value else "NO"


def _error_cells(error: Error | None) -> list[str]:
    if error is None:
        return ["-"] * len(_ERROR_HEADINGS)
    in_lsb = map(figure, (error.worst_lsb, error.bound_lsb, error.rms_lsb))
    in_uv = (figure(one, ".3f") for one in (error.worst_uv, error.rms_uv))
    rest = figure(error.bias_lsb, "+.2f"), figure(error.sqnr_db, ".1f"), str(error.saturated)
    return [*in_lsb, *in_uv, *rest]


def _range_cells(ranges: Ranges | None) -> list[str]:
    if ranges is None:
        return ["-"] * len(_RANGE_HEADINGS)
    counts = map(str, (ranges.proved, ranges.observed, ranges.not_reached))
    bits = map(figure, (ranges.proved_headroom_bits, ranges.observed_headroom_bits))
    return [*counts, *bits, {None: "-", True: "proved", False: "observed"}[ranges.output_proved]]


def _worst(units: Sequence[Unit], badness: Callable[[Unit], Any]) -> list[Unit]:
    """Each stage or method once: at a rate where it fails, or else where it is worst."""
    by_name = defaultdict(list)
    for unit in units:
        by_name[unit.name].append(unit)
    return [max(one, key=lambda u: (bool(u.faults), badness(u))) for one in by_name.values()]


def _tightness(unit: StageAudit | MethodAudit) -> tuple[int, float]:
    if unit.ranges is None:
        return 0, 0
    bits = unit.ranges.proved_headroom_bits or unit.ranges.observed_headroom_bits or 0
    return len(unit.ranges.unproved), -bits


def unit_tables(stages: Sequence[StageAudit], methods: Sequence[MethodAudit]) -> Iterator[Table]:
    units: list[StageAudit | MethodAudit] = [*stages, *methods]
    rates = sorted({unit.fs for unit in units})
    at = f"at {', '.join(map(str, rates))} Hz" + ", each at its worst" * (len(rates) > 1)
    usual = 250 if 250 in rates else rates[0]
    rows = [[one.name, *one.format.cells()] for one in units if one.format and one.fs == usual]
    yield Table(f"Formats at {usual} Hz", "", ("Stage", *HEADINGS), rows)

    rows = [
        [
            one.name,
            str(one.fs),
            *_range_cells(one.ranges),
            figure(getattr(one, "bound_reached", None), ".1%"),
            "FAILS" if one.faults else "ok",
        ]
        for one in _worst(units, _tightness)
    ]
    headings: tuple[str, ...] = ("Stage", "Hz", *_RANGE_HEADINGS, "L1 reached", "")
    yield Table(f"Ranges {at}", _RANGE_NOTE, headings, rows)

    rows = [
        [
            one.name,
            str(one.fs),
            *_error_cells(one.error),
            figure(one.response.deviation_db if one.response else None, ".0f"),
            figure(one.response.pole_radius if one.response else None, ".5f"),
            _yes(one.bit_true),
            _yes(one.comes_to_rest),
        ]
        for one in _worst(stages, lambda stage: stage.error.worst_lsb if stage.error else 0)
    ]
    headings = ("Stage", "Hz", *_ERROR_HEADINGS, "Response dB", "Pole", "Bit-true", "Rests")
    note = "On a generated ECG. Response is the largest |quantised - ideal| over all frequencies."
    yield Table(f"Error against float {at}", note, headings, rows)


def span_text(ends: tuple[int, int] | None) -> str:
    if ends and -ends[0] == ends[1] + 1 == 1 << ends[1].bit_length() > 1 << 16:
        return f"{ends[1].bit_length() + 1} bits"
    return f"{ends[0]:,} to {ends[1]:,}" if ends else "-"


def unproved_table(units: Sequence[StageAudit | MethodAudit]) -> Table:
    """Each site once, as it is at the first rate that leaves it unproved."""
    rows: dict[tuple[str, ...], list[str]] = {}
    names = [unit.name for unit in units]
    for unit in sorted(units, key=lambda one: names.index(one.name)):
        if unit.ranges and unit.ranges.obstacle:
            row = [unit.name, "all", "", unit.ranges.obstacle, str(unit.fs), "-", "-", "-"]
            rows.setdefault((unit.name,), row)
        elif unit.ranges:
            for site in unit.ranges.unproved:
                key = unit.name, site.place.removeprefix("embecg/"), site.kind, site.expression
                spans = map(span_text, (site.allowed, site.bound, site.observed))
                text = shorten(site.expression, 48, placeholder=" ...")
                rows.setdefault(key, [*key[:3], text, str(unit.fs), *spans])
    headings = ("Part", "Line", "Site", "Expression", "Hz", "Must be", "Proof has", "Seen")
    return Table("Unproved sites", "" if rows else "None.", headings, list(rows.values()))


def by_rate(result: Audit) -> dict[int, tuple[list[StageAudit], list[MethodAudit]]]:
    rates: dict[int, tuple[list[StageAudit], list[MethodAudit]]] = defaultdict(lambda: ([], []))
    for stage in result.stages:
        rates[stage.fs][0].append(stage)
    for method in result.methods:
        rates[method.fs][1].append(method)
    return rates


def summary_tables(result: Audit) -> Iterator[Table]:
    if result.all_rates:
        rows = [
            [
                one.name,
                f"{one.fully_proved} of {one.rates}",
                figure(one.headroom_bits),
                figure(one.tightest_at, "d"),
            ]
            for one in result.all_rates
        ]
        headings = ("Stage", "Rates fully proved", "Least headroom", "At Hz")
        yield Table("Ranges at every rate", "", headings, rows)
    yield _stage_errors(result.signals)
    rows = [
        [one.name, str(one.fs), *_error_cells(one.display)]
        + [
            str(count)
            for count in (one.beats, one.twin_beats, one.shared_beats, len(one.decisions))
        ]
        for one in result.signals
    ]
    columns = ("Input", "Hz", *_ERROR_HEADINGS, "Beats", "In float", "In both", "Differences")
    note = "The integer pipeline against the float one, from end to end."
    yield Table("Display signal and beats", note, columns, rows)
    if fitted := {one.name: one.weights for one in result.methods if one.weights}:
        rows = [[name, *map(str, astuple(cost))] for name, cost in fitted.items()]
        note = "As its fit measured it. The twin has the rounded weights too."
        costs = ("Method", "Log-odds RMS", "Judgements wrong %, unrounded", "Rounded")
        yield Table("Rounding of fitted weights", note, costs, rows)
    if result.sweep:
        first = result.signals[0]
        rows = [
            [one.word, str(one.bits), figure(one.sqnr_db, ".1f"), _score(one.f1)]
            for one in result.sweep
        ]
        note = f"On the first minute of {first.name} at {first.fs} Hz, against unrounded float."
        yield Table("Word lengths", note, ("Word", "Bits", "Display SQNR dB", "Beats F1"), rows)


def _score(f1: float | None) -> str:
    return "unstable" if f1 is None else f"{f1:.1%}"


def _stage_errors(signals: Sequence[SignalAudit]) -> Table:
    rows = []
    for name in dict.fromkeys(name for one in signals for name in one.stages):
        having = (one for one in signals if name in one.stages)
        worst = max(having, key=lambda one: one.stages[name].worst_lsb)
        rows.append([name, *_error_cells(worst.stages[name]), f"{worst.name}, {worst.fs} Hz"])
    note = "Each on the input where it errs most."
    return Table("The pipeline's stages", note, ("Stage", *_ERROR_HEADINGS, "Input"), rows)


def decision_table(result: Audit) -> Table:
    rows = [
        [
            f"{signal.name}, {signal.fs} Hz",
            str(one.r),
            one.field,
            *(_value(one.field, value) for value in (one.integer, one.twin)),
            figure(one.cause.margin if one.cause else None, "d"),
            _reason(one),
        ]
        for signal in result.signals
        for one in signal.decisions
    ]
    rows.sort(key=lambda row: row[-1] == _MEASURED)
    note = "Reversing the comparison that is named makes the integer code agree with float."
    headings = ("Input", "Beat", "Field", "Integer", "Float", "Margin", "Comparison")
    return Table("Decisions that differ", note if rows else "None.", headings, rows)


def _value(field: str, value: float | None) -> str:
    return "absent" if value is None else chr(int(value)) if field == "label" else f"{value:.10g}"


def _reason(decision: Decision) -> str:
    if cause := decision.cause:
        return f"{cause.place}: {cause.comparison}, with {cause.left} and {cause.right}"
    if is_measure(decision.field, decision.integer, decision.twin):
        return _MEASURED
    if not decision.traced:
        return "not traced"
    if decision.follows is not None:
        return f"no single one; they had parted at {decision.follows}"
    return "no single one"


def stage_table(stages: Sequence[StageAudit]) -> str:
    """Audited stages as text, with their faults."""
    faults = [f"FAIL: {one.name}: {fault}" for one in stages for fault in one.faults]
    return "\n\n".join([*(one.text() for one in unit_tables(stages, ())), *(faults or ["PASS"])])


def verdict(result: Audit) -> str:
    unproved, sites = result.sites
    return f"{'FAIL' if result.faults else 'PASS'}, with {unproved:,} of {sites:,} sites unproved"


def audit_text(result: Audit) -> str:
    tables = (
        unproved_table([*result.stages, *result.methods]),
        *unit_tables(result.stages, result.methods),
        *summary_tables(result),
    )
    texts = [table.text() for table in tables if table.rows]
    decisions = decision_table(result)
    texts.append(decisions.text(20) if decisions.rows else "No decision differs from float.")
    last = [f"not audited: {one}" for one in result.refused]
    last += [f"FAIL: {fault}" for fault in result.faults]
    return "\n\n".join([*texts, "\n".join([*last, verdict(result)])])
