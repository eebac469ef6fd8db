"""Long series as compressed chunks, which the page unpacks only when they come into view.

static/store.js is the other end.
"""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

CHUNK = 1 << 16
FOLD = 32  # values of one level under each lowest and highest of the next
MISSING = -(2**31)


class Store:
    def __init__(self) -> None:
        self.chunks: list[str] = []

    def series(self, values: NDArray[Any], step: float = 1) -> dict[str, Any]:
        """Rounded to multiples of `step`; what is not finite comes back as NaN."""
        first = len(self.chunks)
        for start in range(0, len(values), CHUNK):
            self.chunks.append(_packed(values[start : start + CHUNK].astype(float) / step))
        return {"first": first, "length": len(values), "chunk": CHUNK, "step": step}

    def track(
        self, values: NDArray[Any], fs: float, start: float = 0, step: float = 1
    ) -> dict[str, Any]:
        """A signal from `start` seconds, with ever coarser envelopes for the wider views."""
        levels, low, high = [], values, values
        while len(low) > CHUNK:
            edges = np.arange(0, len(low), FOLD)
            low, high = np.fmin.reduceat(low, edges), np.fmax.reduceat(high, edges)
            levels.append([self.series(low, step), self.series(high, step)])
        samples = self.series(values, step)
        return {"fs": fs, "start": start, "fold": FOLD, "samples": samples, "levels": levels}


def _packed(values: NDArray[np.float64]) -> str:
    """Differences, their sign in the lowest bit, one plane of bytes after another, deflated."""
    whole = np.rint(np.clip(values, MISSING + 1, -MISSING - 1))
    steps = np.diff(
        np.where(np.isfinite(values), whole, MISSING).astype("<i4"), prepend=np.int32(0)
    )
    planes = ((steps << 1) ^ (steps >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(packer.compress(planes.tobytes()) + packer.flush()).decode()
