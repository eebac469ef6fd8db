"""A known-answer test: some MicroPython releases compile viper wrongly."""

from embecg import Pipeline
from embecg._viper import const, micropython, ptr32, words

FS = const(125)
_BLOCKS = const(6)  # of one beat each
_RR_SAMPLES = const(100)


@micropython.viper
def _draw_beat(block: ptr32, seed: int) -> int:
    """Triangles for P, QRS and T with noise, on a negative electrode offset."""
    for i in range(_RR_SAMPLES):
        seed = (seed * 75 + 74) & 0xFFFF
        x = (seed >> 8) - 4_000_000
        if i > 14 and i < 26:
            x += 500 * (i - 14 if i < 20 else 26 - i)
        elif i > 35 and i < 45:
            x += 5000 * (i - 35 if i < 40 else 45 - i)
        elif i > 60 and i < 84:
            x += 500 * (i - 60 if i < 72 else 84 - i)
        block[i] = x
    return seed


@micropython.viper
def _mix(digest: int, values: ptr32, count: int) -> int:
    for i in range(count):
        digest = (digest * 31 + (values[i] & 0xFFFFFF) + (values[i] >> 24)) & 0xFFFFFF
    return digest


def answer(pipeline: "Pipeline | None" = None) -> tuple[int, int]:
    """The beats that a new default pipeline finds in a fixed signal, and a digest of its output."""
    pipeline = pipeline or Pipeline(FS)
    block, display = words(_RR_SAMPLES), words(_RR_SAMPLES)
    seed = digest = beats = 0
    for _ in range(_BLOCKS):
        seed = _draw_beat(block, seed)
        pipeline.process(block, display=display)
        digest = _mix(digest, display, _RR_SAMPLES)
    pipeline.flush()
    while (row := pipeline.beats.pop()) is not None:
        digest = _mix(digest, ptr32(row), len(row))
        beats += 1
    return beats, digest


def check_library(pipeline: "Pipeline | None" = None) -> None:
    """Hold this interpreter to what CPython answered when the firmware was built."""
    from embecg_board._built import ANSWER  # type: ignore[import-not-found, unused-ignore]

    found = answer(pipeline)
    if found != ANSWER:
        raise RuntimeError(f"self-test failed, {found} is not {ANSWER}: run embecg flash again")
