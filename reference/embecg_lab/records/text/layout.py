"""Where the rows of a text file begin, and what its columns are called."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import is_ecg_name, unit_named
from embecg_lab.records.column_names import is_time_name, name_and_unit, rate_in, time_unit_named
from embecg_lab.records.text.cells import DATE, is_clock, is_missing, is_number
from embecg_lab.records.text.dialect import SPACES, Dialect, is_value, sniff

COMMENT = re.compile(r"\s*(?:#(?![\w/]+[!?]|N/A)|%|//)")
_STREAK = 5  # rows in a row, before which numbers belong to the title


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    width: int
    start: int  # the line of the first row, from 0
    titles: list[str]  # the lines before it
    headings: dict[int, tuple[str, str | None]]  # name and unit of each cell that holds values
    clocks: set[int]
    ragged: bool = False  # the heading names further cells, which only some rows have


def find_layout(lines: Sequence[str], whole_numbers: bool, known: Dialect | None = None) -> Layout:
    uncommented = [line for line in lines if not COMMENT.match(line)]
    dialect, width = sniff(uncommented, whole_numbers, known)
    rows = [[""] if COMMENT.match(line) else dialect.cells(line) for line in lines]
    full = [row for row in rows if len(row) == width]
    body = full[len(full) // 2 :]
    body = body[:: len(body) // 200 + 1]
    filled = [[row[i] for row in body if not is_missing(row[i])] for i in range(width)]
    valued = [i for i, cells in enumerate(filled) if 2 * sum(map(is_value, cells)) >= len(cells)]
    clocks = {i for i in valued if 2 * sum(map(is_clock, filled[i])) > len(filled[i])}
    start = _first_row(lines, rows, valued, clocks, dialect.labelled)
    if dialect.separator == "," and _splits_decimals(body):
        raise InputError("commas part both its columns and its decimals: save it with semicolons")

    titles = [line for line in lines[:start] if line.strip()]
    row = lines[min((start + len(lines)) // 2, len(lines) - 1)]
    named = _named_width(titles, dialect, width)
    headings = _headings(titles, dialect, named, row)[:width]
    if not any(map(any, headings)) and width > 1:
        # A separator that ends each row makes a cell without a heading, as do R's row numbers.
        unnamed: list[tuple[str, str | None]] = [("", None)]
        if not filled[-1]:
            headings = _headings(titles, dialect, width - 1, row) + unnamed
        elif rows[start][0] == "1" and titles and '"' in titles[-1]:
            headings = unnamed + _headings(titles, dialect, width - 1, row)
    kept = {i: headings[i] for i in valued if filled[i] or any(headings[i])}
    if not kept:
        raise InputError("it holds no rows of numbers")
    return Layout(dialect, width, start, titles, kept, clocks, named > width)


def _named_width(titles: list[str], dialect: Dialect, width: int) -> int:
    """How many cells the heading names, which may be more than most rows have."""
    if not dialect.plain or dialect.separator in (None, SPACES):
        return width
    if titles and len(dialect.cells(titles[-1])) == width:
        return width
    for title in titles[-2:]:  # the last may be a row of units
        cells = dialect.cells(COMMENT.sub("", title, count=1))
        wider = any(cells[width:]) and all(cells[:width]) and not any(map(is_value, cells))
        if wider and (_is_heading(cells[:width]) or is_time_name(*name_and_unit(cells[0]))):
            return max(i for i, cell in enumerate(cells) if cell) + 1
    return width


def _splits_decimals(rows: list[list[str]]) -> bool:
    """As in "0,004,-0,145": no column of whole numbers holds both "004" and "-0"."""
    cells = {cell for row in rows for cell in row}
    padded = any(re.fullmatch(r"0\d+", cell) for cell in cells)
    return padded and "-0" in cells and not any(re.search("[.,]", cell) for cell in cells)


def _first_row(
    lines: Sequence[str], rows: list[list[str]], valued: list[int], clocks: set[int], labelled: bool
) -> int:
    def is_row(index: int) -> bool:
        cells = [(i, rows[index][i]) for i in valued if i < len(rows[index])]
        fitting = all(
            is_clock(c) if i in clocks else is_number(c) or is_missing(c) for i, c in cells
        )
        spelled = any(cell.strip("-") for _, cell in cells) or lines[index].strip() == '""'
        return fitting and spelled and 2 * len(cells) > len(valued)

    used = [i for i, row in enumerate(rows) if any(row) or lines[i].strip() == '""']
    first = next((n for n in range(len(used)) if all(map(is_row, used[n : n + _STREAK]))), None)
    if first is None:
        raise InputError("it holds no rows of numbers")
    start = used[first]
    for n in reversed(range(first)):  # a row that was cut or garbled is still a row
        index, line = used[n], lines[used[n]]
        has_digits = bool(re.search(r"\d", line)) and not re.fullmatch(rf"\W*{DATE}\W*", line)
        wordy = bool(re.search(r"[^\W\d]{2}|^\W*[^\W\d]", line))
        cut = index == 0 and has_digits and (not wordy or (labelled and is_value(rows[0][-1])))
        under_heading = n > 0 and _is_heading(rows[used[n - 1]]) and not _is_heading(rows[index])
        garbled = under_heading and has_digits and len(rows[index]) == len(rows[start])
        if (
            is_row(index)
            or cut
            or (garbled and not re.search(r"\D[:=]", line) and not rate_in([line]))
        ):
            start = index
        elif wordy or not has_digits:
            break
    numbered = [str(number) for number in range(len(rows[start]))]
    if rows[start] == ["", *numbered[:-1]] or (len(numbered) > 2 and rows[start] == numbered):
        return start + 1  # what pandas calls columns that have no name
    return start


def _is_heading(cells: list[str]) -> bool:
    return any(unit or is_ecg_name(name) for name, unit in map(name_and_unit, cells))


def _headings(
    titles: list[str], dialect: Dialect, width: int, row: str
) -> list[tuple[str, str | None]]:
    """From the last title that fits the columns, and from a row of units beneath it."""
    fitting = [cells for line in titles[-4:] if (cells := _heading_cells(line, dialect, width))]
    own = dialect.names_in(row)
    names = own if len(own) == width and (dialect.labelled or not fitting) else [""] * width
    units = [""] * width
    if fitting and not dialect.labelled:
        names = fitting[-1]
        bare = [cell.strip("()[] ") for cell in names]
        voltages = [cell for cell in bare if unit_named(cell)]
        worded = any(
            " " in cell and not name_and_unit(cell)[1] and "hh:mm" not in cell.lower()
            for cell in bare
        )
        if len(fitting) > 1 and not worded and (voltages or any(map(time_unit_named, bare))):
            names, units = fitting[-2], bare
    if len(own) == width and dialect.suffixed:
        units = [name_and_unit(name)[1] or "" for name in own]
    headings = [name_and_unit("" if is_value(name) else name) for name in names]
    return [
        (name, unit_named(beneath) or time_unit_named(beneath) or unit)
        for (name, unit), beneath in zip(headings, units, strict=True)
    ]


def _heading_cells(line: str, dialect: Dialect, width: int) -> list[str] | None:
    line = COMMENT.sub("", line, count=1) if not re.match(r"#\s*[,;\t]", line) else line
    if not re.search(r"[^\W\d]", line):
        return None
    bare = Dialect(dialect.separator, dialect.stamped)
    ways = [bare.cells(line)]
    if dialect.separator == SPACES:
        glued = bare.cells(re.sub(r"\s+(?=[(\[#])", "\N{WORD JOINER}", line))
        ways.insert(0, [cell.replace("\N{WORD JOINER}", " ") for cell in glued])
        ways += [re.split(r"\s{2,}|\t", line.strip()), re.findall(r"[\"']([^\"']*)[\"']", line)]
    ways += [Dialect(separator).cells(line) for separator in ",;\t" if width > 1]
    for cells in ways:
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if width == 1 and re.search(r"[:=]|[,;\t]\s*\d", cells[0] if cells else ""):
            return None  # "Rate: 250" states a fact
        if len(cells) == width and any(cells[1:] or cells):
            return cells
    return ["", *ways[0]] if dialect.stamped and len(ways[0]) == width - 1 else None
