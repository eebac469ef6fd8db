"""WFDB annotations, and their meaning as beats."""

import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from embecg_lab.beat_table import MARKS, BeatTable
from embecg_lab.errors import InputError
from embecg_lab.files import written_whole
from embecg_lab.records.location import header_of, remote_of
from embecg_lab.records.reader import naming
from embecg_lab.records.source import blaming
from embecg_lab.signal import Span

_CLASSES = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "Q": "F/fQ?"}
_LABEL_OF = {symbol: ord(label) for label, symbols in _CLASSES.items() for symbol in symbols}
_WAVES = {"p": ("p_on", "p_peak", "p_off"), "t": ("t_on", "t_peak", "t_off")}
_QRS = ("qrs_on", "r", "qrs_off")
_END_OF_FILE = b"\0\0"


@dataclass(frozen=True)
class Annotations:
    """In order of time. `notes` has each one's text, such as the rhythm "(AFIB" of a "+"."""

    samples: NDArray[np.int64]
    symbols: list[str]
    notes: list[str]
    fs: float

    @classmethod
    def of_beats(
        cls,
        beats: BeatTable,
        fs: float,
        spans: Iterable[Span] = (),
        waves: bool = True,
        rhythms: Sequence[tuple[int, str]] = (),
    ) -> "Annotations":
        """Waves as in the QT Database, "(p)(N)(t)"; a span as a "~" at each end; each of
        `rhythms`, a sample and a note, as a "+".

        Only the column `r` is required.
        """
        absent = np.full(len(beats["r"]), np.nan)
        labels = [
            chr(int(code)) for code in np.nan_to_num(beats.get("label", absent), nan=ord("N"))
        ]
        fields = (*_WAVES["p"], *_QRS, *_WAVES["t"]) if waves else ("r",)
        times = np.column_stack([beats.get(field, absent) for field in fields])
        grid = np.tile(list("(p)(N)(t)" if waves else "N"), (len(absent), 1))
        grid[:, fields.index("r")] = labels
        for peak in (1, 7) if waves else ():  # a bracket without its peak would be another's
            times[np.isnan(times[:, peak]), peak - 1 : peak + 2] = np.nan
        present = times >= 0
        edges = [edge for a, b, kind in spans for edge in ((a, kind), (b, f"end of {kind}"))]
        noted = [*rhythms, *edges]
        samples = np.concatenate([[at for at, _ in noted], times[present]]).astype(np.int64)
        symbols = ["+"] * len(rhythms) + ["~"] * len(edges) + grid[present].tolist()
        notes = [note for _, note in noted] + [""] * int(present.sum())
        order = np.argsort(samples, kind="stable")
        return cls(samples[order], [symbols[i] for i in order], [notes[i] for i in order], fs)

    def beats(self) -> BeatTable:
        """A row a beat: `label` by AAMI class (fusion as Q), and the marks that are annotated."""
        rows = [i for i, symbol in enumerate(self.symbols) if symbol != "+"]  # may lie in a QRS
        symbols, samples = [self.symbols[i] for i in rows], self.samples[rows]
        at = np.array([i for i, symbol in enumerate(symbols) if symbol in _LABEL_OF], dtype=int)
        table = {name: np.full(len(at), np.nan) for name in MARKS}
        table["label"] = np.array([_LABEL_OF[symbols[i]] for i in at], dtype=float)
        row = -1
        for i, symbol in enumerate(symbols):
            row += symbol in _LABEL_OF
            fields = _QRS if symbol in _LABEL_OF else _WAVES.get(symbol)
            owner = row + (symbol == "p")
            if fields is None or not 0 <= owner < len(at):
                continue
            if symbol == "t" and not np.isnan(table["t_peak"][owner]):
                continue  # the T wave of a beat that is not annotated
            opened, closed = i > 0 and symbols[i - 1] == "(", symbols[i + 1 : i + 2] == [")"]
            table[fields[0]][owner] = samples[i - 1] if opened else np.nan
            table[fields[1]][owner] = samples[i]
            table[fields[2]][owner] = samples[i + 1] if closed else np.nan
        return table


def read_annotations(source: str | Path, annotator: str = "atr") -> Annotations:
    """The file `<record>.<annotator>`, which needs no signals; or those within an EDF+ or BDF+."""
    with naming(source):
        remote, header = remote_of(source), header_of(source)
        if not header and Path(source).suffix.lower() in (".edf", ".bdf"):
            from embecg_lab.records.binary.edf import edf_annotations

            if not Path(source).with_suffix(f".{annotator}").is_file():
                return Annotations(*edf_annotations(Path(source)))
        import wfdb

        if remote:
            with blaming(f"cannot fetch the {annotator} annotations from PhysioNet"):
                found = wfdb.rdann(remote[1], annotator, pn_dir=remote[0])
        else:
            path = Path(source).absolute()
            stem = header.absolute().with_suffix("") if header else path
            stem = path.with_suffix("") if not header and path.is_file() else stem
            _check_whole(Path(f"{stem}.{annotator}"))
            with blaming(f"{stem.name}.{annotator} is not a WFDB annotation file"):
                found = wfdb.rdann(str(stem), annotator)
        if not found.fs:
            raise InputError(f"neither a header nor the {annotator} annotations give the rate")
    notes = [(note or "").rstrip("\0") for note in found.aux_note]
    return Annotations(found.sample.astype(np.int64), list(map(str, found.symbol)), notes, found.fs)


def _check_whole(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"there is no annotation file {path.name}")
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(max(0, size - 2))
        if size % 2 or file.read() != _END_OF_FILE:
            raise InputError(f"{path.name} is cut short, or is not a WFDB annotation file")


def write_annotations(annotations: Annotations, path: Path) -> None:
    """`path` is `<record>.<annotator>`."""
    import wfdb

    content = _END_OF_FILE
    if len(annotations.samples):
        with tempfile.TemporaryDirectory() as folder:  # wfdb refuses many a file name
            notes = annotations.notes if any(annotations.notes) else None
            wfdb.wrann(
                "record",
                "ann",
                annotations.samples,
                list(annotations.symbols),
                aux_note=notes,
                fs=annotations.fs,
                write_dir=folder,
            )
            content = Path(folder, "record.ann").read_bytes()
    with written_whole(path) as scratch:
        scratch.write_bytes(content)
