"""NumPy's .npy and .npz files, and MATLAB's .mat."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.binary import _matlab_to_npz
from embecg_lab.records.channel_names import unit_named
from embecg_lab.records.column_names import SECONDS_PER, name_and_unit, time_unit_named
from embecg_lab.records.source import BLOCK, ReadOptions, Source, blaming
from embecg_lab.records.table import Column, Table, open_table
from embecg_ref.setup import Floats

_RATE = re.compile(r"f_?s|sr|srate|sfreq|rate|freq|sampl\w*?_?(?:rate|freq\w*)", re.IGNORECASE)
_MOST_COLUMNS = 512


def open_numpy(path: Path, options: ReadOptions) -> Source:
    with blaming("it is cut short, or is not a NumPy file of numbers"):
        loaded = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            variables = {name: loaded[name] for name in loaded.dtype.names or ()} or {"": loaded}
        else:
            with loaded:
                variables = dict(loaded)
    return open_table(array_table(path, variables), options)


def open_matlab(path: Path, options: ReadOptions) -> Source:
    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise InputError("MATLAB's -v7.3 format is not read: save it with -v7")
    with tempfile.TemporaryDirectory(prefix="embecg-") as folder:
        converted = Path(folder, "variables.npz")
        command = [sys.executable, "-P", _matlab_to_npz.__file__, str(path), str(converted)]
        if subprocess.run(command, capture_output=True, check=False).returncode:
            raise InputError("it is cut short or damaged, or is not a MATLAB file")
        with np.load(converted) as stored:
            names, *arrays = stored.values()
    return open_table(array_table(path, dict(zip(names.tolist(), arrays, strict=True))), options)


def array_table(path: Path, variables: Mapping[str, Any]) -> Table:
    """The longest arrays are the columns; others may give the rate, units and names."""
    arrays = {name: np.squeeze(value) for name, value in variables.items()}
    numeric = {name: one for name, one in arrays.items() if one.dtype.kind in "iuf"}
    words = {
        name.lower(): [str(word).strip() for word in one.ravel()]
        for name, one in arrays.items()
        if one.dtype.kind == "U" and one.size <= _MOST_COLUMNS
    }
    length = max((max(one.shape) for one in numeric.values() if one.ndim and one.size), default=0)
    if length < 2:
        raise InputError("it holds no array of real numbers")
    headings, vectors = [], []
    for name, array in numeric.items():
        if max(array.shape, default=0) != length or not array.size:
            continue
        if array.ndim > 2 or array.size > length * _MOST_COLUMNS:
            raise InputError(f"an array of shape {array.shape} is not samples by leads")
        leads = [array] if array.ndim == 1 else list(array.T if len(array) == length else array)
        labels = _one_each(words, ("labels", "leads", "names", "channels"), len(leads))
        units = _one_each(words, ("units", "unit"), len(leads))
        for i, lead in enumerate(leads):
            label, unit = name_and_unit(labels[i] or (name if len(leads) == 1 else ""))
            headings.append((label, unit or (unit_named(units[i]) if len(leads) > 1 else None)))
            vectors.append(lead)

    def blocks(chosen: list[int], timed: bool) -> Iterator[Floats]:
        for start in range(0, length, BLOCK // 4):
            parts = [vectors[i][start : start + BLOCK // 4] for i in chosen]
            yield np.column_stack([part.astype(float) for part in parts])

    columns = [
        Column(*heading, np.array(vector[:3000], float))
        for heading, vector in zip(headings, vectors, strict=True)
    ]
    stated = words.get("units") or words.get("unit") or []
    unit = unit_named(stated[0]) if len(stated) == 1 else None
    return Table(path, columns, blocks, _rate(numeric, words), unit)


def _one_each(words: dict[str, list[str]], names: tuple[str, ...], count: int) -> list[str]:
    return next((words[name] for name in names if len(words.get(name, ())) == count), [""] * count)


def _rate(numeric: Mapping[str, Any], words: dict[str, list[str]]) -> float | None:
    scalars = {name: float(value) for name, value in numeric.items() if value.ndim == 0}
    rates = {value for name, value in scalars.items() if _RATE.fullmatch(name)}
    interval_unit = time_unit_named("".join(words.get("isi_units", ())))
    if scalars.get("isi") and interval_unit:  # as BIOPAC exports it
        rates.add(1 / (scalars["isi"] * SECONDS_PER[interval_unit]))
    return rates.pop() if len(rates) == 1 else None
