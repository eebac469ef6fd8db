"""The logs that a board writes to its card."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.link.session import read_log
from embecg_lab.records.source import Channel, Samples, Source


def open_log(path: Path) -> Source:
    """Lead-off is missing too, as it was to the board's own pipeline."""
    try:
        session = read_log(path)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{path}: ")) from error
    hello = session.hello
    channels = [Channel(f"ch{i + 1}", "counts", hello.fs, hello.gains[i]) for i in range(2)]

    def load(indices: Sequence[int]) -> list[tuple[Channel, Samples]]:
        leads = [session.counts[:, index].astype(np.float32) for index in indices]
        for start, stop in session.signal().gaps:
            for lead in leads:
                lead[start:stop] = np.nan
        return [(channels[i], lead) for i, lead in zip(indices, leads, strict=True)]

    return Source(channels, load, default=hello.channel - 1)
