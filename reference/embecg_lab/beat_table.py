"""Beats as columns, and their CSV file."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from embecg.beats import FIELDS, T_OFF
from embecg_lab.files import written_whole
from embecg_ref.setup import Floats

BeatTable = dict[str, Floats]
"""A column a field, NaN where absent. Marks are sample numbers; `label` holds ord() values."""

MARKS = FIELDS[: T_OFF + 1]
_ROWS_AT_ONCE = 4096


def write_csv(beats: BeatTable, path: Path) -> None:
    """`quality` comes last, so that the modules' columns stay where programs expect them."""
    beats = {name: beats[name] for name in sorted(beats, key=lambda name: name == "quality")}
    with written_whole(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        file.write(",".join(beats) + "\n")
        line = ",".join(["%s"] * len(beats)) + "\n"  # twice as fast as csv; no cell needs quotes
        for start in range(0, len(beats["r"]), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            rows = np.column_stack([_cells(name, column[part]) for name, column in beats.items()])
            file.write(line * len(rows) % tuple(rows.ravel().tolist()))


def _cells(name: str, column: Floats) -> NDArray[np.object_]:
    absent = ~np.isfinite(column)
    values = np.where(absent, 0.0, column)
    whole = values.astype(np.int64)
    cells = whole.astype(object)
    if name == "label":
        cells[:] = [chr(code) for code in cells]
    fractional = values != whole
    cells[fractional] = values[fractional].round(3)
    cells[absent] = ""
    return cells


def median(beats: BeatTable, field: str) -> float | None:
    """Of the beats that have the field."""
    values = beats[field][np.isfinite(beats[field])]
    return float(np.median(values)) if len(values) else None
