"""Excel's .xlsx, through openpyxl. A sheet is read as the text that saving it would give."""

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from embecg_lab.errors import InputError, require
from embecg_lab.records.source import MOST_BYTES, ReadOptions, Source, blaming, warn
from embecg_lab.records.text.format import open_rows

_MOST_ROWS = 1 << 20  # of a sheet, in Excel
_WIDEST = 300


def is_workbook(path: Path) -> bool:
    """Of a file that begins as a ZIP archive."""
    if not zipfile.is_zipfile(path):
        return path.suffix.lower() in (".xlsx", ".xlsm")
    with blaming("it is a damaged archive"), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def open_workbook(path: Path, options: ReadOptions) -> Source:
    """The sheet with the most numbers."""
    openpyxl = require("openpyxl", "formats")
    with blaming("the workbook is cut short or damaged"), path.open("rb") as file:
        if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > MOST_BYTES:
            raise InputError(f"it unpacks to more than {MOST_BYTES >> 20} MB: save it as CSV")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and other parts that hold no samples
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {sheet.title: _as_text(sheet) for sheet in book.worksheets}
        name = max(sheets, key=lambda name: sheets[name][0])
    most, text = sheets[name]
    if sum(count > most / 10 for count, _ in sheets.values()) > 1:
        warn(path, f"took the sheet {name!r}; to read another, save it by itself")
    return open_rows(path, lambda: io.StringIO(text), options)[0]


def _as_text(sheet: Any) -> tuple[int, str]:
    """With the count of its numbers."""
    sheet.reset_dimensions()  # some programs state them wrongly
    lines, numbers, size = [], 0, 0
    for row in islice(sheet.iter_rows(values_only=True), _MOST_ROWS):
        numbers += sum(isinstance(cell, int | float) for cell in row[:_WIDEST])
        lines.append("\t".join(map(_spelled, row[:_WIDEST])).rstrip("\t"))
        if (size := size + len(lines[-1])) > MOST_BYTES:
            raise InputError(f"it holds more than {MOST_BYTES >> 20} MB: save it as CSV")
    width = max((line.count("\t") for line in lines), default=0)
    return numbers, "".join(line + "\t" * (width - line.count("\t")) + "\n" for line in lines)


def _spelled(cell: object) -> str:
    if isinstance(cell, timedelta):
        cell = (datetime.min + abs(cell)).time()
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    return "" if cell is None else " ".join(str(cell).split())
