"""Writes leads as WFDB, EDF+ or BDF+, such that the reader gives back the same counts."""

import math
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from embecg_lab.errors import InputError
from embecg_lab.files import written_whole
from embecg_lab.records.annotations import Annotations, write_annotations
from embecg_lab.records.binary.edf_layout import GAP, LOW_BITS, PADDING, Scale
from embecg_lab.records.facts import fact_lines
from embecg_lab.records.record import Record
from embecg_lab.signal import runs_of
from embecg_ref.setup import Setup
from embecg_ref.timeline import hold_through

_INVALID = -(2**31)  # a missing sample in WFDB's format 32; that of format 24 is also the rail


def write_record(
    path: Path,
    leads: Sequence[Record],
    annotations: Annotations | None = None,
    annotator: str = "atr",
) -> Path:
    """Write a recording, and return the file that names it.

    Args:
        path: its suffix .edf or .bdf chooses that format, and any other WFDB.
        leads: of one rate and length. NaN samples are gaps. The first lead's facts are kept.
        annotations: go inside an EDF+ or BDF+ file, or beside a WFDB record.
        annotator: the suffix of that WFDB annotation file.
    """
    check_record_path(path)
    if len({(lead.fs, len(lead.millivolts)) for lead in leads}) != 1:
        raise InputError(f"{path}: the leads of a record must share one rate and length")
    if not len(leads[0].millivolts):
        raise InputError(f"{path}: there are no samples to write")
    if path.suffix.lower() in (".edf", ".bdf"):
        _write_edf(path, leads, annotations)
        return path
    if annotations is not None:
        write_annotations(annotations, path.with_suffix(f".{annotator}"))
    _write_wfdb(path.with_suffix(""), leads)
    return path.with_suffix(".hea")


def check_record_path(path: Path) -> None:
    """Whether `write_record` takes the name; worth asking before a long recording."""
    if path.suffix.lower() in (".edf", ".bdf"):
        return
    if not re.fullmatch(r"[-\w]+(\.hea|\.dat)?", path.name, re.ASCII):
        raise InputError(
            f"{path}: name an .edf or .bdf file, or a WFDB record in letters, digits, - and _"
        )


def _per_millivolt(lead: Record) -> float:
    return Setup(gain=lead.gain or 6).counts(1000)


def _counts(lead: Record) -> NDArray[np.int32]:
    scaled = np.multiply(lead.millivolts, _per_millivolt(lead), dtype=float)
    missing = ~np.isfinite(scaled)
    scaled[missing] = 0
    if max(scaled.max(), -scaled.min()) >= 2**30:
        raise InputError(f"{lead.name}: {lead.lead} is too large to store; check --units")
    counts: NDArray[np.int32] = np.rint(scaled, out=scaled).astype(np.int32)
    counts[missing] = _INVALID
    return counts


def _ascii(text: str) -> str:
    return re.sub(r"[^ -~]", "_", text).strip()


def _write_wfdb(stem: Path, leads: Sequence[Record]) -> None:
    import wfdb

    counts = np.column_stack([_counts(lead) for lead in leads])
    gains = [f"ADS1292 signal {i} gain {lead.gain}" for i, lead in enumerate(leads) if lead.gain]
    notes = fact_lines(leads[0].facts)
    names = [_ascii(lead.lead) for lead in leads]
    record = wfdb.Record(
        record_name=stem.name,
        fs=leads[0].fs,
        d_signal=counts,
        fmt=["32"] * len(leads),
        adc_gain=[_per_millivolt(lead) for lead in leads],
        baseline=[0] * len(leads),
        units=["_".join(_ascii(lead.units).split()) for lead in leads],
        sig_name=[f"{name} {i}" if name in names[:i] else name for i, name in enumerate(names)],
        comments=[_ascii(line) for line in gains + notes],
    )
    record.set_d_features()
    record.set_defaults()
    with (
        tempfile.TemporaryDirectory() as folder,
        written_whole(stem.with_suffix(".hea")) as header,  # lands last, once its samples have
        written_whole(stem.with_suffix(".dat")) as samples,
    ):
        record.wrheader(write_dir=folder, expanded=False)
        header.write_bytes(Path(folder, f"{stem.name}.hea").read_bytes())
        counts.astype("<i4", copy=False).tofile(samples)  # wrsamp would take 20 times the memory


def _write_edf(path: Path, leads: Sequence[Record], annotations: Annotations | None) -> None:
    import edfio

    fs, length = leads[0].fs, len(leads[0].millivolts)
    per_record = max(1, round(fs))
    seconds = float(f"{per_record / fs:.6f}"[:8])
    fs = per_record / seconds
    padding = -length % per_record
    gaps = [runs_of(~np.isfinite(lead.millivolts)) for lead in leads]
    shared = len(set(gaps)) == 1
    events = [
        (start, stop - start, GAP if shared else f"{GAP} {index}")
        for index, own in enumerate(gaps[:1] if shared else gaps)
        for start, stop in own
    ]
    events += [(length, padding, PADDING)] if padding else []
    events += [(0, 0, line) for line in fact_lines(leads[0].facts) if line.startswith("embecg.")]
    if annotations is not None:
        rows = zip(
            annotations.samples.tolist(), annotations.symbols, annotations.notes, strict=True
        )
        events += [(at, 0, f"{symbol} {note}".strip()) for at, symbol, note in rows]
    kind: Any = edfio.Bdf if path.suffix.lower() == ".bdf" else edfio.Edf
    signals = [
        signal for lead in leads for signal in _edf_signals(lead, fs, padding, kind is edfio.Bdf)
    ]
    # Marks on one sample are parted by a hundredth of one, or sorting would reorder them.
    notes, previous, rank = [], -1, 0
    for at, count, text in events:
        previous, rank = at, min(rank + 1, 40) if at == previous else 0
        onset = round((at + rank / 100) / fs, 6)
        notes.append(edfio.EdfAnnotation(onset, round(count / fs, 6) or None, text))
    with written_whole(path) as scratch:
        kind(signals, data_record_duration=seconds, annotations=notes).write(scratch)


def _edf_signals(lead: Record, fs: float, padding: int, wide: bool) -> list[Any]:
    """One that any viewer shows, and a second with the low bits if the first cannot hold them."""
    import edfio

    counts = np.pad(_counts(lead), (0, padding), mode="edge")
    hold_through(counts, runs_of(counts == _INVALID))
    kind: Any = edfio.BdfSignal if wide else edfio.EdfSignal
    half, dtype = (2**23, np.int32) if wide else (2**15, np.int16)
    lowest = int(counts.min())
    step = math.ceil((int(counts.max()) - lowest + 1) / (2 * half))
    scale = Scale(lead.gain or 6, lowest + half * step, step, lead.gain is not None)
    high, low = np.divmod(counts - lowest, step)
    ends = (lowest, lowest + (2 * half - 1) * step)
    label = _ascii(lead.lead)[:16]
    main = kind.from_digital(
        (high - half).astype(dtype),
        fs,
        label=label,
        transducer_type=scale.transducer(),
        physical_dimension=_ascii(lead.units)[:8],
        physical_range=tuple(round(end / _per_millivolt(lead), 4) for end in ends),
    )
    if step == 1:
        return [main]
    label = f"{label[:7]} low bits"
    return [main, kind.from_digital(low.astype(dtype), fs, label=label, transducer_type=LOW_BITS)]
