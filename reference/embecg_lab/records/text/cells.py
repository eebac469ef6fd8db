"""Numbers and clock times as people and programs spell them."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime

from embecg_lab.errors import InputError

DATE = (
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[-/. ][A-Za-z]{3,9}[-/. ]\d{2,4}"
    r"|[A-Za-z]{3,9} \d\d?,? \d{4})"
)
CLOCK = (
    rf"(?:{DATE},?[ T_]+)?(?:\d+:)?\d+:\d\d(?:[.,]\d+|:\d{{3}})?"
    r"(?: ?[AaPp][Mm]| ?Z| ?UTC| ?[-+]\d\d:?\d\d)?"
)

_CLOCK = re.compile(rf"\[?{CLOCK}\]?")
_TIME_OF_DAY = re.compile(r"(?:(\d+):)?(\d+):(\d\d)(?!\d)(?:[.,:](\d+))?(?: ?([AaPp])[Mm])?")
_EPOCH = datetime(1970, 1, 1)
_GROUP = " '\u2019\u00a0\u202f\u2009"
_NUMBER = re.compile(
    rf"[-+\u2212\u2013]?(?:(?:[1-9]\d{{0,2}}(?:[.,{_GROUP}]\d{{3}})+|\d+)(?:[.,]\d*)?|[.,]\d+)"
    r"(?:[eE][-+]?\d+)?|0[xX][\da-fA-F]+"
)
_GROUPED = re.compile(r"\D?[1-9]\d{0,2}(?:[.,]\d{3})+")
_PLAIN = str.maketrans("\u2212\u2013", "--", _GROUP)
_MISSING = re.compile(
    r"[-+]?(?:nan|inf|infinity)|#?n/?a|null|none|-+|[!?.\u2013\u2014]|#[\w/]+[!?]|", re.I
)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def clock_seconds(cell: str) -> float:
    """An ISO date counts; any other is ambiguous, and only its time of day is read."""
    if cell[4:5] == "-":
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            pass
        else:
            return (
                moment - (_EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH)
            ).total_seconds()
    if not is_clock(cell) or not (found := _TIME_OF_DAY.search(cell)):
        raise ValueError(cell)
    hours = int(found[1] or 0)
    if found[5]:
        hours = hours % 12 + 12 * (found[5] in "Pp")
    return hours * 3600 + int(found[2]) * 60 + float(f"{found[3]}.{found[4] or 0}")


class Numbers:
    """Reads one column, and learns from its cells whether "1,234" is over a thousand."""

    def __init__(self, whole: bool) -> None:
        self.whole = whole  # counts have no fractions
        self.decimal: str | None = None

    def learn(self, cells: Iterable[str]) -> None:
        if self.decimal:
            return
        numbers = [cell for cell in cells if is_number(cell)]
        marked = [cell for cell in numbers if "," in cell or "." in cell]
        if not marked:
            return
        if fractions := [cell for cell in marked if not _GROUPED.fullmatch(cell)]:
            commas = sum(cell.rfind(",") > cell.rfind(".") for cell in fractions)
            self.decimal = "," if 2 * commas > len(fractions) else "."
        elif mixed := next((cell for cell in marked if "," in cell and "." in cell), None):
            self.decimal = mixed[-4]
        else:
            mark = marked[0][-4]
            millions = any(cell.count(mark) > 1 for cell in marked)
            hundreds = any(re.fullmatch(r"\D?\d{3}", cell) for cell in numbers)
            grouping = self.whole or millions or hundreds
            self.decimal = {",": ".", ".": ","}[mark] if grouping else mark

    def __call__(self, cell: str) -> float:
        """NaN for a mark of a missing value; ValueError for anything else that is no number."""
        if not is_number(cell):
            if is_missing(cell):
                return math.nan
            raise ValueError(cell)
        if cell[1:2] in ("x", "X"):
            return float.fromhex(cell[:20])
        plain = cell.translate(_PLAIN)
        whole, _, fraction = plain.partition(self.decimal or ".")
        if "," in whole or "." in whole:
            if not _GROUPED.fullmatch(whole):
                raise InputError(f"{cell!r} has another decimal mark than the rows before it")
            whole = whole.replace(",", "").replace(".", "")
        return float(f"{whole}.{fraction}" if fraction else whole)
