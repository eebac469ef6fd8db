"""Beats as columns, and their CSV file."""

import csv
from pathlib import Path

import numpy as np

from embecg.beats import FIELDS, T_OFF
from embecg_lab.files import written_whole
from embecg_ref.setup import Floats

BeatTable = dict[str, Floats]
"""A column a field, NaN where absent. Marks are sample numbers; `label` holds ord() values."""

MARKS = FIELDS[: T_OFF + 1]


def write_csv(beats: BeatTable, path: Path) -> None:
    columns = [[_cell(name, value) for value in column.tolist()] for name, column in beats.items()]
    with written_whole(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(beats)
        writer.writerows(zip(*columns, strict=True))


def _cell(name: str, value: float) -> str | int | float:
    if value != value:
        return ""
    if name == "label":
        return chr(int(value))
    return int(value) if value.is_integer() else round(value, 3)


def median(beats: BeatTable, field: str) -> float | None:
    """Of the beats that have the field."""
    values = beats[field][np.isfinite(beats[field])]
    return float(np.median(values)) if len(values) else None
