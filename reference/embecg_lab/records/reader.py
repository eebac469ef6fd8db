"""Opens a file by its kind and picks the lead."""

from dataclasses import dataclass
from pathlib import Path

import wfdb

from embecg_lab.errors import InputError
from embecg_lab.records.record import Record

MILLIVOLTS_PER = {"mv": 1.0, "uv": 1e-3, "v": 1e3}


@dataclass(frozen=True)
class ReadOptions:
    lead: int | str | None = None
    fs: float | None = None
    units: str | None = None
    gain: int = 6  # of the ADS1292, for samples in counts


def lead_names(source: str | Path, options: ReadOptions | None = None) -> list[str]:
    stem = str(source).removesuffix(".hea")
    if not Path(f"{stem}.hea").is_file():
        raise InputError(f"{source}: no such record")
    return list(wfdb.rdheader(stem).sig_name or [])


def read_record(source: str | Path, options: ReadOptions | None = None) -> Record:
    options = options or ReadOptions()
    names = lead_names(source)
    index = names.index(options.lead) if options.lead in names else options.lead or 0
    if not isinstance(index, int) or not 0 <= index < len(names):
        raise InputError(f"{source}: no lead {options.lead}; it has {', '.join(names) or 'none'}")
    stem = str(source).removesuffix(".hea")
    record = wfdb.rdrecord(stem, channels=[index])
    scale = MILLIVOLTS_PER[(options.units or record.units[0]).lower()]
    fs = options.fs or record.fs
    return Record(Path(stem).name, names[index], fs, record.p_signal[:, 0] * scale)
