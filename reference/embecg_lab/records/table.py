"""Columns of numbers, from text or from arrays, as channels with a rate."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import is_ecg_name, may_be_ecg
from embecg_lab.records.column_names import SECONDS_PER, is_counter_name, is_time_name
from embecg_lab.records.record import LOWEST_RATE
from embecg_lab.records.source import EXCERPT, UNSTATED, Channel, ReadOptions, Samples, Source, warn
from embecg_lab.records.timing import Timing, counted_skips, placed, timing_of, whole_rate
from embecg_ref.setup import Floats

_FASTEST = 8200  # Hz; with LOWEST_RATE less than 1000 apart, so one unit of time fits at most
_WRAPS = {"clock": (60, 3600, 43200, 86400), "counter": (16, 256, 2**16), "time": (2**30, 2**32)}


class Column(NamedTuple):
    name: str  # "" if it has none
    unit: str | None
    head: Floats  # its first values
    clock: bool = False  # written as hours and minutes, and given here in seconds
    stated: Channel | None = None  # by a recorder whose layout is known


@dataclass(frozen=True)
class Table:
    """`blocks(columns, timed)` yields those columns side by side, some rows at a time.

    With `timed`, the last of them places the rows in time.
    """

    path: Path
    columns: list[Column]
    blocks: Callable[[list[int], bool], Iterator[Floats]]
    fs: float | None = None
    unit: str | None = None  # of the columns that name none
    facts: dict[str, str] = field(default_factory=dict)


def open_table(table: Table, options: ReadOptions) -> Source:
    kinds = [_kind(column, len(table.columns) == 1) for column in table.columns]
    signals = [index for index, kind in enumerate(kinds) if kind == "signal"]
    time = next((kinds.index(kind) for kind in ("time", "clock", "counter") if kind in kinds), None)
    channels = [_channel(table, table.columns[i], number) for number, i in enumerate(signals)]

    # A recorder's own counter wraps. It tells a lost row from a late one, as arrival cannot.
    counters = [i for i, kind in enumerate(kinds) if kind == "counter" and i != time]
    witness = [i for i in counters if _wrap_of(table.columns[i].head) >= 128][:1]

    def load(indices: Sequence[int], rows: float = math.inf) -> list[tuple[Channel, Samples]]:
        chosen = [signals[index] for index in indices] + witness
        kind = "" if time is None else kinds[time]
        leads, steps, untimed = _collect(table, chosen, time, kind, rows)
        counts = leads.pop() if witness else None
        fs, timing = table.fs, timing_of(steps)
        del steps
        if time is not None and timing:
            fs = _rate(table, table.columns[time], kind, timing, options)
            skips = timing.skips
            if counts is not None and timing.on_arrival:
                skips = counted_skips(counts, _wrap_of(table.columns[witness[0]].head), skips)
            if repeats := sum(count < 0 for count in skips.values()):
                warn(table.path, f"left out {repeats} rows that repeat the time before")
            skips = skips | ({0: untimed} if untimed else {})
            leads = [placed(lead, skips) for lead in leads]
        return [(channels[i]._replace(fs=fs), lead) for i, lead in zip(indices, leads, strict=True)]

    timed = time is not None and kinds[time] != "counter"
    return Source(channels, load, table.facts, timed=timed, load_start=partial(load, rows=EXCERPT))


def _kind(column: Column, alone: bool) -> str:
    if column.clock:
        return "clock"
    if is_time_name(column.name, column.unit) and column.unit in (None, *SECONDS_PER):
        return "counter" if column.unit is None and _counts_rows(column.head) else "time"
    if alone or is_ecg_name(column.name) or column.unit not in (None, *SECONDS_PER):
        return "signal"
    if _counts_rows(column.head):
        return "counter" if column.unit is None else "time"
    steps = np.diff(column.head[np.isfinite(column.head)])
    if not len(steps) or (steps < 0).mean() > 0.002 or (steps > 0).mean() < 0.05:
        return "signal"
    if is_counter_name(column.name):
        return "counter"
    return "time" if column.unit or not column.name or (steps > 0).all() else "signal"


def _counts_rows(head: Floats) -> bool:
    steps = np.diff(head[np.isfinite(head)])
    return len(steps) > 0 and bool((steps == 1).mean() > 0.9)


def _wrap_of(head: Floats) -> int:
    """The count at which a counter is seen to begin again at 0, or 0."""
    highest = np.fmax.reduce(head, initial=0)
    wraps = ((head[:-1] == highest) & (head[1:] == 0)).sum()
    return int(highest) + 1 if wraps > 1 and 2 < highest < 2**16 else 0


def _channel(table: Table, column: Column, number: int) -> Channel:
    if column.stated:
        return column.stated._replace(fs=table.fs)
    channel = Channel(column.name or f"column {number}", column.unit, table.fs)
    if column.unit:
        return channel
    return channel._replace(units=table.unit if may_be_ecg(channel) else UNSTATED)


def _collect(
    table: Table, chosen: list[int], time: int | None, kind: str, rows: float
) -> tuple[list[Samples], Samples, int]:
    """The leads, the steps of time between their rows, and the rows at the start without one."""
    # A bytearray grows in place, where joining the blocks would double the memory.
    leads, steps = [bytearray() for _ in chosen], bytearray()
    last: Floats = np.empty(0)
    untimed = 0
    wrap = _wrap_of(table.columns[time].head) if time is not None and kind == "counter" else 0
    for block in table.blocks(chosen if time is None else [*chosen, time], time is not None):
        if time is not None:
            timed = np.isfinite(block[:, -1])
            if not len(last):
                untimed += int(timed.argmax()) if timed.any() else len(timed)
            times, block = np.concatenate([last, block[timed, -1]]), block[timed, :-1]
            steps += _steps(times, kind, wrap, len(steps) // 4).astype(np.float32).tobytes()
            last = times[-1:]
        # Negative counts printed as 32-bit unsigned, which float32 could not tell apart.
        block = np.where((block >= 2**32 - 2**23) & (block < 2**32), block - 2**32, block)
        block[np.isinf(block)] = np.nan
        for lead, column in zip(leads, block.T, strict=True):
            lead += column.astype(np.float32).tobytes()
        if len(leads[0]) >= 4 * rows:
            break
    samples = [np.frombuffer(lead, np.float32) for lead in leads]
    return samples, np.frombuffer(steps, np.float32), untimed


def _steps(times: Floats, kind: str, seen_wrap: int, first_row: int) -> Floats:
    steps = np.diff(times)
    if seen_wrap and np.max(times, initial=0) < seen_wrap:
        return steps % seen_wrap
    back = np.flatnonzero(steps < 0)
    for wrap in _WRAPS[kind]:
        longest = wrap / 2 if kind == "counter" else min(wrap / 60, 1e7)
        fits = (times[back] < wrap + 3600 * (wrap == 43200)) & (steps[back] + wrap < longest)
        fits &= steps[back] + wrap >= 0
        steps[back[fits]] += wrap
        back = back[~fits]
    if len(steps) and steps.max() > 1e30:
        raise InputError(
            f"the time in row {first_row + steps.argmax() + 2} of the samples is no time"
        )
    return steps


def _rate(
    table: Table, column: Column, kind: str, timing: Timing, options: ReadOptions
) -> float | None:
    if kind == "counter":
        return table.fs
    unit = "s" if column.clock else column.unit
    given = options.fs or table.fs
    if unit is None:
        units = [
            u
            for u in ("s", "ms", "us", "ns")
            if LOWEST_RATE <= whole_rate(timing, SECONDS_PER[u]) <= _FASTEST
        ]
        if not units:
            return table.fs
        unit = units[0]
        if unit != "s" and not given:
            warn(table.path, f"the time column names no unit: took {unit}; else give --fs")
    fs = whole_rate(timing, SECONDS_PER[unit])
    if given and math.isclose(fs, given, rel_tol=max(timing.doubt, 0.005)):
        return given
    if timing.doubt > 0.05:
        return table.fs
    if table.fs and not options.fs:
        raise InputError(f"the title says {table.fs:g} Hz and the time column {fs:g} Hz: give --fs")
    return fs
