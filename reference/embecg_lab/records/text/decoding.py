"""Opens text in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from embecg_lab.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins as UTF-16's does
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def open_text(path: Path) -> TextIO:
    """Every kind of line end reads as a newline, and an undecodable byte as U+FFFD."""
    with path.open("rb") as file:
        head = file.read(1 << 16)
    encoding = _encoding(head)
    text = head.decode(encoding, errors="replace")
    # A serial log may open with some garbage, from before the baud rate was right.
    if len(re.findall("[\0-\x08\x0e-\x19\x1c-\x1f]", text)) > len(text) / 25:
        raise InputError("it is neither text nor a known format (see docs/files.md)")
    return path.open(encoding=encoding, errors="replace")


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    if 2 * text.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", text)):  # at most stray bytes
        return "utf-8"
    # Code pages agree on numbers. Only names differ, and a unit not understood is asked for.
    return "cp1251" if re.search(rb"[\xc0-\xff]{3}|\xec\xc2", head) else "cp1252"
