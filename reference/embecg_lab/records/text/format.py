"""CSV and other text, as a table."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.binary.arrays import array_table
from embecg_lab.records.column_names import rate_in, unit_in
from embecg_lab.records.facts import facts_in
from embecg_lab.records.source import Channel, ReadOptions, Samples, Source
from embecg_lab.records.table import Column, Table, open_table
from embecg_lab.records.text.cells import Numbers
from embecg_lab.records.text.decoding import open_text
from embecg_lab.records.text.labchart import is_labchart, open_labchart
from embecg_lab.records.text.layout import COMMENT, find_layout
from embecg_lab.records.text.reader import CHARACTERS, RowReader
from embecg_lab.records.text.recorders import recorder_of
from embecg_ref.setup import Floats

_HEAD = 3000  # lines from which the layout is found
_WIDEST = 300  # cells; a longer line is a lead, not a row


def open_delimited(path: Path, options: ReadOptions) -> Source:
    with open_text(path) as file:
        lines = file.read(CHARACTERS).split("\n", 5)[:5]
    if is_labchart(lines):
        return open_labchart(path)
    if any(len(re.findall(r"\d[,;\s]+-?\d", line[:20_000])) > _WIDEST for line in lines):
        return _open_rows_of_leads(path, options)
    source, titled = open_rows(path, lambda: open_text(path), options)

    def load(indices: Sequence[int]) -> list[tuple[Channel, Samples]]:
        loaded = source.load(indices)
        for _, samples in loaded:
            if not titled:
                _drop_if_cut(samples)
            if not _ends_its_line(path):
                _drop_if_cut(samples[::-1])
        return loaded

    return replace(source, load=load)


def open_rows(
    path: Path, text_of: Callable[[], TextIO], options: ReadOptions
) -> tuple[Source, bool]:
    """Text with a sample on each line, and whether any title precedes them."""
    with text_of() as file:
        lines = _head(file.read(CHARACTERS))
    recorder = recorder_of(lines)
    layout = find_layout(lines, options.units == "counts", recorder.dialect)
    stated = recorder.channels(layout)
    headings = layout.headings | {i: (one.name, one.units) for i, one in stated.items()}
    cells = list(layout.headings)
    unit = unit_in(layout.titles)
    numbers = {
        i: Numbers((named or unit or options.units) == "counts")
        for i, (_, named) in headings.items()
    }
    head = RowReader(layout, numbers, cells, True).parse(lines[layout.start :], layout.start)
    columns = [
        Column(*headings[cell], head[:, i], cell in layout.clocks, stated.get(cell))
        for i, cell in enumerate(cells)
    ]

    def blocks(chosen: list[int], timed: bool) -> Iterator[Floats]:
        rows = RowReader(layout, numbers, [cells[i] for i in chosen], timed)
        with text_of() as file:
            yield from rows.read(file)
        rows.report(path)

    spaced = [re.sub(r"^([^\W\d]+)\s*[,;\t]\s*", r"\1: ", line) for line in layout.titles]
    facts = {name: value for name, value in facts_in(spaced).items() if name != "notes"}
    table = Table(path, columns, blocks, recorder.fs or rate_in(layout.titles), unit, facts)
    return open_table(table, options), bool(layout.titles)


def _ends_its_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4))
        return file.read().rstrip(b"\0")[-1:] in (b"\r", b"\n")


def _drop_if_cut(samples: Samples) -> None:
    """A log may begin or end within a number, and what is left of it fits nothing near."""
    near = samples[1:500][np.isfinite(samples[1:500])]
    if len(near) > 100 and abs(samples[0] - near[0]) > 3 * np.ptp(near) > 0:
        samples[0] = np.nan


def _head(text: str) -> list[str]:
    """Enough lines to judge by, even if the recording opens with missing samples."""
    lines = text.split("\n")
    lines = lines[:-1] if len(text) == CHARACTERS else lines
    if not lines or max(map(len, lines[:_HEAD])) > 20_000:
        raise InputError("its lines are too long to be rows of samples")
    numbered = (index for index, line in enumerate(lines) if re.search(r"\d", line))
    return lines[: next(islice(numbered, _HEAD, None), len(lines))]


def _open_rows_of_leads(path: Path, options: ReadOptions) -> Source:
    if path.stat().st_size > 32 * CHARACTERS:
        raise InputError("it has a lead on each line; at this size, save a sample on each line")
    with open_text(path) as file:
        lines = [line.strip("[] \n,;") for line in file if line.strip() and not COMMENT.match(line)]
    if any(re.search(r"[;\s]", line.replace(", ", ",")) for line in lines):
        lines = [re.sub(r"[;\t ]", ";", line.replace(",", ".")) for line in lines]
    leads = [re.split(r"[,;] ?", line) for line in lines]
    if len(set(map(len, leads))) > 1:
        raise InputError("it has a lead on each line, but the lines differ in length")
    try:
        values = np.array([[float(cell or "nan") for cell in lead] for lead in leads])
    except ValueError as error:
        raise InputError(f"it has a lead on each line, but {str(error)[:80]}") from error
    return open_table(array_table(path, {"": values}), options)
