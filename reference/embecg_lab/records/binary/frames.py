"""Frames as the ADS1292 clocks them out: a status word and two channels, 24 bits each."""

import mmap
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from embecg_lab.records.source import Channel, Samples, Source, warn

_SIZE = 9
_FRAME = rb"[\xc0-\xcf][\x00\x20\x40\x60\x80\xa0\xc0\xe0]\x00.{6}"
# Samples can look like a status word, but hardly four times in step.
_RUN = re.compile(rb"(?:%b){4,50000}+" % _FRAME, re.DOTALL)
_REST = re.compile(rb"(?:%b){1,50000}+" % _FRAME, re.DOTALL)


def holds_frames(head: bytes) -> bool:
    in_step = sum(len(run) for run in _RUN.findall(head))
    return in_step > 0 and 2 * in_step > len(head.replace(bytes(_SIZE), b""))


def open_frames(path: Path, head: bytes) -> Source:
    """The ECG is on the second channel, where the ADS1292R has it, unless that one is off."""
    channels = [Channel("ch1", "counts"), Channel("ch2", "counts")]

    def load(indices: Sequence[int]) -> list[tuple[Channel, Samples]]:
        leads = _load(path, indices)
        return [(channels[i], lead) for i, lead in zip(indices, leads, strict=True)]

    first = b"".join(_RUN.findall(head))
    off = np.ptp(_counts(first, 1)) == 0 < np.ptp(_counts(first, 0)) and not _counts(first, 1)[0]
    return Source(channels, load, default=0 if off else 1)


def _load(path: Path, indices: Sequence[int]) -> list[Samples]:
    leads = [bytearray() for _ in indices]
    missing = np.float32(np.nan).tobytes()
    position = slips = 0
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        while run := (position and _REST.match(data, position)) or _RUN.search(data, position):
            skipped = run.start() - position
            slipped = position > 0 and skipped % _SIZE > 0
            slips += slipped
            for index, lead in zip(indices, leads, strict=True):
                if slipped:  # the frame before may have ended in bytes of the next
                    lead[-len(missing) :] = missing
                # One spare byte is a stale one; more are what is left of a frame.
                lead += missing * ((skipped + _SIZE - 2) // _SIZE)
                lead += _counts(run[0], index).astype(np.float32).tobytes()
            position = run.end()
        for lead in leads:
            lead += missing * ((len(data) - position) // _SIZE)
    if slips:
        warn(path, f"its frames fall out of step {slips} time(s), where samples may have been lost")
    return [np.frombuffer(lead, np.float32) for lead in leads]


def _counts(frames: bytes, channel: int) -> NDArray[np.int32]:
    """Each sample is read with the byte before it, which the shifts remove."""
    words = np.ndarray(len(frames) // _SIZE, ">i4", frames, 2 + 3 * channel, (_SIZE,))
    return words.astype(np.int32) << 8 >> 8
