"""WFDB records, local or on PhysioNet, through the wfdb package."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import MILLIVOLTS_PER, unit_named
from embecg_lab.records.facts import facts_in
from embecg_lab.records.source import BLOCK, Channel, Samples, Source, blaming, with_gaps

_BITS_OF_THREE = {
    "8": 24, "80": 24, "310": 32, "311": 32, "212": 36, "16": 48, "61": 48, "160": 48, "24": 72,
    "32": 96,
}  # fmt: skip
_FLAC = ("508", "516", "524")
_LONGEST_HEADER = 1 << 22
_GAIN = re.compile(r"ADS1292 signal (\d+) gain ([1-9]\d?)")
_NUMBER = r"\d+\.?\d*"
# wfdb skips what it cannot parse and takes 250 Hz or a gain of 200 instead.
_RECORD_LINE = re.compile(rf"[-\w]+(/\d+)?\s+\d+(\s+{_NUMBER}(/\S+)?(\s+\d+(\s.*)?)?)?")
_SIGNAL_LINE = re.compile(
    r"\S+\s+\d+(x\d+)?(:\d+)?(\+\d+)?"
    r"(\s+-?\d*\.?\d*(e[-+]?\d+)?(\(-?\d+\))?(/(?P<units>\S*))?(\s.*)?)?"
)


@dataclass(frozen=True)
class Place:
    """A record as wfdb's functions name it."""

    name: str
    pn_dir: str | None = None

    @classmethod
    def of_header(cls, header: Path) -> "Place":
        return cls(str(header.absolute().with_suffix("")))

    def failure(self, what: str) -> str:
        return f"cannot fetch {what} from PhysioNet" if self.pn_dir else f"cannot read {what}"


def open_wfdb(place: Place) -> Source:
    header = read_header(place)
    if isinstance(header, wfdb.MultiRecord):
        return _open_segments(place, header)
    channels = _channels(header)
    facts = facts_in([line for line in header.comments or [] if not _GAIN.fullmatch(line)])

    def load(indices: Sequence[int]) -> list[tuple[Channel, Samples]]:
        return list(zip((channels[i] for i in indices), _load(place, header, indices), strict=True))

    return Source(channels, load, facts)


def read_header(place: Place) -> Any:
    lines = [] if place.pn_dir else _checked_lines(Path(f"{place.name}.hea"))
    with blaming(place.failure("the WFDB header")):
        header = wfdb.rdheader(place.name, pn_dir=place.pn_dir)
    if not isinstance(header, wfdb.MultiRecord):
        if header.n_sig != len(header.fmt or []):
            raise InputError(
                f"the header names {header.n_sig} signals but describes another number"
            )
        for index, line in enumerate(lines[1:]):  # wfdb drops the µ of µV, which leaves volts
            if (found := _SIGNAL_LINE.fullmatch(line)) and found["units"]:
                header.units[index] = found["units"]
    return header


def _checked_lines(path: Path) -> list[str]:
    if not path.is_file():
        raise InputError(f"there is no {path.name}")
    with path.open("rb") as file:
        raw = file.read(_LONGEST_HEADER + 1)
    if len(raw) > _LONGEST_HEADER or b"\0" in raw:
        raise InputError(f"{path.name} is not a WFDB header, which is plain ASCII text")
    text = raw.decode("utf-8-sig", errors="replace").replace("\ufffd", "µ")
    lines = [line for line in map(str.strip, text.splitlines()) if line[:1] not in ("", "#")]
    if not lines:
        raise InputError(f"{path.name} is empty")
    described = [] if "/" in lines[0].split()[0] else lines[1:]
    for pattern, line in [(_RECORD_LINE, lines[0]), *((_SIGNAL_LINE, one) for one in described)]:
        if not pattern.fullmatch(line):
            raise InputError(f"{path.name} has a line that is not WFDB: {line[:60]!r}")
    return lines


def _channels(header: Any) -> list[Channel]:
    gains = dict(_GAIN.findall(" ".join(header.comments or [])))
    return [
        Channel(
            (header.sig_name[i] or f"signal {i}").strip(),
            header.units[i],
            header.fs * (header.samps_per_frame[i] or 1),
            int(gains[str(i)]) if str(i) in gains else None,
        )
        for i in range(header.n_sig)
    ]


def _load(place: Place, header: Any, indices: Sequence[int]) -> list[Samples]:
    frames = header.sig_len
    for index in [] if place.pn_dir else indices:
        held = _frames_held(Path(place.name).parent, header, index)
        if held < (frames or 1):
            claim = f"{held} of the header's {frames}" if frames else "no"
            raise InputError(f"{header.file_name[index]} is cut short: it holds {claim} samples")
    # wfdb cannot start within a difference format, nor within a record of unstated length.
    whole = not frames or place.pn_dir or any(header.fmt[i] == "8" for i in indices)
    step = max(1, 2 * BLOCK // sum(count or 1 for count in header.samps_per_frame))
    if whole or frames <= step:
        return [part.astype(np.float32) for part in _read(place, indices, 0, None)]
    sizes = [header.samps_per_frame[i] or 1 for i in indices]
    leads = [np.empty(frames * size, np.float32) for size in sizes]
    for start in range(0, frames, step):
        parts = _read(place, indices, start, min(frames, start + step))
        for lead, size, part in zip(leads, sizes, parts, strict=True):
            lead[start * size : start * size + len(part)] = part
    return leads


def _read(place: Place, indices: Sequence[int], start: int, stop: int | None) -> list[Any]:
    with blaming(place.failure("the signal")):
        record = wfdb.rdrecord(
            place.name, start, stop, list(indices), pn_dir=place.pn_dir, smooth_frames=False
        )
    return list(record.e_p_signal)


def _frames_held(folder: Path, header: Any, index: int) -> int:
    name, fmt = header.file_name[index], header.fmt[index]
    if not (folder / name).is_file():
        raise InputError(f"its signal file {name} is missing")
    if fmt in _FLAC:
        import soundfile

        with blaming(f"{name} is not FLAC"):
            return int(soundfile.info(folder / name).frames) // (header.samps_per_frame[index] or 1)
    if fmt not in _BITS_OF_THREE:
        raise InputError(f"{fmt} is not a WFDB signal format")
    sharing = zip(header.file_name, header.samps_per_frame, strict=True)
    per_frame = sum(count or 1 for other, count in sharing if other == name)
    size = max(0, (folder / name).stat().st_size - (header.byte_offset[index] or 0))
    return int(size * 24 // _BITS_OF_THREE[fmt] // per_frame)


def _open_segments(place: Place, header: Any) -> Source:
    """Segment by segment, since each may have its own signals, scales and units."""
    segments = []
    start = 0
    for name, frames in zip(header.seg_name, header.seg_len, strict=True):
        if name != "~":
            part = Place(
                name if place.pn_dir else str(Path(place.name).parent / name), place.pn_dir
            )
            own = read_header(part)
            if isinstance(own, wfdb.MultiRecord) or (own.sig_len or 0) != frames:
                raise InputError(f"segment {name} is not the {frames} samples that the header says")
            segments.append((start, part, own))
        start += int(frames)
    total = start
    channels = _channels(segments[0][2]) if segments else []
    names = [channel.name for channel in channels]

    def millivolts(channel: Channel) -> float:
        return MILLIVOLTS_PER.get(unit_named(channel.units) or "", 1)

    def load_one(index: int) -> Samples:
        wanted, parts = channels[index], []
        size = round((wanted.fs or 0) / header.fs)
        for first, part, own in segments:
            present = _channels(own)
            own_names = [channel.name for channel in present]
            if own.sig_len and wanted.name in own_names:
                at = index if own_names == names else own_names.index(wanted.name)
                if not math.isclose(present[at].fs or 0, wanted.fs or 0):
                    raise InputError(f"{wanted.name} changes its rate in {own.record_name}")
                scale = millivolts(present[at]) / millivolts(wanted)
                parts.append((first * size, _load(part, own, [at])[0] * scale))
        lead = with_gaps(total * size, sum(len(samples) for _, samples in parts))
        for first, samples in parts:
            lead[first : first + len(samples)] = samples
        return lead

    facts = facts_in(header.comments or [])
    return Source(channels, lambda chosen: [(channels[i], load_one(i)) for i in chosen], facts)
