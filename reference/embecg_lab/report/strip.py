"""ECG paper at 25 mm/s and 10 mm/mV, as PNG or PDF. Every length here is in millimetres."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from embecg import __version__
from embecg_lab.files import written_whole
from embecg_lab.report.subject import COLOURS, WAVES, Subject, clock
from embecg_ref.setup import Floats

PER_SECOND, PER_MILLIVOLT = 25, 10
ROW_S = 10

_A4 = (297, 210)
_LEFT, _HEAD, _FOOT = 18, 20, 14
_PULSE = 10  # the room for the calibration pulse, before each row
_WIDTH = _PULSE + ROW_S * PER_SECOND
_LOWEST_ROW, _HIGHEST_ROW = 30, 175
_INCH = 25.4


class _Row(NamedTuple):
    start: float  # seconds
    stop: float
    x: Floats
    y: Floats  # above the row's foot
    height: int


def write_strip(
    subject: Subject, path: Path, kind: str, start: float, seconds: float, raw: bool
) -> None:
    """A PNG has 10 pixels to the millimetre; a PDF has as many A4 pages as it needs."""
    rows = _rows(subject, start, min(start + seconds, subject.seconds), raw)
    filters = "" if raw else ", ".join(f"{one.kind} {one.text}" for one in subject.filters)
    caption = f"{PER_SECOND} mm/s    {PER_MILLIVOLT} mm/mV    {filters or 'unfiltered'}"
    with written_whole(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a box is drawn in its place
        if kind == "png":
            height = _HEAD + sum(row.height for row in rows) + _FOOT
            _page(subject, rows, height, caption).savefig(scratch, format="png", dpi=10 * _INCH)
            return
        with PdfPages(scratch) as document:
            for page in _paged(rows):
                document.savefig(_page(subject, page, _A4[1], caption))


def _rows(subject: Subject, start: float, stop: float, raw: bool) -> list[_Row]:
    fs = subject.record.fs if raw else subject.signal.fs
    first, last = int(start * fs), math.ceil(stop * fs)
    millivolts = subject.record.millivolts[first:last] if raw else subject.filtered(first, last)
    seconds, rows = (first + np.arange(len(millivolts))) / fs, []
    for number in range(max(1, math.ceil((stop - start) / ROW_S - 1e-6))):
        begin = start + number * ROW_S
        part = slice(*np.searchsorted(seconds, (begin, begin + ROW_S)))
        y = PER_MILLIVOLT * millivolts[part].astype(float)
        low, middle, high = np.nanpercentile(y, (0, 50, 100)) if np.isfinite(y).any() else (0, 0, 0)
        below = min(5 * math.ceil((middle - low + 4) / 5), _HIGHEST_ROW // 10 * 5)
        height = below + 5 * math.ceil((high - middle + 7) / 5)
        below += max(0, _LOWEST_ROW - height) // 10 * 5
        height = min(max(height, _LOWEST_ROW), _HIGHEST_ROW)
        x = _PULSE + PER_SECOND * (seconds[part] - begin)
        rows.append(_Row(begin, min(begin + ROW_S, stop), x, y - middle + below, height))
    return rows


def _paged(rows: Sequence[_Row]) -> list[list[_Row]]:
    pages: list[list[_Row]] = [[]]
    for row in rows:
        if _HEAD + sum(one.height for one in (*pages[-1], row)) + _FOOT > _A4[1]:
            pages.append([])
        pages[-1].append(row)
    return pages


def _page(subject: Subject, rows: Sequence[_Row], height: int, caption: str) -> Figure:
    record, width = subject.record, _A4[0]
    figure = Figure((width / _INCH, height / _INCH))

    def write(x: float, y: float, text: str, size: int = 8, align: str = "left") -> None:
        text = "".join(letter if letter.isprintable() else " " for letter in text[:170])
        figure.text(x / width, y / height, text, size=size, ha=align, parse_math=False)

    given = [name for name in ("age", "sex", "medication") if name in record.facts]
    facts = [f"lead {record.lead}", f"{record.fs:g} Hz"]
    facts += [f"{name} {record.facts[name]}" for name in given]
    write(_LEFT, height - 12, record.name, size=12)
    write(_LEFT, height - 17, "    ".join(facts))
    foot = height - _HEAD
    for row in rows:
        foot -= row.height
        place = (_LEFT / width, foot / height, _WIDTH / width, row.height / height)
        axes = figure.add_axes(place, xlim=(0, _WIDTH), ylim=(0, row.height))
        _draw_paper(axes, row)
        _draw_findings(axes, row, subject)
    write(_LEFT, foot - 5, caption)
    write(_LEFT + _WIDTH, foot - 5, f"embecg {__version__}. Not a medical device.", align="right")
    return figure


def _draw_paper(axes: Axes, row: _Row) -> None:
    axes.set_axis_off()
    for step, colour, weight in ((1, "#f9dcdc", 0.3), (5, "#eea3a3", 0.5)):
        style = {"colors": colour, "linewidths": weight, "zorder": 0, "clip_on": False}
        axes.vlines(range(0, _WIDTH + 1, step), 0, row.height, **style)  # type: ignore[arg-type]
        axes.hlines(range(0, row.height + 1, step), 0, _WIDTH, **style)  # type: ignore[arg-type]
    pulse = 10 + PER_MILLIVOLT * np.array([0, 0, 1, 1, 0, 0])
    axes.plot([1, 2.5, 2.5, 7.5, 7.5, 9], pulse, color="black", linewidth=0.7)
    axes.plot(row.x, row.y, color="black", linewidth=0.7)
    fraction = f"{row.start % 1:.2f}"[1:] if 0.005 < row.start % 1 < 0.995 else ""
    axes.text(_PULSE, 1.2, clock(row.start + 0.005) + fraction, size=7, color=COLOURS["N"])


def _draw_findings(axes: Axes, row: _Row, subject: Subject) -> None:
    beats, fs = subject.analysis.beats, subject.record.fs
    first, last = row.start * fs, row.stop * fs

    def across(samples: Floats) -> Floats:
        return _PULSE + PER_SECOND * (samples / fs - row.start)

    for start, stop, kind in subject.analysis.spans:
        if stop > first and start < last:
            left, right = across(np.clip([start, stop], first, last))
            axes.add_patch(Rectangle((left, 0), right - left, row.height, color="0.5", alpha=0.2))
            axes.text(left + 1, 5.5, kind, size=7, color=COLOURS["N"], clip_on=True)
    inside = (beats["r"] >= first) & (beats["r"] < last)
    for x, code in zip(across(beats["r"][inside]), beats["label"][inside], strict=True):
        label = chr(int(code)) if code > 0 else "N"
        axes.text(x, row.height - 4, label, size=8, ha="center", color=COLOURS[label])
    for wave, (onset, _, end) in WAVES.items() if len(row.x) else ():
        marks = np.concatenate([beats[onset], beats[end]])
        x = across(marks[(marks >= first) & (marks < last)])
        axes.plot(x, np.interp(x, row.x, row.y), "|", color=COLOURS[wave], ms=6, mew=0.7)
