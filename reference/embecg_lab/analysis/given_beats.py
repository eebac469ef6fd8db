"""Runs the board's modules on beats that the pipeline did not find itself."""

import inspect
import io
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from embecg import registry
from embecg.beats import ABSENT, FIELDS
from embecg_lab.analysis import rhythm_replay
from embecg_lab.beat_table import BeatTable
from embecg_lab.records import Annotations, Record
from embecg_lab.settings import Settings, create_twin
from embecg_lab.signal import Span
from embecg_lab.targets.cpython import CPython
from embecg_lab.targets.integer import beat_table
from embecg_lab.targets.micropython import MicroPython
from embecg_lab.targets.reference import Reference, twin_pipeline
from embecg_lab.targets.target import Target
from embecg_ref.analysis.given_beats import measure_at, with_labels
from embecg_ref.analysis.module import Event
from embecg_ref.analysis.rhythm import Rhythm
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import hold_through

_FROM_INTERVALS = ("nn", "hrv", "af", "af-markov")
_LONGEST_INTERVAL_S = 10
_SPAN_STARTS = {"[": "flutter", "gap": "gap", "railed": "railed", "flat": "flat", "noise": "noise"}


def annotated_spans(marks: Annotations) -> list[Span]:
    """Ventricular flutter, and the unusable spans of embecg's own annotations."""
    spans, opened = [], {}
    for sample, symbol, note in zip(
        marks.samples.tolist(), marks.symbols, marks.notes, strict=True
    ):
        key = note if symbol == "~" else symbol
        ended = "flutter" if symbol == "]" else key.removeprefix("end of ")
        if key in _SPAN_STARTS:
            opened[_SPAN_STARTS[key]] = sample
        elif ended in opened:
            spans.append(Span(opened.pop(ended), sample, ended))
    end = int(marks.samples.max(initial=0)) + 1
    return sorted([*spans, *(Span(start, end, kind) for kind, start in opened.items())])


def linked(
    r: Floats, fs: float, spans: Sequence[Span], longest_s: float = _LONGEST_INTERVAL_S
) -> NDArray[np.bool_]:
    """Whether each beat follows on from the last, with nothing unusable between."""
    follows = np.diff(r, prepend=np.nan) <= longest_s * fs
    for start, stop, _ in spans:
        follows[np.searchsorted(r, start) : np.searchsorted(r, stop) + 1] = False
    return follows


def with_signal(
    record: Record, r: Floats, labels: Floats, spans: Sequence[Span], settings: Settings
) -> tuple[BeatTable, list[Event]]:
    """By the float twins, as the integer pipeline takes no beats but its own."""
    signal = record.signal(settings.gain)
    counts = signal.counts.astype(float)
    hold_through(counts, signal.gaps)
    times = np.minimum(np.rint(r * signal.fs / record.fs), len(counts) - 1).astype(int).tolist()
    pipeline = with_labels(twin_pipeline(settings, signal.fs), labels.tolist())
    events: list[Event] = []
    rows = measure_at(pipeline, counts, times, linked(r, record.fs, spans).tolist(), events)
    table = record.in_own_samples(_columns(rows, _fields(list(settings.module_choices()))))
    events.sort(key=lambda event: event.order)
    return table | {"r": r}, record.events_in_own_samples(events)


def events_without_signal(
    beats: BeatTable, fs: float, spans: Sequence[Span], settings: Settings
) -> list[Event]:
    """By the twin. Any long interval without a span is taken for a pause."""
    if not (choice := settings.module_choices().get("rhythm")):
        return []
    unbroken = linked(beats["r"], fs, spans, np.inf)
    rhythm: Rhythm = create_twin("module", choice, Setup())
    return rhythm.of_beats(beats["r"], beats["label"], unbroken, fs)


def without_signal(
    r: Floats, labels: Floats, fs: float, spans: Sequence[Span], modules: Sequence[str], on: Target
) -> tuple[BeatTable, str]:
    """The table, and the name of the target that made it: a board's place is taken by cpython."""
    names = [name for name in registry.with_needs(modules) if name in _FROM_INTERVALS]
    rate = int(fs) if fs == int(fs) and 100 <= fs <= 1000 else 1000
    seconds = np.where(linked(r, fs, spans), np.diff(r, prepend=0) / fs, np.nan)
    before = np.nan_to_num(np.rint(seconds * rate)).astype(int)
    table = {name: np.full(len(r), np.nan) for name in _fields([*names, "atrial"])}
    table |= {"label": labels, "rr_ms": 1000 * seconds, "heart_rate": 60 / seconds}
    table["quality"][:] = 100
    if isinstance(on, Reference):
        table = _by_twins(table, before, rate, names)
    else:
        table = _by_board_code(table, before, rate, names, on)
    del table["p_match"]
    ran_on = on.name if isinstance(on, Reference | MicroPython | CPython) else "cpython"
    return table | {"r": r}, ran_on


def _fields(modules: Sequence[str]) -> tuple[str, ...]:
    return FIELDS + tuple(one for name in modules for one in registry.load("module", name).FIELDS)


def _columns(rows: Sequence[dict[str, float]], fields: Sequence[str]) -> BeatTable:
    return {name: np.array([row.get(name, np.nan) for row in rows], float) for name in fields}


def _by_twins(table: BeatTable, before: NDArray[np.int_], fs: int, names: list[str]) -> BeatTable:
    twins = [create_twin("module", name, Setup(fs)) for name in names]
    rows = []
    for label, rr, samples in zip(table["label"], table["rr_ms"], before.tolist(), strict=True):
        timing = {"rr_ms": rr, "heart_rate": 60_000 / rr} if samples else {}
        rows.append({"label": label, "quality": 100} | timing)
        for twin in twins:
            twin.measure(np.empty(0), rows[-1], 0, samples, 0)
    return _columns(rows, list(table))


def _by_board_code(
    table: BeatTable, before: NDArray[np.int_], fs: int, names: list[str], on: Target
) -> BeatTable:
    fields = tuple(table)
    rows = np.empty((len(before), len(fields) + 1), np.int32)
    for index, column in enumerate((*table.values(), before)):
        rows[:, index] = np.where(np.isnan(column), ABSENT, np.floor(column + 0.5))
    if isinstance(on, MicroPython):
        rows.tofile(on.folder / "input")
        written = on.execute(
            f"{inspect.getsource(rhythm_replay)}\n"
            "with open('input', 'rb') as source, open(1, 'wb') as output:\n"
            f"    replay_rows({fs}, {names!r}, {fields!r}, source, output)"
        )
    else:
        output, wrap = io.BytesIO(), on.wrap if isinstance(on, CPython) else None
        rhythm_replay.replay_rows(fs, names, fields, io.BytesIO(rows.tobytes()), output, wrap)
        written = output.getvalue()
    return beat_table(np.frombuffer(written, np.int32).reshape(rows.shape)[:, :-1], fields)
