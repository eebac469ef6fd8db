"""EDF, EDF+, BDF and BDF+, through edfio, a few data records at a time."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import edfio
import numpy as np
from numpy.typing import NDArray

from embecg_lab.errors import InputError
from embecg_lab.records.binary.edf_layout import GAP, LOW_BITS, PADDING, Scale
from embecg_lab.records.facts import facts_in
from embecg_lab.records.source import BLOCK, Channel, Samples, Source, blaming, warn, with_gaps
from embecg_ref.setup import Floats, Setup

_GAP = re.compile(rf"(?:{GAP}|BAD_ACQ_SKIP)(?: (\d+))?")
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_DAMAGED = "the EDF header is damaged"


class _File:
    """edfio would hold all channels of the whole file, and hides when each data record starts."""

    def __init__(self, path: Path) -> None:
        self.path = path
        size = path.stat().st_size
        with path.open("rb") as file, blaming(_DAMAGED):
            start = file.read(256)
            count = int(start[252:256]) if len(start) == 256 else 0
            if count < 0 or size < 256 * (count + 1):
                raise InputError("it is cut short within its EDF header")
            self.header = start + file.read(256 * count)
            if int(start[184:192]) != len(self.header):
                raise InputError(f"{_DAMAGED}: its length does not fit its {count} signals")
            self.wide = start[:1] == b"\xff"
            labels = [self.header[256 + 16 * i :][:16].strip() for i in range(count)]
            sizes = [int(self.header[256 + 216 * count + 8 * i :][:8]) for i in range(count)]
            claimed, self.seconds = int(start[236:244]), float(start[244:252])
        if min(sizes, default=0) < 1 or not 0 < self.seconds < np.inf:
            raise InputError("it holds no signal")
        ends = (np.cumsum([0, *sizes]) * (3 if self.wide else 2)).tolist()
        self.record_bytes = ends[-1]
        self.text = [
            slice(ends[i], ends[i + 1])
            for i, label in enumerate(labels)
            if label in (b"EDF Annotations", b"BDF Annotations")
        ]
        self.records = (size - len(self.header)) // self.record_bytes
        if self.records < max(claimed, 1):
            claim = f"{self.records} of the header's {claimed}" if claimed > 0 else "no"
            raise InputError(f"it is cut short: it holds {claim} data records")
        if 0 <= claimed < self.records:
            warn(path, f"the header counts {claimed} data records; reading all {self.records}")
        self.discontinuous = start[193:197] == b"DF+D"

    def blocks(self) -> Iterator[bytes]:
        step = max(1, 4 * BLOCK // self.record_bytes)
        with self.path.open("rb") as file:
            file.seek(len(self.header))
            for first in range(0, self.records, step):
                yield file.read(min(step, self.records - first) * self.record_bytes)

    def parse(self, block: bytes) -> Any:
        read = edfio.read_bdf if self.wide else edfio.read_edf
        with warnings.catch_warnings(), blaming(_DAMAGED):
            warnings.simplefilter("ignore")  # of the count of data records, which is checked above
            return read(self.header + block, header_encoding="latin-1")

    def timeline(self, marks: bool) -> tuple[Floats, list[tuple[float, float, str]]]:
        """When each data record starts, and each annotation's onset, duration and text.

        Without `marks`, only the annotations that have a duration or hold our facts.
        """
        starts, events = [], []
        for block in self.blocks() if self.text else ():
            for first in range(0, len(block), self.record_bytes):
                record = block[first : first + self.record_bytes]
                found = _ANNOTATION.findall(b"\0".join(record[part] for part in self.text))
                starts.append(float(found[0][0]) if found else np.nan)
                events += [
                    (float(onset), float(duration or 0), text.decode(errors="replace"))
                    for onset, duration, texts in found
                    for text in texts.split(b"\x14")
                    if text and (marks or duration or text.startswith(b"embecg."))
                ]
        origin = float(np.nan_to_num(starts[0])) if starts else 0
        times = np.arange(self.records) * self.seconds
        if self.discontinuous and starts:
            times = np.array(starts) - origin
            if not (np.diff(times) > 0.999 * self.seconds).all() or not np.isfinite(times[-1]):
                raise InputError("the times of its data records are missing or overlap")
        return times, [(onset - origin, duration, text) for onset, duration, text in events]


def open_edf(path: Path) -> Source:
    file = _File(path)
    edf = file.parse(next(file.blocks()))
    shown = [i for i, signal in enumerate(edf.signals) if signal.transducer_type != LOW_BITS]
    with blaming(_DAMAGED):
        channels = [_channel(edf.signals[i]) for i in shown]
    times, events = file.timeline(marks=False)
    own = [text for _, _, text in events if text.startswith("embecg.")]

    def load(indices: Sequence[int]) -> list[tuple[Channel, Samples]]:
        sizes = [edf.signals[shown[i]].samples_per_data_record for i in indices]
        places = [np.rint(times / file.seconds * size) for size in sizes]
        leads = [
            with_gaps(int(at[-1]) + size, file.records * size)
            for at, size in zip(places, sizes, strict=True)
        ]
        done = 0
        for block in file.blocks():
            signals, count = file.parse(block).signals, len(block) // file.record_bytes
            for index, lead, at, size in zip(indices, leads, places, sizes, strict=True):
                where = at[done : done + count, None].astype(int) + np.arange(size)
                with blaming(_DAMAGED):
                    lead[where.ravel()] = _physical(signals, shown[index])
            done += count
        return [
            (channels[i], _without_filling(lead, i, channels[i].fs or 0, events))
            for i, lead in zip(indices, leads, strict=True)
        ]

    return Source(channels, load, _patient(edf) | facts_in(own))


def edf_annotations(path: Path) -> tuple[NDArray[np.int64], list[str], list[str], float]:
    """In samples of the fastest signal. A text that starts with no WFDB symbol is a comment."""
    file = _File(path)
    signals = file.parse(next(file.blocks())).signals
    fs = max((signal.sampling_frequency for signal in signals), default=1000)
    samples, symbols, notes = [], [], []
    for onset, _, text in sorted(file.timeline(marks=True)[1], key=lambda event: event[0]):
        if not (_GAP.fullmatch(text) or text == PADDING or text.startswith("embecg.")):
            coded = re.fullmatch(r"([+~\"]) (.*)|(\S)", text)
            samples.append(round(onset * fs))
            symbols.append((coded[1] or coded[3]) if coded else '"')
            notes.append((coded[2] or "") if coded else text)
    return np.array(samples, np.int64), symbols, notes, fs


def _channel(signal: Any) -> Channel:
    scale = Scale.parse(signal.transducer_type)
    units = signal.physical_dimension.strip().replace("Âµ", "µ").replace("Î¼", "µ")  # UTF-8
    gain = scale.gain if scale and scale.recorded else None
    return Channel(signal.label.strip(), units or None, signal.sampling_frequency, gain)


def _physical(signals: Sequence[Any], index: int) -> Floats:
    signal = signals[index]
    if scale := Scale.parse(signal.transducer_type):
        counts = signal.digital * float(scale.step) + scale.zero
        if index + 1 < len(signals) and signals[index + 1].transducer_type == LOW_BITS:
            counts += signals[index + 1].digital
        return np.asarray(counts / Setup(gain=scale.gain).counts(1000))
    if signal.digital_min >= signal.digital_max or signal.physical_min == signal.physical_max:
        raise InputError(f"{_DAMAGED}: {signal.label} has an empty range, and so no scale")
    return np.asarray(signal.data)


def _without_filling(
    lead: Samples, index: int, fs: float, events: list[tuple[float, float, str]]
) -> Samples:
    for onset, duration, text in events:
        if duration and onset >= 0:
            start, stop = round(onset * fs), round((onset + duration) * fs)
            if (gap := _GAP.fullmatch(text)) and gap[1] in (None, str(index)):
                lead[start:stop] = np.nan
            elif text == PADDING and stop == len(lead):
                lead = lead[:start]
    return lead


def _patient(edf: Any) -> dict[str, str]:
    """EDF+ has fields for sex and birth; plain EDF has free text."""
    text = edf.local_patient_identification
    facts = facts_in([text.replace("_", " ")])
    facts.pop("notes", None)
    if coded := re.match(r"\S+ ([MF]) (X|\d\d-\w{3}-\d{4})", text):
        facts["sex"] = coded[1]
    try:
        born, recorded = edf.patient.birthdate, edf.recording.startdate
    except (ValueError, IndexError):  # anonymised, or free text
        return facts
    early = (recorded.month, recorded.day) < (born.month, born.day)
    return facts | {"age": str(recorded.year - born.year - early)}
