"""What is being scored: a record's name in, its beats out."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from embecg_lab.beat_table import BeatTable
from embecg_lab.errors import InputError
from embecg_lab.evaluation.annotations import SUPRAVENTRICULAR, among
from embecg_lab.records import (
    ReadOptions,
    Record,
    lead_names,
    read_annotations,
    read_leads,
    read_record,
)
from embecg_lab.settings import Settings
from embecg_lab.targets import Target, open_target

Lead = int | str | None


@dataclass(frozen=True)
class Noise:
    """A noise record to mix in: on the noise stress test's schedule, or `throughout`."""

    source: Path
    snr_db: float
    throughout: bool = False

    def added_to(self, record: Record, path: Path, annotator: str) -> Record:
        from embecg_ref.noise_stress import add_noise, noisy_periods

        # Each lead has its own channel of noise, as far as they go round.
        channel = lead_names(path).index(record.lead) % max(1, len(lead_names(self.source)))
        noise = read_record(self.source, ReadOptions(channel))
        marks = read_annotations(path, annotator)
        ecg = record.millivolts.astype(float)
        periods = [(0, len(ecg))] if self.throughout else noisy_periods(len(ecg), record.fs)
        if not periods:
            raise InputError(f"{path}: it ends before the noise starts: use --noise-throughout")
        normal = marks.samples[among(marks, SUPRAVENTRICULAR)]
        try:
            mixed = add_noise(
                ecg,
                record.fs,
                normal,
                np.asarray(noise.millivolts, float),
                noise.fs,
                self.snr_db,
                periods,
            )
        except ValueError as error:
            raise InputError(f"{path}: {error}") from error
        return replace(record, millivolts=mixed)


@dataclass
class Analyser:
    """The pipeline on a target. To score other software, override `find`."""

    settings: Settings = field(default_factory=Settings)
    target: str | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    noise: Noise | None = None
    _opened: Target | None = field(default=None, init=False, repr=False, compare=False)

    def beats(
        self, path: Path, annotator: str, lead: Lead = None, modules: tuple[str, ...] = ()
    ) -> BeatTable:
        """Of `lead`, or the chosen one, with the fields of the analysis `modules`."""
        if lead is not None or self.reading.lead != "all":
            return self.find(self.read(path, annotator, lead), modules)
        leads = read_leads(path, None, self.reading)
        leads.sort(key=lambda record: record.lead != annotator)  # the first is the main one
        return self._beats([self._with_noise(one, path, annotator) for one in leads], modules)

    def read(self, path: Path, annotator: str, lead: Lead = None) -> Record:
        """One lead with its noise. Unless one is chosen, that of the annotator's name."""
        lead = self.reading.lead if lead is None else lead
        if lead is None and annotator in lead_names(path):
            lead = annotator
        return self._with_noise(
            read_record(path, replace(self.reading, lead=lead)), path, annotator
        )

    def find(self, record: Record, modules: tuple[str, ...] = ()) -> BeatTable:
        return self._beats([record], modules)

    def _beats(self, leads: list[Record], modules: tuple[str, ...]) -> BeatTable:
        from embecg_lab.analysis.all_leads import run_all_leads

        run = run_all_leads(leads, self.open(), self._settings_for(leads, modules))
        return leads[0].in_own_samples(run.beats)

    def open(self) -> Target:
        """The target, which stays open from record to record."""
        if self._opened is None:
            self._opened = open_target(self.target, self.settings)
        return self._opened

    def close(self) -> None:
        if self._opened:
            self._opened.close()
            self._opened = None

    def _with_noise(self, record: Record, path: Path, annotator: str) -> Record:
        return self.noise.added_to(record, path, annotator) if self.noise else record

    def _settings_for(self, leads: list[Record], modules: tuple[str, ...]) -> Settings:
        gain = next((lead.gain for lead in leads if lead.gain), self.settings.gain)
        return replace(self.settings, gain=gain, modules=(*self.settings.modules, *modules))
