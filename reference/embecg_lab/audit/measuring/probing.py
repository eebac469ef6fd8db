"""Runs the functions of probe.py on the fastest interpreter at hand."""

import struct
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from pathlib import Path

from embecg_lab.audit.measuring import probe
from embecg_lab.settings import Settings
from embecg_lab.signal import Counts, Signal
from embecg_lab.targets import Target
from embecg_lab.targets.cpython import CPython
from embecg_lab.targets.micropython import MicroPython


def pieces_between(signal: Signal, start: int, stop: int, longest: int) -> Iterator[Counts | int]:
    inside = [(a, b) for a, b in signal.gaps if a < stop and b > start]
    gaps = tuple((max(a, start) - start, min(b, stop) - start) for a, b in inside)
    return Signal(signal.counts[start:stop], signal.fs, gaps).pieces(longest)


def run_probe(
    function: Callable[..., None],
    target: Target,
    fs: int,
    settings: Settings,
    pieces: Iterable[Counts | int],
) -> bytes:
    with tempfile.TemporaryDirectory(prefix="embecg-") as folder:
        path = Path(folder, "input")
        with path.open("wb") as file:
            for piece in pieces:
                if isinstance(piece, int):
                    file.write(struct.pack("=i", -piece))
                else:
                    file.write(struct.pack("=i", len(piece)) + piece.astype("=i4").tobytes())
        arguments = fs, asdict(settings), str(path)
        if isinstance(target, MicroPython):
            source = Path(probe.__file__).read_text(encoding="utf-8")
            call = f"{function.__name__}(*{arguments!r}, output.write)"
            return target.execute(f"{source}\nwith open(1, 'wb') as output:\n    {call}")
        written = bytearray()
        wrap = target.wrap if isinstance(target, CPython) else None
        function(*arguments, lambda buffer: written.extend(buffer.tobytes()), wrap)
        return bytes(written)
