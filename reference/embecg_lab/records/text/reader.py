"""Reads the rows of a text file, a block of lines at a time."""

import math
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.source import warn
from embecg_lab.records.text.cells import Numbers, clock_seconds, is_number
from embecg_lab.records.text.dialect import SPACES
from embecg_lab.records.text.layout import COMMENT, Layout
from embecg_ref.setup import Floats

CHARACTERS = 1 << 20  # read at once
_EMPTY_RUN = 5  # empty rows in a row, from which they are missing samples and not spacing


def pieces(file: TextIO) -> Iterator[str]:
    """The rest of the file, some whole lines at a time."""
    while text := file.read(CHARACTERS):
        rest = file.readline(CHARACTERS)
        if len(rest) == CHARACTERS:
            raise InputError("one of its lines is too long to be a row")
        yield (text + rest).removesuffix("\n")


class RowReader:
    """Turns lines into rows of the wanted cells. A row that cannot be read keeps its place."""

    def __init__(
        self, layout: Layout, numbers: dict[int, Numbers], wanted: list[int], timed: bool
    ) -> None:
        self._layout, self._numbers, self._wanted, self._timed = layout, numbers, wanted, timed
        self._titles = {line.strip("\ufeff ") for line in layout.titles}
        self._empty = 0  # rows since the last that was not
        self._unread: list[tuple[int, str]] = []  # likewise; at the end they are a footer
        self._rows = 0
        self._notes: dict[str, tuple[int, str]] = {}  # how often, and the first time
        self._garbled = 0

    def read(self, file: TextIO) -> Iterator[Floats]:
        number = sum(1 for _ in islice(iter(file.readline, ""), self._layout.start))
        for text in pieces(file):
            yield self.rows_of(text, number)
            number += text.count("\n") + 1

    def rows_of(self, text: str, before: int) -> Floats:
        """`before` lines precede this text in the file."""
        block = self._quickly(text)
        if block is None:
            block = self.parse(text.split("\n"), before)
        if self._garbled + len(self._unread) > 1000 + self._rows / 5:
            first = self._notes.get("are missing samples", (0, ""))[1]
            line, cell = self._unread[0] if self._unread else (0, "")
            raise InputError(
                f"too many lines hold no sample, first {first or f'line {line}: {cell!r}'}"
            )
        return block

    def report(self, path: Path) -> None:
        for line, cell in self._unread:
            self._note("at the end are left out", line, cell)
        for fate, (count, first) in self._notes.items():
            warn(path, f"{count} line(s) without a number {fate}; first {first}")

    def _quickly(self, text: str) -> Floats | None:
        """NumPy's parser, for a block that is regular in every way."""
        layout, separator = self._layout, self._layout.dialect.separator
        marks = {self._numbers[i].decimal or "" for i in self._wanted if i not in layout.clocks}
        if not layout.dialect.plain or self._empty or self._unread or {".", ","} <= marks:
            return None
        lines = text.count("\n") + 1
        if separator not in (None, SPACES):
            if not layout.ragged and text.count(separator or "") != lines * (layout.width - 1):
                return None
        elif separator and len(text.split()) != lines * layout.width:
            return None
        if "," in marks and "." in text and not layout.clocks:
            return None  # thousands
        if "," in marks:
            if separator == ",":
                return None
            text = text.replace(",", ".")
        clocks: Any = dict.fromkeys(layout.clocks, clock_seconds)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of a block without rows, which fails below
                block = np.loadtxt(
                    text.split("\n"),
                    delimiter=None if separator == SPACES else separator or "\x1f",
                    usecols=self._wanted,
                    converters=clocks,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                )
        except ValueError:
            return None
        if len(block) != lines:
            return None
        self._rows += lines
        return block

    def parse(self, lines: list[str], before: int) -> Floats:
        """Line by line. `before` lines precede these in the file."""
        layout = self._layout
        split = [layout.dialect.cells(line) for line in lines]
        for i in self._wanted:
            self._numbers[i].learn(row[i] for row in split if len(row) == layout.width)
        nothing = [math.nan] * len(self._wanted)
        rows: list[list[float]] = []
        for number, (line, cells) in enumerate(zip(lines, split, strict=True), before + 1):
            if not any(cells) and line.strip() != '""':
                self._empty += 1
                continue
            try:
                row, fault = self._row(cells)
            except InputError as error:
                raise InputError(f"line {number}: {error}") from error
            if fault is not None:
                if COMMENT.match(line) or line.strip("\ufeff ") in self._titles:
                    continue
                if self._is_message(cells):
                    self._note("are left out", number, line)
                    continue
                if all(map(math.isnan, row)):
                    self._unread.append((number, line[:40]))
                    continue
                self._note("are missing samples", number, fault)
            if self._empty or self._unread:
                rows += [nothing] * self._settle(number)
            rows.append(row)
        self._rows += len(rows)
        return np.array(rows, float).reshape(-1, len(self._wanted))

    def _row(self, cells: list[str]) -> tuple[list[float], str | None]:
        """The values, and the text that gave none."""
        layout = self._layout
        run_together = not layout.ragged and any(map(is_number, cells[layout.width :]))
        if run_together or len(cells) <= max(self._wanted):
            return [math.nan] * len(self._wanted), " ".join(cells)
        row, fault = [], None
        for i in self._wanted:
            try:
                row.append((clock_seconds if i in layout.clocks else self._numbers[i])(cells[i]))
            except InputError:
                raise
            except ValueError:
                row.append(math.nan)
                fault = cells[i]
        return row, fault

    def _is_message(self, cells: list[str]) -> bool:
        """Words that a program printed between its samples, and not in place of one."""
        layout = self._layout
        own = cells[layout.dialect.stamped :]
        words = len(re.findall(r"[^\W\d]{2,}", " ".join(own)))
        if layout.width - layout.dialect.stamped == 1:
            return words > 1
        return words > 0 and (len(cells) != layout.width or not any(map(is_number, own)))

    def _settle(self, number: int) -> int:
        """How many of the lines before this row were missing samples."""
        missing = len(self._unread)
        for line, cell in self._unread:
            self._note("are missing samples", line, cell)
        if not self._timed and self._empty:
            spacing = self._empty < _EMPTY_RUN
            missing += 0 if spacing else self._empty
            fate = "are left out" if spacing else "are missing samples"
            self._note(fate, number - self._empty, "", self._empty)
        self._garbled += len(self._unread)
        self._empty, self._unread = 0, []
        return missing

    def _note(self, fate: str, line: int, text: str, count: int = 1) -> None:
        seen, first = self._notes.get(fate, (0, f"line {line}: {text[:40]!r}"))
        self._notes[fate] = (seen + count, first)
