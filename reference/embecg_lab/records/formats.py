"""Tells a file's format by its first bytes. Each format's libraries load only when it is met."""

import re
from pathlib import Path

from embecg_lab.errors import InputError
from embecg_lab.records.binary.frames import holds_frames, open_frames
from embecg_lab.records.binary.gdf import open_gdf
from embecg_lab.records.location import header_of, remote_of
from embecg_lab.records.source import ReadOptions, Source

_EDF = re.compile(rb"(?:0 {7}|\xffBIOSEMI)[^\n]{160}\d\d\D\d\d", re.DOTALL)
_NOT_READ = {
    b"PK\x03\x04": "it is a workbook or an archive: save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "it is a workbook: save it as CSV",
    b"\x1f\x8b": "it is compressed: unpack it first",
    b"%PDF": "it is a PDF, which holds a picture and no samples",
    b"\x89PNG": "it is a picture, which holds no samples",
    b"\xff\xd8\xff": "it is a picture, which holds no samples",
    b"\x89HDF": "HDF5 is not read: save it as .npy, or from MATLAB with -v7",
    b"version https://git-lfs": "it is a Git LFS pointer: fetch the file with git lfs pull",
}


def open_source(source: str | Path, options: ReadOptions) -> Source:
    if remote := remote_of(source):
        from embecg_lab.records.binary.wfdb import Place, open_wfdb

        return open_wfdb(Place(remote[1], remote[0]))
    if header := header_of(source):
        from embecg_lab.records.binary.wfdb import Place, open_wfdb

        return open_wfdb(Place.of_header(header))
    path = Path(source)
    if path.is_dir():
        raise InputError(f"it is a folder: name its records, as in {path / '*.hea'}")
    if not path.is_file():
        raise InputError("it is not a regular file" if path.exists() else "no such file or record")
    with path.open("rb") as file:
        head = file.read(1 << 16)
    if not head:
        raise InputError("it is empty")
    return _open_file(path, head, options)


def _open_file(path: Path, head: bytes, options: ReadOptions) -> Source:
    suffix = path.suffix.lower()
    if suffix == ".ecglog" or head.startswith(b"\xec\x47"):
        from embecg_lab.records.binary.log import open_log

        return open_log(path)
    if head.startswith(b"GDF ") and (suffix == ".gdf" or b"\0" in head):
        return open_gdf(path)
    if _EDF.match(head) or (suffix in (".edf", ".bdf") and head[:1] in (b"0", b"\xff")):
        from embecg_lab.records.binary.edf import open_edf

        return open_edf(path)
    if suffix == ".hea":
        raise InputError("WFDB needs the header's name to end in .hea, in lower case")
    if suffix in (".edf", ".bdf", ".gdf"):
        raise InputError(f"it does not begin as {suffix[1:].upper()} does")
    if head.startswith(b"\x93NUMPY") or suffix in (".npy", ".npz"):
        from embecg_lab.records.binary.arrays import open_numpy

        return open_numpy(path, options)
    if re.match(rb"MATLAB \d\.\d MAT", head) or (suffix == ".mat" and b"\0" in head):
        from embecg_lab.records.binary.arrays import open_matlab

        return open_matlab(path, options)
    for start, advice in _NOT_READ.items():
        if head.startswith(start):
            raise InputError(advice)
    if holds_frames(head):
        return open_frames(path, head)
    from embecg_lab.records.text.format import open_delimited

    try:
        return open_delimited(path, options)
    except InputError as error:
        if suffix == ".dat" and b"\0" in head:
            raise InputError(f"{error}; a WFDB record needs its {path.stem}.hea") from error
        raise
