"""AliveCor's ATC, as Kardia saves it: blocks of a name, a length, the content and a checksum."""

import struct
from pathlib import Path

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import TWELVE_LEADS
from embecg_lab.records.source import Channel, Source, loaded_source, read_whole

_LEADS = {
    f"ecg{mark}".encode(): lead for mark, lead in zip(" 23456789abc", TWELVE_LEADS, strict=True)
}
_FORMAT = b"fmt "
_START = 12  # after the signature and the version


def open_atc(path: Path) -> Source:
    blocks = _blocks(read_whole(path))
    if len(blocks.get(_FORMAT, b"")) < 5 or not blocks.keys() & _LEADS:
        raise InputError("it is cut short or damaged: it lacks ATC's format or ECG block")
    kind, fs, nanovolts = struct.unpack_from("<BHH", blocks[_FORMAT])
    if kind != 1:
        raise InputError(f"ATC samples of format {kind} are not read")
    leads = [
        (
            Channel.of_steps(lead, fs, nanovolts / 1e6),
            np.frombuffer(blocks[name], "<i2", len(blocks[name]) // 2),
        )
        for name, lead in _LEADS.items()
        if blocks.get(name)
    ]
    return loaded_source(leads, {})


def _blocks(content: bytes) -> dict[bytes, bytes]:
    """Those of the format and the leads. Average beats and annotations are passed over."""
    blocks, start = {}, _START
    while start < len(content) and any(content[start : start + 4]):
        name = content[start : start + 4]
        end = start + 8 + int.from_bytes(content[start + 4 : start + 8], "little")
        if end + 4 > len(content):
            raise InputError(f"it is cut short within the ATC block at byte {start}")
        if name == _FORMAT or name in _LEADS:
            total = int(np.frombuffer(content[start:end], np.uint8).sum(dtype=np.uint32))
            if total != int.from_bytes(content[end : end + 4], "little"):
                raise InputError(f"it is damaged: the ATC block at byte {start} fails its checksum")
            blocks[name] = content[start + 8 : end]
        start = end + 4
    return blocks
