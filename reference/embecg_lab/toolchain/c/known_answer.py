"""The exported library's self-test: a fixed signal, and a digest of all that comes of it.

These kernels are translated with the pipeline's. The answer is what CPython gives.
"""

from array import array

from embecg import Pipeline
from embecg._viper import ptr32

SECONDS = 12
BLOCK = 10
_BEAT_MS = 800
_OFFSET = -4_000_000  # an electrode's


def _triangle(ms: int, centre: int, half_width: int, height: int) -> int:
    inside = half_width - abs(ms - centre)
    return height * inside // half_width if inside > 0 else 0


def draw(block: ptr32, first: int, fs: int) -> int:
    """Triangles for P, QRS and T with a little noise, from sample number `first` on."""
    for i in range(BLOCK):
        n = first + i
        ms = 1000 * n // fs % _BEAT_MS
        waves = _triangle(ms, 160, 48, 3000) + _triangle(ms, 320, 40, 25000)
        block[i] = _OFFSET + waves + _triangle(ms, 576, 96, 6000) + (n * n % 8191 * 75 & 255)
    return BLOCK


def mix(digest: int, values: ptr32, count: int) -> int:
    for i in range(count):
        digest = (digest * 31 + (values[i] & 0xFFFFFF) + (values[i] >> 24)) & 0xFFFFFF
    return digest


def answer(pipeline: Pipeline) -> int:
    """As embecg_self_test() works it out."""
    block, display = (ptr32(array("i", [0] * BLOCK)) for _ in range(2))
    digest, fs = 0, pipeline.setup.fs
    for first in range(0, SECONDS * fs + BLOCK, BLOCK):
        if first < SECONDS * fs:
            draw(block, first, fs)
            pipeline.process(block, display=display)
            digest = mix(digest, display, BLOCK)
        else:
            pipeline.flush()
        while (row := pipeline.beats.pop()) is not None:
            digest = mix(digest, ptr32(row), len(row))
    return digest
