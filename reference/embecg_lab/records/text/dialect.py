"""How the lines of a text file divide into cells."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import unit_named
from embecg_lab.records.text.cells import CLOCK, is_clock, is_missing, is_number

SPACES = " "
_STAMP = re.compile(rf"\s*\[?({CLOCK})(?:\]\s*(?:->|[:>])?|\s*(?:->|>)|:? +(?![ ,;|]))\s*")
_LABEL = re.compile(r">?([^\W\d][\w()\[\]/ ]*?)\s*[:=]\s*(?=[-+]?\.?\d)")
_UNIT = re.compile(r"(?<=\d)\s?([mun\u00b5\u03bc]?V|m?s)\b")
_SPLIT = re.compile(r'(?<=\d)"?[,;\t][ "]*(?=\d)')
_TRIMMED = " \t\"'\u00a0\ufeff\u200b\x1a\0"


@dataclass(frozen=True)
class Dialect:
    separator: str | None = None  # None: a single column
    stamped: bool = False  # by a serial monitor, ahead of each line
    labelled: bool = False  # "ecg:512", as for a serial plotter
    suffixed: bool = False  # "0.12 mV"
    rejoined: bool = False  # "7;308": a spreadsheet took the decimal comma for a separator

    @property
    def plain(self) -> bool:
        return not (
            self.stamped
            or self.labelled
            or self.suffixed
            or self.rejoined
            or self.separator == ", "
        )

    def cells(self, line: str) -> list[str]:
        stamp = []
        if self.stamped and (found := _STAMP.match(line)):
            stamp, line = [found[1]], line[found.end() :]
        if self.labelled:
            line = _LABEL.sub("", line)
        if self.suffixed:
            line = _UNIT.sub("", line)
        if self.rejoined:
            line = _SPLIT.sub(",", line.rstrip(",;\t"))
        if self.separator is None:
            cells = [line]
        elif self.separator == SPACES:
            cells = line.split() or [""]
        elif '"' in line and len(self.separator) == 1 and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        if not line.isascii():  # full-width digits and brackets, and the many spaces
            cells = [unicodedata.normalize("NFKC", cell) for cell in cells]
        return stamp + [cell.strip(_TRIMMED) for cell in cells]

    def names_in(self, line: str) -> list[str]:
        """The names that a labelled or suffixed row gives its own columns."""
        line = line[found.end() :] if self.stamped and (found := _STAMP.match(line)) else line
        labels = _LABEL.findall(line) if self.labelled else []
        units = [f"({unit})" for unit in _UNIT.findall(line)] if self.suffixed else []
        if len(labels) == len(units):
            labels = [f"{label} {unit}" for label, unit in zip(labels, units, strict=True)]
        return ["time"] * self.stamped + (labels or units)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def sniff(
    lines: Sequence[str], whole_numbers: bool, known: Dialect | None = None
) -> tuple[Dialect, int]:
    """The dialect that turns most of these lines into values, and how many cells a row has."""
    filled = [line for line in lines if re.search(r"\d", line)]
    body = filled[len(filled) // 2 :]
    body = body[:: len(body) // 200 + 1]
    if not body:
        raise InputError("it holds no rows of numbers")
    if known:
        return known, _fit(known, body)[1]

    def mostly(pattern: re.Pattern[str], start: bool = False) -> bool:
        find = pattern.match if start else pattern.search
        return 2 * sum(bool(find(line)) for line in body) > len(body)

    stamped = mostly(_STAMP, start=True)
    if stamped:
        bare = [_STAMP.sub("", line, count=1) for line in body]
    else:
        bare = [re.sub(CLOCK, "", line) for line in body]
    labelled = 2 * sum(bool(_LABEL.search(line)) for line in bare) > len(body)
    base = Dialect(None, stamped, labelled, mostly(_UNIT))
    fits = {
        separator: _fit(replace(base, separator=separator), body)
        for separator in ("\t", ";", "|", ",", SPACES, None)
    }
    best = max(fits, key=lambda separator: fits[separator][0])
    if fits[best][0] < 0.1:
        legible = re.fullmatch(r"[\t -~]*", body[0]) and not re.search(r"[\w+/]{40}", body[0])
        example = f"; a line reads {body[0][:60]!r}" if legible else ""
        raise InputError(f"it holds no rows of numbers{example}")
    if best in (",", SPACES) and fits[None][0] >= fits[best][0] - 0.02:
        best = (
            best if _are_two_columns(lines, replace(base, separator=best), whole_numbers) else None
        )
    return replace(base, separator=best), fits[best][1]


def _fit(dialect: Dialect, lines: Sequence[str]) -> tuple[float, int]:
    rows = [dialect.cells(line) for line in lines]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if dialect.separator and width == 1 + dialect.stamped:
        return 0, width
    shares = [
        sum(map(is_value, cells)) / len(cells)
        for row in rows
        if len(row) == width and (cells := [c for c in row[dialect.stamped :] if not is_missing(c)])
    ]
    return sum(shares) / len(rows), width


def _are_two_columns(lines: Sequence[str], dialect: Dialect, whole_numbers: bool) -> bool:
    """Whether "12,345" is two numbers, where every line could also be one."""
    rows = [dialect.cells(line)[dialect.stamped :] for line in lines if line.strip()]
    pairs = [row for row in rows if len(row) > 1 and all(map(is_number, row))]
    if not pairs:
        return False
    titles = [row for row in rows[:50] if re.search(r"[^\W\d]", "".join(row)) and row not in pairs]
    titles = [row for row in titles if not all(map(is_missing, row))]
    if any(len(row) > 1 and re.fullmatch(r"\s*0\d+", row[1]) for row in pairs) or any(
        row[0] == "-0" for row in pairs
    ):
        return False
    firsts = [int(row[0]) for row in pairs if row[0].isdecimal()]
    if len(firsts) == len(pairs) > 2 and all(map(int.__lt__, firsts, firsts[1:])):
        return True
    if titles and dialect.separator == ",":
        return len(titles[-1]) > 1 and not unit_named(titles[-1][-1])
    if whole_numbers or dialect.separator == SPACES:
        return True
    raise InputError(
        f"{','.join(pairs[0])!r} may be one number with a decimal comma, or two: "
        "add a first row that names the columns"
    )
