"""Opens an input, picks its leads and brings them to millivolts."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records.channel_names import may_be_ecg
from embecg_lab.records.formats import open_source
from embecg_lab.records.heartbeat import CLEAR, typical_height
from embecg_lab.records.lead_choice import default_lead, find_lead, named_leads, with_beats
from embecg_lab.records.location import record_name
from embecg_lab.records.record import Record
from embecg_lab.records.scale import LEAST_MV, check_amplitude, to_millivolts, unit_flags
from embecg_lab.records.source import UNSTATED, Channel, ReadOptions, Samples, Source, quietly, warn
from embecg_lab.records.wrapping import unwrap

_HIGHEST_RATE = 1e6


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
            record = _default_record(source, opened, options)
        else:
            [record] = _records(source, opened, [find_lead(opened.channels, options.lead)], options)
        check_amplitude(source, record, options)
        return record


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
                main = _default_index(source, opened, options)
                indices = [main, *(index for index in indices if index != main)]
        else:
            indices = [find_lead(opened.channels, lead) for lead in leads]
        if len(set(indices)) < len(indices):
            raise InputError("a lead is named twice")
        records = _records(source, opened, indices, options) if indices else []
        for record in records:
            check_amplitude(source, record, options)
        return records


@contextmanager
def naming(source: str | Path) -> Iterator[None]:
    """Start each complaint with the input that it is about."""
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # which a damaged file's numbers cause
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


def _default_index(source: str | Path, opened: Source, options: ReadOptions) -> int:
    index = default_lead(opened, source, options.fs)
    if opened.channels[index].units == UNSTATED:  # its samples show it to be a voltage after all
        _ask_for_flags(opened, index, None, options)
    return index


def _default_record(source: str | Path, opened: Source, options: ReadOptions) -> Record:
    """The default lead, unless that is idle and another has the beats."""
    index = _default_index(source, opened, options)
    [record] = _records(source, opened, [index], options)
    others = [other for other in named_leads(opened.channels) if other != index]
    other, score = with_beats(opened, others if _is_idle(record) else [], options.fs)
    if score < CLEAR:
        return record
    with quietly():
        [livelier] = _records(source, opened, [other], options)
    if _is_idle(livelier):  # then it is the unit that is wrong
        return record
    warn(source, f"{record.lead} is idle: took {livelier.lead}; --lead takes another")
    return livelier


def _is_idle(record: Record) -> bool:
    return record.units == "mV" and typical_height(record.millivolts, record.fs) < LEAST_MV


def _ask_for_flags(opened: Source, index: int, units: str | None, options: ReadOptions) -> None:
    """Before a long file is read in vain."""
    lacking = {}
    if opened.channels[index].fs is None and not (options.fs or opened.timed):
        lacking["sampling rate"] = "--fs HZ"
    if not (units or options.units or options.counts_per_mv):
        [(channel, samples)] = opened.excerpts([index])
        lacking["unit"] = unit_flags(samples, channel.usual_fs(options.fs))
    if lacking:
        flags = " and ".join(lacking.values())
        raise InputError(f"it does not state its {' or '.join(lacking)}: give {flags}")


def _records(
    source: str | Path, opened: Source, indices: list[int], options: ReadOptions
) -> list[Record]:
    for index in indices:
        _ask_for_flags(opened, index, opened.channels[index].units, options)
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
    units, gain = to_millivolts(source, channel, samples, options)
    if units == "mV" and not gain and (extent := unwrap(samples, fs)):
        warn(source, f"{channel.name} wraps around in a range of {extent:.3g} mV: unwrapped it")
    return Record(record_name(source), channel.name, fs, samples, facts, gain, units)


def _rate(source: str | Path, channel: Channel, options: ReadOptions) -> float:
    fs = options.fs or channel.fs
    if fs is None:
        raise InputError("its time column does not tell the sampling rate: give --fs HZ")
    if not 0 < fs <= _HIGHEST_RATE:
        raise InputError(f"{fs:g} Hz is not a sampling rate: give --fs HZ")
    if channel.fs and not math.isclose(fs, channel.fs, rel_tol=0.005):
        warn(source, f"the file says {channel.fs:g} Hz; reading it at {fs:g} Hz, as --fs asks")
    return round(fs) if math.isclose(fs, round(fs), rel_tol=1e-9) else float(fs)
