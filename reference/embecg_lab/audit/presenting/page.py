"""An audit as one HTML page that needs no network."""

import base64
import io
from collections.abc import Sequence
from html import escape
from typing import Any

from matplotlib.figure import Figure

from embecg import __version__
from embecg_lab.audit.measuring.sweep import SweepPoint
from embecg_lab.audit.methods import MethodAudit
from embecg_lab.audit.presenting.tables import (
    Table,
    by_rate,
    decision_table,
    span_text,
    summary_tables,
    unit_tables,
    unproved_table,
    verdict,
)
from embecg_lab.audit.run import Audit
from embecg_lab.audit.stages import StageAudit
from embecg_lab.settings import METHOD_KINDS, method_name

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 80rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: 2px 14px 2px 0; border-bottom: 1px solid #ddd }
summary { cursor: pointer; margin: .3rem 0 } summary h2 { display: inline }
div { overflow-x: auto } img { max-width: 100% } .pass { color: #17692f } .fail { color: #b3261e }
"""


def audit_page(result: Audit) -> str:
    settings = result.settings
    chosen = [f"{kind} {method_name(kind, getattr(settings, kind))}" for kind in METHOD_KINDS]
    chosen += [f"module {name}" for name in settings.module_choices()]
    faults = result.faults
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>embecg audit</title>',
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>',
        f'<h1>Bit-accuracy audit: <span class="{"fail" if faults else "pass"}">'
        f"{verdict(result)}</span></h1>",
        f"<p>embecg {__version__}, gain {settings.gain}, mains {settings.mains}. "
        f"The pipeline: {escape(', '.join(chosen))}.</p>",
        *(f'<p class="fail">{escape(fault)}</p>' for fault in faults),
        *(f"<p>Not audited: {escape(one)}</p>" for one in result.refused),
        *map(_table, summary_tables(result)),
        _sweep_plot(result.sweep) if result.sweep else "",
        _table(decision_table(result)),
        _table(unproved_table([*result.stages, *result.methods])),
    ]
    for index, (fs, (stages, methods)) in enumerate(by_rate(result).items()):
        parts.append(f"<details{'' if index else ' open'}><summary><h2>{fs} Hz</h2></summary>")
        parts += map(_table, unit_tables(stages, methods))
        parts += [_headroom_plot([*stages, *methods]), _response_plot(stages)]
        parts += [
            "<h3>Line by line</h3>",
            *map(_lines, stages),
            *map(_lines, methods),
            "</details>",
        ]
    return "\n".join([*parts, "</html>\n"])


def _table(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}" for cell in cells)

    head = f"<h3>{escape(table.title)}</h3>" if table.title else ""
    note = f"<p>{escape(table.note)}</p>" if table.note else ""
    body = row("th", table.headings) + "".join(row("td", cells) for cells in table.rows)
    return head + note + (f"<div><table>{body}</table></div>" if table.rows else "")


def _lines(unit: StageAudit | MethodAudit) -> str:
    if unit.ranges is None:
        return ""
    rows = [
        [line.place, line.expression, line.basis, span_text(line.bound), span_text(line.observed)]
        for line in unit.ranges.lines
    ]
    note = f"Nothing is proved: {unit.ranges.obstacle}." if unit.ranges.obstacle else ""
    table = Table("", note, ("Line", "Widest value", "Basis", "Bound", "Seen"), rows)
    return f"<details><summary>{escape(unit.name)}</summary>{_table(table)}</details>"


def _image(figure: Figure, description: str) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=90)
    data = base64.b64encode(content.getvalue()).decode()
    return f'<p><img alt="{description}" src="data:image/png;base64,{data}"></p>'


def _sweep_plot(points: Sequence[SweepPoint]) -> str:
    figure = Figure((10, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    for word in ("input", "coefficients"):
        stable = [one for one in points if one.word == word and one.f1 is not None]
        bits = [one.bits for one in stable]
        left.plot(bits, [one.sqnr_db for one in stable], "o-", label=word)
        right.plot(bits, [100 * (one.f1 or 0) for one in stable], "o-", label=word)
    for axes, label in ((left, "display SQNR, dB"), (right, "beats F1, %")):
        axes.set(xlabel="bits", ylabel=label, xticks=sorted({one.bits for one in points}))
        axes.grid(alpha=0.3)
    right.set_ylim(top=100.5)
    left.legend()
    return _image(figure, "SQNR and detection against word length")


def _headroom_plot(units: Sequence[StageAudit | MethodAudit]) -> str:
    ranges = {unit.name: unit.ranges for unit in units if unit.ranges}
    figure = Figure((10, 1 + 0.2 * len(ranges)), layout="constrained")
    axes = figure.subplots()

    def used(name: str) -> list[float]:
        bits = (getattr(one, name) for one in ranges.values())
        return [0 if one is None else 32 - one for one in bits]

    axes.barh(list(ranges), used("proved_headroom_bits"), color="#a8c7e6", label="proved")
    axes.plot(used("observed_headroom_bits"), list(ranges), "k|", label="seen")
    axes.axvline(32, color="#b3261e")
    axes.set(xlabel="bits of the widest value", xlim=(16, 33), ylim=(len(ranges), -1))
    axes.tick_params(labelsize=8)
    figure.legend(loc="outside upper right", ncols=2)
    return _image(figure, "The widest value of each stage")


def _response_plot(stages: Sequence[StageAudit]) -> str:
    """Of the stages whose coefficients are rounded; the others' are exact."""
    shown = {one.name: one.response for one in stages if one.response and one.response.deviation_db}
    if not shown:
        return ""
    columns = min(3, len(shown))
    rows = -(-len(shown) // columns)
    figure = Figure((4 * columns, 2.6 * rows + 0.4), layout="constrained")
    for index, (name, response) in enumerate(shown.items(), 1):
        axes: Any = figure.add_subplot(rows, columns, index)
        axes.semilogx(response.hz, response.ideal_db, color="#a8c7e6", linewidth=4)
        axes.semilogx(response.hz, response.quantised_db, "k", linewidth=1)
        axes.semilogx(response.hz, response.difference_db, color="#b3261e", linewidth=1)
        axes.set(title=name, xlabel="Hz", ylabel="dB", ylim=(-160, 10))
        axes.minorticks_off()
    figure.legend(
        axes.lines, ("ideal", "quantised", "difference"), loc="outside upper right", ncols=3
    )
    return _image(figure, "Quantised against ideal frequency responses")
