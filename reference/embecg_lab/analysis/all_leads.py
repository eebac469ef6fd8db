"""`--lead all`: every lead through a target, then one table of beats."""

from collections.abc import Iterable
from dataclasses import replace

from embecg_lab.errors import InputError
from embecg_lab.records import Record
from embecg_lab.settings import Settings
from embecg_lab.targets.reference import as_run, twin_pipeline
from embecg_lab.targets.target import Progress, Run, Target
from embecg_ref.combination.lead import Lead
from embecg_ref.combination.merging import combine_leads

__all__ = ["run_all_leads"]


def run_all_leads(
    records: Iterable[Record], target: Target, settings: Settings, progress: Progress | None = None
) -> Run:
    """As `target.run`, for the leads of one recording; `progress` counts every lead's samples."""
    signals = [record.signal(settings.gain) for record in records]
    if not signals:
        raise InputError("there is no lead to analyse")
    if len({(signal.fs, len(signal.counts)) for signal in signals}) > 1:
        raise InputError("leads of different rates or lengths cannot be combined: choose one lead")
    if len(signals) == 1:
        return target.run(signals[0], settings, progress=progress)
    leads = []
    for signal in signals:
        run = target.run(signal, replace(settings, modules=()), progress=progress)
        leads.append(Lead(signal.counts, run.beats, run.spans))
    return as_run(combine_leads(twin_pipeline(settings, signals[0].fs), leads), settings)
