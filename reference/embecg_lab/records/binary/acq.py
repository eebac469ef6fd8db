"""BIOPAC's AcqKnowledge files, through bioread."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from embecg_lab.errors import InputError, require
from embecg_lab.records.source import Channel, Samples, Source, blaming

_DAMAGED = "it is cut short or damaged, or is no AcqKnowledge file"
_MOST_COMPRESSION = 1100  # that zlib can reach
_LONGEST_PATTERN = 1 << 16  # samples until channels of different rates meet again


def open_acq(path: Path) -> Source:
    with _reading() as bioread:
        file = bioread.read_headers(str(path))
        if file is None:
            raise InputError(_DAMAGED)
        room = path.stat().st_size * (_MOST_COMPRESSION if file.is_compressed else 1)
        if sum(abs(one.data_length) for one in file.channels) > room:
            raise InputError("it is cut short: it holds fewer samples than its header counts")
        if not 0 < math.lcm(*(one.frequency_divider for one in file.channels)) <= _LONGEST_PATTERN:
            raise InputError(_DAMAGED)
        channels = [
            Channel(one.name.strip(), one.units.strip() or None, one.samples_per_second)
            for one in file.channels
        ]

    def load(indices: Sequence[int]) -> list[tuple[Channel, Samples]]:
        with _reading() as bioread:
            read = bioread.read_file(str(path), channel_indexes=list(indices)).channels
            return [(channels[i], read[i].data.astype(np.float32)) for i in indices]

    return Source(channels, load)


@contextmanager
def _reading() -> Iterator[Any]:
    """bioread would print its complaints about markers and journals, which are not used."""
    bioread, log = require("bioread", "formats"), logging.getLogger("bioread")
    disabled, log.disabled = log.disabled, True
    try:
        with blaming(_DAMAGED):
            yield bioread
    finally:
        log.disabled = disabled
