"""Tells a file's format by its first bytes. Each format's libraries load only when it is met."""

import re
from pathlib import Path

from embecg_lab.errors import InputError
from embecg_lab.records.binary.acq import open_acq
from embecg_lab.records.binary.atc import open_atc
from embecg_lab.records.binary.dicom import open_dicom
from embecg_lab.records.binary.frames import holds_frames, open_frames
from embecg_lab.records.binary.gdf import open_gdf
from embecg_lab.records.binary.ishne import open_ishne
from embecg_lab.records.location import header_of, remote_of
from embecg_lab.records.source import ReadOptions, Source

_EDF = re.compile(rb"(?:0 {7}|\xffBIOSEMI)[^\n]{160}\d\d\D\d\d", re.DOTALL)
_EXPORT = "export it as EDF, DICOM, HL7 aECG or CSV"
_NOT_READ = {
    rb"PK\x03\x04": "it is an archive, or a workbook but no .xlsx: unpack it, or save it as CSV",
    rb"\xd0\xcf\x11\xe0": "it is an old workbook: save it as CSV or .xlsx",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": (
        "it is compressed: unpack it first"
    ),
    rb"%PDF": "it is a PDF, which holds a picture and no samples",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "it is a picture, which holds no samples",
    rb"\x89HDF": "HDF5 is not read: save it as .npy, or from MATLAB with -v7",
    rb"version https://git-lfs": "it is a Git LFS pointer: fetch the file with git lfs pull",
    rb".{16}SCPECG": f"SCP-ECG is not read: {_EXPORT}",
    rb"@.MFR ": f"MFER is not read: {_EXPORT}",
    rb"ANN  1\.0": "it holds ISHNE annotations: name the recording's .ecg file",
    rb"RIFF.{4}WAVE": "WAV sound is not read, as it states no voltage: save it as CSV or .npy",
    rb"SQLite format 3\0": "it is an SQLite database: save its samples as CSV",
    rb"PAR1\x15": "Parquet is not read: save it as CSV",
    rb"\x80[\x04\x05]\x95": "a Python pickle is not read: save it as .npy",
    rb"XDF:": "XDF is not read: save it as EDF or CSV",
    rb"TDSm": "TDMS is not read: save it as CSV",
}
_NOT_READ_BY_SUFFIX = {
    ".scp": _NOT_READ[rb".{16}SCPECG"],
    ".mwf": _NOT_READ[rb"@.MFR "],
    ".adicht": "LabChart's own format is not read: export it as text",
    ".fit": "FIT is not read: save it as CSV",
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
    if recorded := _open_recorder_file(path, head, options):
        return recorded
    for start, advice in _NOT_READ.items():
        if re.match(start, head, re.DOTALL):
            raise InputError(advice)
    if holds_frames(head):
        return open_frames(path, head)
    if suffix in _NOT_READ_BY_SUFFIX and b"\0" in head:
        raise InputError(_NOT_READ_BY_SUFFIX[suffix])
    from embecg_lab.records.text.format import open_delimited

    try:
        return open_delimited(path, options)
    except InputError as error:
        if suffix == ".dat" and b"\0" in head:
            raise InputError(f"{error}; a WFDB record needs its {path.stem}.hea") from error
        raise


def _open_recorder_file(path: Path, head: bytes, options: ReadOptions) -> Source | None:
    if head.startswith(b"ALIVE\0"):
        return open_atc(path)
    if head.startswith(b"ISHNE1.0"):
        return open_ishne(path)
    if head[128:132] == b"DICM":
        return open_dicom(path)
    if path.suffix.lower() == ".acq" and b"\0" in head[:8]:
        return open_acq(path)
    if head.startswith(b"PK\x03\x04"):
        from embecg_lab.records.text.workbook import is_workbook, open_workbook

        return open_workbook(path, options) if is_workbook(path) else None
    if re.match(rb"[\xef\xbb\xbf\xfe\xff\0\s]*<\0*[?!A-Za-z]", head):
        from embecg_lab.records.xml.document import open_xml

        return open_xml(path)
    return None
