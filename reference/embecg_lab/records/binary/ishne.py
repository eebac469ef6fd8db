"""The ISHNE format for Holter recordings: a header, then the leads' 16-bit samples in turn."""

import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import TWELVE_LEADS
from embecg_lab.records.facts import patient_facts
from embecg_lab.records.source import BLOCK, Channel, Samples, Source

_HEADER = 522
_LEADS = dict(enumerate(("X", "Y", "Z", *TWELVE_LEADS, "ES", "AS", "AI"), 2))
_LEAD_FAULT = -32768


def open_ishne(path: Path) -> Source:
    with path.open("rb") as file:
        header = file.read(_HEADER)
    if len(header) < _HEADER:
        raise InputError("it is cut short within its ISHNE header")
    claimed, _, start = struct.unpack_from("<3I", header, 14)
    sex, _, *dates = struct.unpack_from("<8h", header, 128)
    count, *codes = struct.unpack_from("<13h", header, 156)
    nanovolts = struct.unpack_from("<12h", header, 206)
    [fs] = struct.unpack_from("<h", header, 272)
    if not 1 <= count <= 12 or start < _HEADER:
        raise InputError("its ISHNE header is damaged")
    length = max(0, path.stat().st_size - start) // (2 * count)
    if length < claimed != length * count:  # some writers count the samples of all leads
        raise InputError(f"it is cut short: it holds {length} of the header's {claimed} samples")
    channels = [
        Channel.of_steps(_LEADS.get(codes[i], f"ECG{i + 1}"), fs, max(0, nanovolts[i]) / 1e6)
        for i in range(count)
    ]

    def load(indices: Sequence[int]) -> list[tuple[Channel, Samples]]:
        leads = [np.empty(length, np.float32) for _ in indices]
        for first in range(0, length, BLOCK // 4):
            size = min(BLOCK // 4, length - first)
            rows = np.fromfile(path, "<i2", size * count, offset=start + 2 * count * first)
            for index, lead in zip(indices, leads, strict=True):
                own = rows[index::count]
                lead[first : first + size] = np.where(own == _LEAD_FAULT, np.nan, own)
        return [(channels[i], lead) for i, lead in zip(indices, leads, strict=True)]

    born, recorded = (f"{y:04}{m:02}{d:02}" for d, m, y in (dates[:3], dates[3:]))
    return Source(channels, load, patient_facts({1: "M", 2: "F"}.get(sex), born, recorded))
