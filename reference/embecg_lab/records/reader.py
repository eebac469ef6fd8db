"""Opens an input, picks its leads and brings them to millivolts."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import (
    MILLIVOLTS_PER,
    default_lead,
    find_lead,
    may_be_ecg,
    unit_named,
)
from embecg_lab.records.formats import open_source
from embecg_lab.records.location import record_name
from embecg_lab.records.record import Record
from embecg_lab.records.source import BLOCK, Channel, ReadOptions, Samples, Source, warn
from embecg_ref.setup import Setup

_PLAUSIBLE_MV = (0.03, 20)  # from peak to peak in a typical two seconds
_HIGHEST_RATE = 1e6
_HALF = 2**23


def lead_names(source: str | Path, options: ReadOptions | None = None) -> list[str]:
    """Every signal, in the order that `--lead` counts them."""
    with naming(source):
        return [channel.name for channel in open_source(source, options or ReadOptions()).channels]


def read_record(source: str | Path, options: ReadOptions | None = None) -> Record:
    """The lead that `options` names, or the one that is most clearly an ECG."""
    options = options or ReadOptions()
    with naming(source):
        opened = _open(source, options)
        if options.lead is None:
            index = default_lead(opened, source)
        else:
            index = find_lead(opened.channels, options.lead)
        return _records(source, opened, [index], options)[0]


def read_leads(
    source: str | Path,
    leads: Sequence[int | str] | None = None,
    options: ReadOptions | None = None,
) -> list[Record]:
    """Several leads in one pass over the file; by default all that may be an ECG.

    Those come in the file's order, but with `ReadOptions(lead="all")` the default lead is first.
    """
    options = options or ReadOptions()
    with naming(source):
        opened = _open(source, options)
        if leads is None:
            indices = [i for i, channel in enumerate(opened.channels) if may_be_ecg(channel)]
            if options.lead == "all":
                main = default_lead(opened, source)
                indices = [main, *(index for index in indices if index != main)]
        else:
            indices = [find_lead(opened.channels, lead) for lead in leads]
        if len(set(indices)) < len(indices):
            raise InputError("a lead is named twice")
        return _records(source, opened, indices, options) if indices else []


@contextmanager
def naming(source: str | Path) -> Iterator[None]:
    """Start each complaint with the input that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    except OSError as error:
        raise InputError(f"{source}: {error.strerror or error}") from error
    except MemoryError as error:
        raise InputError(f"{source}: it does not fit in memory") from error


def _open(source: str | Path, options: ReadOptions) -> Source:
    opened = open_source(source, options)
    if not opened.channels:
        raise InputError("it holds no signal")
    return opened


def _records(
    source: str | Path, opened: Source, indices: list[int], options: ReadOptions
) -> list[Record]:
    for index in indices:  # before a long file is read in vain
        channel, lacking = opened.channels[index], {}
        if channel.fs is None and not (options.fs or opened.timed):
            lacking["sampling rate"] = "--fs HZ"
        if not (channel.units or options.units or options.counts_per_mv):
            lacking["unit"] = "--units mV, uV, V or counts"
        if lacking:
            flags = " and ".join(lacking.values())
            raise InputError(f"it does not state its {' or '.join(lacking)}: give {flags}")
    with np.errstate(over="ignore", invalid="ignore"):
        return [
            _record(source, channel, samples, dict(opened.facts), options)
            for channel, samples in opened.load(indices)
        ]


def _record(
    source: str | Path,
    channel: Channel,
    samples: Samples,
    facts: dict[str, str],
    options: ReadOptions,
) -> Record:
    if not len(samples):
        raise InputError("it holds no samples")
    fs = _rate(source, channel, options)
    stated = unit_named(channel.units)
    unit = unit_named(options.units) if options.units else stated
    if options.units and not unit:
        raise InputError(f"{options.units} is not a unit: give --units mV, uV, V or counts")
    if stated and unit != stated:
        warn(source, f"the file says {stated}; reading it as {unit}, as --units asks")
    gain = channel.gain
    if options.counts_per_mv:
        scale = 1 / options.counts_per_mv
    elif unit == "counts":
        gain = gain or options.gain
        _make_signed(samples)
        scale = 1 / Setup(gain=gain).counts(1000)
    elif unit:
        scale = MILLIVOLTS_PER[unit]
    else:
        return Record(
            record_name(source), channel.name, fs, samples, facts, None, channel.units or ""
        )
    for start in range(0, len(samples), BLOCK):
        part = samples[start : start + BLOCK]
        if scale != 1:
            part[:] = part.astype(float) * scale
        part[np.isinf(part)] = np.nan
    record = Record(record_name(source), channel.name, fs, samples, facts, gain)
    _check_amplitude(source, record)
    return record


def _make_signed(counts: Samples) -> None:
    """24-bit counts written unsigned: in two's complement, or else centred on half the range."""
    lowest, highest = np.fmin.reduce(counts), np.fmax.reduce(counts)
    if not (lowest < -_HALF or highest >= _HALF):
        return
    if lowest < 0 or highest >= 2 * _HALF:
        extreme = lowest if -lowest > highest else highest
        raise InputError(
            f"{extreme:.0f} is no 24-bit count: check --units, or give --counts-per-mv"
        )
    some = counts[:BLOCK]
    some = some[np.abs(some - _HALF + 0.5) > 1]  # the two rails are neighbours in either code
    crossings = np.abs(np.diff(some))[np.diff(some >= _HALF)]
    if len(crossings) and np.median(crossings) < _HALF:
        counts -= _HALF
    else:
        np.subtract(counts, 2 * _HALF, out=counts, where=counts >= _HALF)


def _rate(source: str | Path, channel: Channel, options: ReadOptions) -> float:
    fs = options.fs or channel.fs
    if fs is None:
        raise InputError("its time column does not tell the sampling rate: give --fs HZ")
    if not 0 < fs <= _HIGHEST_RATE:
        raise InputError(f"{fs:g} Hz is not a sampling rate: give --fs HZ")
    if channel.fs and not math.isclose(fs, channel.fs, rel_tol=0.005):
        warn(source, f"the file says {channel.fs:g} Hz; reading it at {fs:g} Hz, as --fs asks")
    return round(fs) if math.isclose(fs, round(fs), rel_tol=1e-9) else float(fs)


def _check_amplitude(source: str | Path, record: Record) -> None:
    samples = record.millivolts
    width = min(len(samples), math.ceil(2 * record.fs))
    windows = samples[: len(samples) // width * width].reshape(-1, width)
    windows = windows[:: len(windows) // 200 + 1]
    heights = np.fmax.reduce(windows, axis=1) - np.fmin.reduce(windows, axis=1)
    heights = heights[heights > 0]
    if not len(heights):
        return  # flat or missing, which the pipeline reports as spans
    height = float(np.median(heights))
    if not _PLAUSIBLE_MV[0] <= height <= _PLAUSIBLE_MV[1]:
        warn(
            source,
            f"{record.lead} spans {height:.3g} mV, an implausible amplitude for an ECG; "
            "check --units, or give --counts-per-mv",
        )
