"""The General Data Format for biosignals, versions 1 and 2."""

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.source import BLOCK, Channel, Samples, Source, blaming
from embecg_ref.setup import Floats

_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "i8",
    8: "u8",
    16: "f4",
    17: "f8",
}
_INT24, _UINT24 = 279, 535
_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_DAMAGED = "the GDF header is damaged"


class _Header:
    def __init__(self, path: Path) -> None:
        size = path.stat().st_size
        with path.open("rb") as file, blaming(_DAMAGED):
            self.fixed = file.read(256)
            if len(self.fixed) < 256:
                raise InputError("it is cut short within its GDF header")
            self.version = float(self.fixed[4:8])
            if not self.version < 3:
                raise InputError(
                    f"GDF {self.version:g} is newer than the versions 1 and 2 read here"
                )
            self.old = self.version < 1.9
            self.count = struct.unpack_from("<I" if self.old else "<H", self.fixed, 252)[0]
            length = struct.unpack_from("<q" if self.old else "<H", self.fixed, 184)[0]
            self.length = length if self.old else 256 * length
            if not 256 * (self.count + 1) <= self.length <= size:
                raise InputError("it is cut short within its GDF header, or that is damaged")
            self.variable = file.read(256 * self.count)
            claimed, numerator, denominator = struct.unpack_from("<qII", self.fixed, 236)
            if self.version < 2.21:
                self.seconds = numerator / denominator
            else:
                self.seconds = struct.unpack_from("<d", self.fixed, 244)[0]
        self.sizes, self.types = self.field(216, "<u4"), self.field(220, "<u4")
        if unknown := set(self.types) - {*_TYPES, _INT24, _UINT24}:
            raise InputError(f"GDF samples of type {unknown.pop()} are not read")
        widths = [int(_TYPES[kind][1]) if kind in _TYPES else 3 for kind in self.types]
        self.ends = np.cumsum([0, *np.multiply(self.sizes, widths)]).tolist()
        if not self.ends[-1] or not self.seconds > 0:
            raise InputError("it holds no signal")
        held = (size - self.length) // self.ends[-1]
        if held < max(claimed, 1):
            raise InputError(f"it is cut short: it holds {held} of the header's {claimed} records")
        self.records = held if claimed < 0 else claimed

    def field(self, offset: int, dtype: str) -> list[Any]:
        """One value for each channel."""
        values = np.frombuffer(self.variable, dtype, self.count, offset * self.count)
        return list(values.tolist())

    def channels(self) -> list[Channel]:
        labels = map(_text, self.field(0, "S16"))
        units = list(map(_text, self.field(96, "S8" if self.old else "S6")))
        if not self.old:
            units = [_UNITS.get(c, u) for c, u in zip(self.field(102, "<u2"), units, strict=True)]
        return [
            Channel(label, unit or None, size / self.seconds)
            for label, unit, size in zip(labels, units, self.sizes, strict=True)
        ]

    def facts(self) -> dict[str, str]:
        if self.old:
            return {}
        sex = {1: "M", 2: "F"}.get(self.fixed[87] & 3)
        medication = {1: "none", 2: "yes"}.get(self.fixed[84] >> 6)
        recorded, born = struct.unpack_from(
            "<QQ", self.fixed, 168
        )  # in days, with 32 bits of fraction
        age = str(int((recorded - born) / 2**32 / 365.2425)) if 0 < born < recorded else None
        found = {"age": age, "sex": sex, "medication": medication}
        return {name: value for name, value in found.items() if value}

    def physical(self, records: Any, index: int) -> Floats:
        raw = records[:, self.ends[index] : self.ends[index + 1]].ravel()
        if (kind := self.types[index]) in _TYPES:
            digital = raw.view(f"<{_TYPES[kind]}").astype(float)
        else:
            words = np.pad(raw.reshape(-1, 3), ((0, 0), (1, 0)))
            digital = (words.view("<i4" if kind == _INT24 else "<u4").ravel() >> 8).astype(float)
        low, high = (self.field(at, "<f8")[index] for at in (104, 112))
        least, most = (self.field(at, "<i8" if self.old else "<f8")[index] for at in (120, 128))
        if not least < most or low == high or not np.isfinite([low, high, least, most]).all():
            raise InputError(f"{_DAMAGED}: channel {index} has an empty range, and so no scale")
        if kind not in (16, 17):
            digital[(digital < least) | (digital > most)] = np.nan  # GDF's mark of a missing sample
        return np.asarray(low + (digital - least) * ((high - low) / (most - least)))


def open_gdf(path: Path) -> Source:
    header = _Header(path)
    channels, width = header.channels(), header.ends[-1]

    def load(indices: Sequence[int]) -> list[tuple[Channel, Samples]]:
        leads = [np.empty((header.records, header.sizes[i]), np.float32) for i in indices]
        step = max(1, 4 * BLOCK // width)
        for first in range(0, header.records, step):
            count = min(step, header.records - first)
            raw = np.fromfile(path, np.uint8, count * width, offset=header.length + first * width)
            for index, lead in zip(indices, leads, strict=True):
                values = header.physical(raw.reshape(count, width), index)
                lead[first : first + count] = values.reshape(count, lead.shape[1])
        return [(channels[i], lead.ravel()) for i, lead in zip(indices, leads, strict=True)]

    return Source(channels, load, header.facts())


def _text(raw: bytes) -> str:
    raw = raw.partition(b"\0")[0].strip()
    return raw.decode("latin-1").replace("Âµ", "µ")
