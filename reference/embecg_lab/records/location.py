"""Which files an input names."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from embecg_lab.errors import InputError

PHYSIONET = "physionet:"


def header_of(source: str | Path) -> Path | None:
    """The header of a WFDB record, named by its stem, its header or its signal file."""
    path = Path(source)
    if path.suffix == ".hea":
        return path
    if os.path.isfile(header := Path(f"{path}.hea")):
        return header
    if path.suffix in (".dat", ".mat") and os.path.isfile(header := path.with_suffix(".hea")):
        return header
    return None


def remote_of(source: str | Path) -> tuple[str, str] | None:
    """The folder and name of a record on PhysioNet."""
    if not str(source).startswith(PHYSIONET):
        return None
    place = str(source).removeprefix(PHYSIONET).removesuffix(".hea")
    if not re.fullmatch(r"(?:\w[\w.-]*/)+[\w-]+", place):
        raise InputError(f"name a record as {PHYSIONET}DATABASE/RECORD")
    folder, _, name = place.rpartition("/")
    return folder, name


def record_name(source: str | Path) -> str:
    return (header_of(source) or Path(source)).stem


def files_of(source: str | Path) -> set[Path]:
    """Resolved. For a WFDB record, the header and the files that it names."""
    files = {Path(source)}
    if header := header_of(source):
        files.add(header)
        if os.access(header, os.R_OK) and header.is_file():
            with header.open(encoding="latin-1") as file:
                named = re.findall(r"^\s*([\w.-]+)\s", file.read(1 << 16), re.MULTILINE)
            files |= {header.parent / name for name in named[1:]}
    return {Path(os.path.realpath(path)) for path in files}


def check_not_input(output: Path, sources: Iterable[str | Path]) -> None:
    """Refuse to write the file or WFDB record `output` over a file of `sources`."""
    written = {path for path in files_of(output) if path.is_file()}
    for source in sources:
        if any(one.samefile(path) for path in files_of(source) if path.exists() for one in written):
            raise InputError(f"{output} would overwrite the input {source}; choose another name")
