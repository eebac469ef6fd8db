"""Long series as compressed chunks, which the page unpacks only when they come into view.

static/store.js is the other end.
"""

import base64
import zlib
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

CHUNK = 1 << 16
FOLD = 32  # values of one level under each lowest and highest of the next
MISSING = -(2**31)

_ELEMENT = b'<script type="text/plain" id="chunk-%d">%s</script>\n'


class Store:
    """Writes each chunk into the page at once, and returns what finds it there."""

    def __init__(self, page: BinaryIO) -> None:
        self._page, self._count = page, 0

    def series(self, values: NDArray[Any], step: float = 1) -> dict[str, Any]:
        """Rounded to multiples of `step`; what is not finite comes back as NaN."""
        first = self._count
        for start in range(0, len(values), CHUNK):
            packed = _packed(values[start : start + CHUNK].astype(float) / step)
            self._page.write(_ELEMENT % (self._count, packed))
            self._count += 1
        return {"first": first, "length": len(values), "chunk": CHUNK, "step": step}

    def track(
        self, pieces: Iterable[NDArray[Any]], fs: float, start: float = 0, step: float = 1
    ) -> dict[str, Any]:
        """A signal from `start` seconds, with ever coarser envelopes for the wider views.

        Every piece but the last is a whole number of chunks.
        """
        parts, envelopes = [], []
        for piece in pieces:
            parts.append(self.series(piece, step))
            envelopes.append(_folded(piece, piece))
        samples = parts[0] | {"length": sum(part["length"] for part in parts)}
        low, high = map(np.concatenate, zip(*envelopes, strict=True))
        levels = []
        while len(low) * FOLD > CHUNK:
            levels.append([self.series(low, step), self.series(high, step)])
            low, high = _folded(low, high)
        return {"fs": fs, "start": start, "fold": FOLD, "samples": samples, "levels": levels}


def _folded(low: NDArray[Any], high: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    edges = np.arange(0, len(low), FOLD)
    return np.fmin.reduceat(low, edges), np.fmax.reduceat(high, edges)


def _packed(values: NDArray[np.float64]) -> bytes:
    """Differences, their sign in the lowest bit, one plane of bytes after another, deflated."""
    whole = np.rint(np.clip(values, MISSING + 1, -MISSING - 1))
    steps = np.diff(
        np.where(np.isfinite(values), whole, MISSING).astype("<i4"), prepend=np.int32(0)
    )
    planes = ((steps << 1) ^ (steps >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(packer.compress(planes.tobytes()) + packer.flush())
