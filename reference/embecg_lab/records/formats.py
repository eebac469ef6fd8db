"""Tells a file's format by its first bytes. Each format's libraries load only when it is met."""

from pathlib import Path

from embecg_lab.errors import InputError
from embecg_lab.records.location import header_of, remote_of
from embecg_lab.records.source import ReadOptions, Source


def open_source(source: str | Path, options: ReadOptions) -> Source:
    remote, header = remote_of(source), header_of(source)
    if remote or header:
        from embecg_lab.records.wfdb_format import Place, open_wfdb

        return open_wfdb(
            Place(remote[1], remote[0]) if remote else Place.of_header(header or Path())
        )
    if Path(source).suffix.lower() in (".edf", ".bdf"):
        from embecg_lab.records.edf_format import open_edf

        return open_edf(Path(source))
    raise InputError("no such file or WFDB record")
