"""`--lead all`: every lead through a target, then one table of beats."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from embecg_lab.errors import InputError
from embecg_lab.records import Record
from embecg_lab.records.rails import railed_stretches
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal, Span, runs_of
from embecg_lab.targets.reference import as_run, twin_pipeline
from embecg_lab.targets.target import Progress, Run, Target
from embecg_ref.combination.lead import Lead
from embecg_ref.combination.merging import combine_leads

__all__ = ["run_all_leads"]


def run_all_leads(
    records: Iterable[Record], target: Target, settings: Settings, progress: Progress | None = None
) -> Run:
    """As `target.run`, for the leads of one recording; `progress` counts every lead's samples."""
    records = list(records)
    signals = [record.signal(settings.gain) for record in records]
    if not signals:
        raise InputError("there is no lead to analyse")
    if len({(signal.fs, len(signal.counts)) for signal in signals}) > 1:
        raise InputError("leads of different rates or lengths cannot be combined: choose one lead")
    if len(signals) == 1:
        return _run(records[0], signals[0], target, settings, progress)
    leads = []
    heard: list[int] = []
    for record, signal in zip(records, signals, strict=True):
        run = _run(record, signal, target, replace(settings, modules=()), progress)
        leads.append(Lead(signal.counts, run.beats, run.spans))
        heard += filter(None, [run.mains_found])
    combined = as_run(combine_leads(twin_pipeline(settings, signals[0].fs), leads), settings)
    # Hum that is left in any lead matters more than hum that is taken out of the others.
    return replace(
        combined, mains_found=min(heard, key=lambda hz: hz == settings.mains, default=None)
    )


def _run(
    record: Record, signal: Signal, target: Target, settings: Settings, progress: Progress | None
) -> Run:
    """The pipeline knows only the ADS1292's rails. Another converter's are gaps to it."""
    rails = [] if record.gain else railed_stretches(record.millivolts, record.fs)
    if not rails:
        return target.run(signal, settings, progress=progress)
    railed, missing = np.zeros((2, len(signal.counts)), dtype=bool)
    for start, stop in np.rint(np.array(rails) * signal.fs / record.fs).astype(int):
        railed[start:stop] = True
    for start, stop in signal.gaps:
        missing[start:stop] = True
    for start, stop in runs_of(~(railed | missing)):  # too short to find a beat in
        if stop - start < signal.fs / 2 and railed[max(0, start - 1) : stop + 1].any():
            railed[start:stop] = True
    run = target.run(replace(signal, gaps=runs_of(railed | missing)), settings, progress=progress)
    spans = [span for span in run.spans if span.kind != "gap"]
    spans += [Span(*gap, "gap") for gap in signal.gaps]
    spans += [Span(*rail, "railed") for rail in runs_of(railed & ~missing)]
    return replace(run, spans=sorted(spans))
