"""The commonest WFDB records: one file of format 16 or 212, and a header that leaves nothing out.

The wfdb package reads all others. To load it and have it read one of these takes longer than to
analyse the record.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg_lab.records.source import Samples

_RECORD = re.compile(r"([-\w]+) +(\d+) +(\d+(?:\.\d{1,7})?)(?:/\d+)? +([1-9]\d*)( [ \d:./]+)?")
_SIGNAL = re.compile(
    r"(?P<file>[-\w]+\.\w+) +(?P<format>16|212) +(?P<gain>-?\d+\.?\d*)"
    r"(\((?P<baseline>-?\d+)\))?(/(?P<units>\w+))? +\d+ +(?P<zero>-?\d+)( +-?\d+){2} +\d+ +"
    r"(?P<name>[!-~][ -~]*)"
)
_UNCALIBRATED_GAIN = 200.0
_FRAMES_AT_ONCE = 1 << 14  # even, and few enough to stay in the processor's cache


class PlainHeader(NamedTuple):
    """With the names that wfdb gives these."""

    record_name: str
    n_sig: int
    fs: float
    sig_len: int
    comments: list[str]
    file_name: list[str]
    fmt: list[str]
    adc_gain: list[float]
    baseline: list[int]
    units: list[str]
    sig_name: list[str]
    samps_per_frame: list[int]
    byte_offset: list[None]


def plain_header(text: str) -> PlainHeader | None:
    lines = list(filter(None, map(str.strip, text.splitlines())))
    described = [line for line in lines if not line.startswith("#")]
    if not text.isascii() or not described or not (record := _RECORD.fullmatch(described[0])):
        return None
    signals = list(filter(None, map(_SIGNAL.fullmatch, described[1:])))
    count, fs = int(record[2]), float(record[3])
    files = {(signal["file"], signal["format"]) for signal in signals}
    if not count == len(signals) == len(described) - 1 or len(files) != 1:
        return None
    return PlainHeader(
        record[1],
        count,
        int(fs) if fs.is_integer() else fs,
        int(record[4]),
        [line.strip(" \t#") for line in lines if line.startswith("#")],
        [signal["file"] for signal in signals],
        [signal["format"] for signal in signals],
        [float(signal["gain"]) or _UNCALIBRATED_GAIN for signal in signals],
        [int(signal["baseline"] or signal["zero"]) for signal in signals],
        [signal["units"] or "mV" for signal in signals],
        [signal["name"] for signal in signals],
        [1] * count,
        [None] * count,
    )


def read_plain(folder: Path, header: PlainHeader, index: int) -> Samples:
    """In physical units, with NaN for the code that marks a missing sample."""
    bits = 16 if header.fmt[index] == "16" else 12
    half = 1 << bits - 1
    signed = np.roll(np.arange(-half, half, dtype=float), half)
    values = ((signed - header.baseline[index]) / header.adc_gain[index]).astype(np.float32)
    values[half] = np.nan
    lead, done = np.empty(header.sig_len, np.float32), 0
    for codes in _codes(folder / header.file_name[index], bits, _FRAMES_AT_ONCE * header.n_sig):
        own = codes[index :: header.n_sig][: len(lead) - done]
        lead[done : done + len(own)] = values.take(own)
        done += len(own)
        if done == len(lead):
            return lead
    raise EOFError("the file ends early")


def _codes(path: Path, bits: int, at_once: int) -> Iterator[NDArray[np.uint16]]:
    """Unsigned. Format 212 has the high bits of each pair in the middle one of three bytes."""
    with path.open("rb") as file:
        while data := file.read(at_once * bits // 8):
            count = len(data) * 8 // bits
            if bits == 16:
                yield np.frombuffer(data, "<u2", count)
                continue
            data += bytes(3)  # completes a last pair
            codes = np.empty(((count + 1) // 2, 2), np.uint16)
            codes[:, 0] = np.ndarray(len(codes), "<u2", data, 0, (3,)) & 0xFFF
            second = np.ndarray(len(codes), ">u2", data, 1, (3,)).astype(np.uint16)
            codes[:, 1] = second >> 4 & 0xF00 | second & 0xFF
            yield codes.ravel()[:count]
