"""LabChart's text export: blocks of rows, each under its own titles."""

import re
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median_high

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import MILLIVOLTS_PER, unit_named
from embecg_lab.records.column_names import SECONDS_PER, time_unit_named
from embecg_lab.records.source import EXCERPT, MOST_MISSING, Channel, Samples, Source, warn
from embecg_lab.records.text.cells import Numbers, is_number
from embecg_lab.records.text.decoding import open_text
from embecg_lab.records.text.dialect import Dialect
from embecg_lab.records.text.layout import Layout
from embecg_lab.records.text.reader import RowReader, pieces
from embecg_lab.records.timing import placed

_TITLE = re.compile(r'^"?([A-Za-z]+)="?([\t;,]?)(.*)\n?', re.MULTILINE)
_COMMENT = re.compile(r"#[*\d].*")
_QUANTITY = re.compile(r"([\d.,]+(?:[eE][-+]?\d+)?)\s*(.*)")


@dataclass(frozen=True, eq=False)
class _Block:
    dialect: Dialect
    channels: list[Channel]
    fs: float
    start: float | None  # in seconds


def is_labchart(lines: Sequence[str]) -> bool:
    names = {name for name, _, _ in _TITLE.findall("\n".join(lines))}
    return {"Interval", "ChannelTitle"} <= names


def open_labchart(path: Path) -> Source:
    with closing(_rows_by_block(path)) as parts:
        first = next(parts, None)
    if not first:
        raise InputError("it holds no rows of numbers")
    channels = first[0].channels
    load = partial(_load, path, channels)
    return Source(channels, load, load_start=partial(load, most=EXCERPT))


def _load(
    path: Path, channels: list[Channel], indices: Sequence[int], most: float = np.inf
) -> list[tuple[Channel, Samples]]:
    leads, steps = [bytearray() for _ in indices], bytearray()
    readers: list[RowReader] = []
    block, begun, last = None, 0, np.nan
    pauses: dict[int, int] = {}
    for current, text, line in _rows_by_block(path):
        held = len(steps) // 4
        if held >= most:
            break
        if current is not block:
            if block:
                pauses[held] = _pause(block, held - begun, current)
            block, begun, last = current, held, np.nan
            scales = [_scale(channels, current, index, line) for index in indices]
            readers.append(_reader(current, text, indices))
        *columns, times = readers[-1].rows_of(text, line).T
        steps += (np.diff(times, prepend=last) * current.fs).astype(np.float32).tobytes()
        last = times[-1] if len(times) else last
        for lead, column, scale in zip(leads, columns, scales, strict=True):
            lead += (column * scale).astype(np.float32).tobytes()
    for reader in readers:
        reader.report(path)
    if sum(pauses.values()) >= MOST_MISSING:  # they were recorded on different days
        pauses = dict.fromkeys(pauses, 1)
    if pauses:
        warn(path, f"its {len(readers)} blocks are read as one record, with a gap between each two")
    skips = _lost_rows(np.frombuffer(steps, np.float32)) | pauses
    return [
        (channels[i], placed(np.frombuffer(lead, np.float32), skips))
        for i, lead in zip(indices, leads, strict=True)
    ]


def _lost_rows(steps: Samples) -> dict[int, int]:
    """From the steps of the first cell, in samples, if that is the time in seconds."""
    if np.count_nonzero(np.abs(steps - 1) < 0.3) <= 0.9 * len(steps):
        return {}
    rows = np.flatnonzero((steps < -1.5) | ((steps > 1.5) & (steps < np.inf))).tolist()
    return {row: max(1, round(float(steps[row])) - 1) for row in rows}


def _rows_by_block(path: Path) -> Generator[tuple[_Block, str, int], None, None]:
    """Some rows without their comments, and how many lines precede them."""
    titles: dict[str, list[str]] = {}
    block, dialect, line = None, Dialect("\t"), 0
    with open_text(path) as file:
        for piece in pieces(file):
            parts = _TITLE.split(piece + "\n") if "=" in piece else [piece + "\n"]
            for at in range(0, len(parts), 4):
                if at:
                    name, separator, values = parts[at - 3 : at]
                    dialect = Dialect(separator) if name == "Interval" and separator else dialect
                    titles = {} if block else titles
                    titles[name], block, line = dialect.cells(values), None, line + 1
                if parts[at].strip("\n\t ,;") and titles:
                    block = block or _block(titles, dialect, line)
                    yield block, _COMMENT.sub("", parts[at]).rstrip("\n"), line
                line += parts[at].count("\n")


def _block(titles: dict[str, list[str]], dialect: Dialect, line: int) -> _Block:
    interval, unit = _quantity(titles.get("Interval", [""])[0])
    seconds = (interval or 0) * SECONDS_PER.get(time_unit_named(unit) or "", 0)
    names = titles.get("ChannelTitle", [])
    while names and not names[-1]:
        names.pop()
    if not seconds or not names:
        raise InputError(f"the titles above line {line + 1} lack an Interval or a ChannelTitle")
    ranges, converted = (titles.get(key, []) + [""] * len(names) for key in ("Range", "UnitName"))
    units = [
        own.strip("*") or _quantity(extent)[1] or None
        for extent, own in zip(ranges, converted, strict=False)
    ]
    days = _quantity(titles.get("ExcelDateTime", [""])[0])[0]
    channels = [Channel(name, units[i], 1 / seconds) for i, name in enumerate(names)]
    return _Block(dialect, channels, 1 / seconds, days and days * 86400)


def _quantity(cell: str) -> tuple[float | None, str]:
    found = _QUANTITY.fullmatch(cell)
    try:
        return (float(found[1].replace(",", ".")), found[2]) if found else (None, "")
    except ValueError:
        return None, ""


def _reader(block: _Block, text: str, indices: Sequence[int]) -> RowReader:
    """Of the channels, which are the last cells of a row, and then of the first cell."""
    rows = [block.dialect.cells(line) for line in text.split("\n", 200)[:200] if line]
    widths = [max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in rows]
    width = median_high(widths or [0])
    if width < len(block.channels):
        raise InputError(f"it names {len(block.channels)} channels, but a row holds {width} cells")
    cells = [width - len(block.channels) + index for index in indices]
    timed = width > len(block.channels) and is_number(rows[-1][0])
    cells.append(0 if timed else cells[0])
    number = Numbers(False)
    number.decimal = "," if any(re.search(r"\d,\d", cell) for row in rows for cell in row) else "."
    numbers = dict.fromkeys(cells, number)
    return RowReader(Layout(block.dialect, width, 0, [], {}, set(), True), numbers, cells, False)


def _scale(first: list[Channel], block: _Block, index: int, line: int) -> float:
    """From the unit of this block to that of the first, as the range may change between them."""
    ours = first[index]
    theirs = block.channels[index] if index < len(block.channels) else Channel("")
    sizes = [MILLIVOLTS_PER.get(unit_named(one.units) or "", 0) for one in (theirs, ours)]
    if (theirs.name, theirs.fs) != (ours.name, ours.fs) or not (all(sizes) or theirs == ours):
        raise InputError(
            f"the block at line {line + 1} has other channels or another rate than the first; "
            "export it by itself"
        )
    return sizes[0] / sizes[1] if all(sizes) else 1


def _pause(before: _Block, rows: int, after: _Block) -> int:
    """The samples between two blocks by their dates, and at least one, to keep the beats apart."""
    if not (before.start and after.start):
        return 1
    return round(min(max(1, (after.start - before.start) * before.fs - rows), MOST_MISSING))
