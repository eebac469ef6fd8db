"""Runs the shipped kernels, compiled, so that a fit sees the very inputs that a board would."""

from array import array
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from embecg import Setup, registry
from embecg._slots import Layout
from embecg.beats import ABSENT, FIELDS
from embecg.inspection import Inside
from embecg_lab.beat_table import MARKS, BeatTable
from embecg_lab.evaluation.annotations import pair
from embecg_lab.settings import Settings
from embecg_lab.signal import Counts
from embecg_lab.targets.compiled import Compiled
from embecg_ref.setup import Floats
from recordings import Recording

_target = cache(Compiled)


class Detected(NamedTuple):
    recording: Recording
    beats: BeatTable
    symbols: np.ndarray  # of the true beat at each, or x
    rhythms: np.ndarray
    clean: Counts


def rhythm_at(rhythms: list[tuple[int, str]], r: Floats) -> np.ndarray:
    names = np.array(["N", *(name for _, name in rhythms)])
    return names[np.searchsorted([sample for sample, _ in rhythms], r, side="right")]


def detect(recording: Recording) -> Detected:
    signal, settings = recording.signal, Settings(mains=recording.mains)
    run = _target().run(signal, settings, capture=True)
    r = run.beats["r"].astype(int)
    theirs, ours = pair(recording.r, r, signal.fs)
    symbols = np.full(len(r), "x")
    symbols[ours] = recording.symbols[theirs]
    clean = run.signals["lowpass"][Inside(settings.pipeline(signal.fs)).clean_delay :]
    emptied = replace(signal, counts=signal.counts[:1].copy())  # to save memory
    rhythms, bare = rhythm_at(recording.rhythms, r), recording._replace(signal=emptied)
    return Detected(bare, run.beats, symbols, rhythms, clean.astype(np.int32))


def inputs_of(names: Sequence[str], found: Detected, layout: Layout) -> tuple[Floats, Floats]:
    """Runs the modules in turn. Gives each beat's inputs to the last one's network and its
    `p_match`."""
    beats, fs, at = found.beats, found.recording.signal.fs, layout.constants()
    words = slice(at["INPUTS"], at["INPUTS_END"])
    kinds = [registry.load("module", name) for name in names]
    fields = tuple(dict.fromkeys((*FIELDS, "p_match", *(f for one in kinds for f in one.FIELDS))))
    r = beats["r"].astype(int)
    rows = np.full((len(r), len(fields)), ABSENT, np.int32)
    for index, name in enumerate(fields):
        if name in beats:
            rows[:, index] = np.nan_to_num(beats[name] - r * (name in MARKS), nan=ABSENT)
    before = np.where(np.isfinite(beats["rr_ms"]), np.diff(r, prepend=0), 0)
    after = np.append(before[1:], 0)[: len(r)]

    # The whole signal is the history, so the ring's mask is opened wide.
    history = np.pad(found.clean, 2 * fs, mode="edge").astype(np.int32)
    setup: Any = Setup(fs)
    setup.history_mask = (1 << 30) - 1
    calls = np.column_stack([r + 2 * fs, before, after]).tolist()
    first, step, samples = rows.ctypes.data, rows.strides[0], history.ctypes.data
    for kind in kinds:
        module, seen = kind(setup, fields), array("i")
        kernel, state = _target().wrap(module.kernel), module.state
        address = state.buffer_info()[0]
        for index, call in enumerate(calls):
            kernel(address, samples, first + index * step, *call)
            seen += state[words]
    inputs = np.array(seen, np.float32).reshape(-1, at["INPUTS_LENGTH"]) / 4096
    p_match = rows[:, fields.index("p_match")]
    return inputs, np.where(p_match == ABSENT, np.nan, p_match)
