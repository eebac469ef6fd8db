"""A text file with an RR interval on each line."""

import re
from pathlib import Path

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.text.decoding import open_text
from embecg_ref.setup import Floats

_NUMBER = r"\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_LINE = re.compile(rf"({_NUMBER})[\s,;]*([NSVQ])?")
_TITLE = re.compile(r"\W*(?:rri?|nn|ibi)(?:[\W_]*intervals?)?(?:[\W_]*m?s)?\W*(?:labels?)?", re.I)
_LONGEST_LINE = 1000
_TEXT = (".txt", ".csv", ".tsv")


def is_rr_list(source: str | Path) -> bool:
    """By the ending .rr, or by a title such as "RR (ms)". The numbers alone could be an ECG's."""
    path = Path(source)
    if path.suffix.lower() not in _TEXT or not path.is_file():
        return path.suffix.lower() == ".rr"
    with open_text(path) as file:
        return bool(_TITLE.fullmatch(file.readline(_LONGEST_LINE).strip()))


def read_intervals(source: str | Path) -> tuple[Floats, str | None]:
    """The intervals in ms, and the label of the beat that ends each, if the file has any.

    Values are seconds if their median is under 10. Titles and lines from a # on are passed over.
    """
    if not Path(source).is_file():
        raise InputError(f"{source}: no such file")
    values, labels = [], []
    with open_text(Path(source)) as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            text = line.partition("#")[0].strip()
            if found := _LINE.fullmatch(text):
                values.append(float(found[1].replace(",", ".")))
                labels.append(found[2])
            elif text and (values or text[0] in "+-.0123456789"):
                raise InputError(f"{source}: line {number} is not one RR interval: {text[:40]!r}")
    if not values:
        raise InputError(f"{source}: there are no RR intervals in it")
    scale = 1000 if np.median(values) < 10 else 1
    return scale * np.array(values), "".join(one or "N" for one in labels) if any(labels) else None
