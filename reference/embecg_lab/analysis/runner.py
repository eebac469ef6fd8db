"""From an input to its Analysis."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from embecg_lab.analysis import given_beats
from embecg_lab.analysis.all_leads import run_all_leads
from embecg_lab.analysis.modules import MODULES, Findings, ModuleChoice, attribute, chosen
from embecg_lab.analysis.result import Analysis
from embecg_lab.errors import InputError, TargetError
from embecg_lab.hum import listen, needs_fixed_mains, warn_of_hum
from embecg_lab.records import (
    ReadOptions,
    Record,
    lead_names,
    read_annotations,
    read_leads,
    read_record,
)
from embecg_lab.records.channel_names import is_ecg_name
from embecg_lab.records.location import record_name
from embecg_lab.records.source import quietly
from embecg_lab.settings import Settings
from embecg_lab.signal import Span, runs_of
from embecg_lab.targets import Target, open_target
from embecg_lab.targets.target import Progress
from embecg_ref.analysis.given_beats import judge_intervals
from embecg_ref.analysis.module import Event
from embecg_ref.analysis.rhythm.withdrawal import spans_left, withdrawn
from embecg_ref.analysis.series import TooLittleData

ProgressBar = Callable[[str, int], AbstractContextManager[Progress | None]]
"""Takes a record's name and how many samples are to come."""

_log = logging.getLogger("embecg.analysis")
_MOST_SAMPLES_UNASKED = 10_000_000  # of all leads together


def analyze(
    source: str | Path | Record | Sequence[Record],
    *,
    modules: Iterable[ModuleChoice] | None = None,
    reading: ReadOptions | None = None,
    settings: Settings | None = None,
    target: Target | str | None = None,
    beats_from: str | None = None,
    progress_bar: ProgressBar | None = None,
) -> Analysis:
    """Find the beats of a recording, and run the analysis modules on them.

    Args:
        source: a file, a record, or the leads of one recording. Of several leads the first is
            analysed, unless `reading.lead` is "all".
        modules: by default those of `embecg analyze`.
        reading: what a file does not say, or says wrongly.
        settings: the pipeline's.
        target: an open one or a name; by default the fastest at hand.
        beats_from: a WFDB annotator whose beats and labels are taken instead. The record then
            needs no signal.
        progress_bar: follows the samples through the pipeline.
    """
    reading = reading or ReadOptions()
    names, board = chosen(modules, settings)
    settings = replace(settings or Settings(), modules=board)
    with _opened(target, settings) as opened:
        if beats_from is None:
            leads = _read(source, reading)
            settings = replace(settings, gain=leads[0].gain or settings.gain)
            used = leads if reading.lead == "all" else leads[:1]
            analysis, events = _detect(used, settings, opened, progress_bar)
        elif isinstance(source, str | Path):
            analysis, events, leads = _annotated(source, beats_from, reading, settings, opened)
        else:
            raise InputError("beats_from needs the name of a record")
    if analysis.failed:
        analysis.failed = dict.fromkeys(names, analysis.failed["board"])
        return analysis

    def other_leads() -> list[Record]:
        if isinstance(source, str | Path) and len(leads) == 1:
            return _other_leads(source, leads[0], reading, asked=modules is not None)
        return leads[1:]

    main = leads[0] if leads else None
    analysis.beats = withdrawn(analysis.beats, events)
    analysis.spans = [Span(*span) for span in spans_left(analysis.spans, events)]
    findings = Findings(analysis.beats, analysis.fs, settings, main, other_leads, events=events)
    return _report(analysis, names, findings)


def analyze_intervals(
    rr_ms: ArrayLike,
    labels: Iterable[str] | None = None,
    *,
    modules: Iterable[ModuleChoice] | None = None,
    target: Target | str | None = None,
    name: str = "intervals",
    settings: Settings | None = None,
) -> Analysis:
    """As `analyze`, on beats at time 0 and at the end of each interval. A sample is 1 ms.

    Args:
        rr_ms: the intervals.
        labels: N, S, V or Q for the beat that ends each. Without them, a premature beat is
            labelled S, and an interval long enough to hide a beat becomes a gap.
        modules, target: as for `analyze`.
        name: of the record, in the result.
        settings: only the modules' options count.
    """
    rr = np.asarray(rr_ms, dtype=float)
    if rr.ndim != 1 or not rr.size or not np.all((rr >= 1) & (rr < 1e9)):
        raise InputError(f"{name}: RR intervals must be a list of numbers of at least 1 ms")
    if not 150 <= np.median(rr) <= 3000:
        raise InputError(f"{name}: a median of {np.median(rr):g} ms is no RR interval")
    r = np.concatenate([[0], np.cumsum(rr)])
    spans = []
    if labels is None:
        premature, missed = judge_intervals(rr)
        labels = np.where(premature, "S", "N").tolist()
        spans = [Span(int(r[k]) + 1, int(r[k + 1]), "gap") for k in np.flatnonzero(missed)]
    letters = ["N", *labels]
    if len(letters) != len(r) or not set(letters) <= set("NSVQ"):
        raise InputError(f"{name}: there must be one label for each interval: N, S, V or Q")
    names, board = chosen(modules, settings)
    settings = Settings(modules=board)
    on_board = list(settings.module_choices())
    codes = np.array([ord(letter) for letter in letters], dtype=float)
    with _opened(target, Settings()) as opened, _timed(name, _on_board(settings)):
        beats, ran_on = given_beats.without_signal(r, codes, 1000, spans, on_board, opened)
    analysis = Analysis(
        name, [], 1000, int(r[-1]) + 1, ran_on, beats, spans, beats_from="intervals"
    )
    events = given_beats.events_without_signal(beats, 1000, spans, settings)
    _report(analysis, names, Findings(beats, 1000, Settings(), events=events))
    analysis.beats = beats | {"r": np.rint(r)}
    return analysis


def _opened(target: Target | str | None, settings: Settings) -> AbstractContextManager[Target]:
    return nullcontext(target) if isinstance(target, Target) else open_target(target, settings)


@contextmanager
def _timed(record: str, step: str) -> Iterator[None]:
    start = time.perf_counter()
    try:
        yield
    finally:
        _log.info("%s: %7.3f s  %s", record, time.perf_counter() - start, step)


def _on_board(settings: Settings) -> str:
    return f"beats, with the board's modules: {', '.join(settings.module_choices()) or 'none'}"


def _read(source: str | Path | Record | Sequence[Record], reading: ReadOptions) -> list[Record]:
    if isinstance(source, str | Path):
        every = reading.lead == "all"
        return read_leads(source, None, reading) if every else [read_record(source, reading)]
    leads = [source] if isinstance(source, Record) else list(source)
    if not leads:
        raise InputError("there is no lead to analyse")
    return leads


def _other_leads(
    source: str | Path, main: Record, reading: ReadOptions, asked: bool
) -> list[Record]:
    length = len(main.millivolts)
    too_long = TooLittleData("reads further leads of so long a record only if named in --modules")
    if not asked and 2 * length > _MOST_SAMPLES_UNASKED:
        raise too_long
    try:
        names = lead_names(source, reading)
        others = [k for k, name in enumerate(names) if name != main.lead and is_ecg_name(name)]
        if not asked and (len(others) + 1) * length > _MOST_SAMPLES_UNASKED:
            raise too_long
        with quietly():  # the main lead has drawn the file's warnings
            leads = read_leads(source, others, reading) if others else []
        return [lead for lead in leads if lead.units == "mV"]
    except InputError as error:
        raise TooLittleData(f"cannot read the other leads: {error}") from error


def _detect(
    leads: list[Record], settings: Settings, target: Target, progress_bar: ProgressBar | None
) -> tuple[Analysis, list[Event]]:
    main, failed = leads[0], {}
    samples = round(len(leads) * len(main.millivolts) * main.pipeline_fs / main.fs)
    bar = progress_bar(main.name, samples) if progress_bar else nullcontext()
    with _timed(main.name, _on_board(settings)), bar as progress:
        try:
            run = run_all_leads(leads, target, settings, progress)
        except (TargetError, ArithmeticError, LookupError) as error:
            if not settings.modules:
                raise
            run = run_all_leads(leads, target, replace(settings, modules=()))
            failed = {"board": f"the board's modules failed: {error}"}
    beats, spans = main.in_own_samples(run.beats), main.spans_in_own_samples(run.spans)
    about = main.name, [lead.lead for lead in leads], main.fs, len(main.millivolts), target.name
    mains = listen(main, settings) if needs_fixed_mains(settings) else run.mains_found
    warn_of_hum(main, settings, mains)
    analysis = Analysis(*about, beats, spans, main.facts, failed=failed, mains=mains)
    return analysis, main.events_in_own_samples(run.events)


def _annotated(
    source: str | Path, annotator: str, reading: ReadOptions, settings: Settings, target: Target
) -> tuple[Analysis, list[Event], list[Record]]:
    name, marks = record_name(source), read_annotations(source, annotator)
    given = marks.beats()
    r, rows = np.unique(given["r"], return_index=True)
    labels, spans = given["label"][rows], given_beats.annotated_spans(marks)
    try:
        leads = _read(source, reading)
    except InputError as error:
        if reading.lead is not None:
            raise
        _log.info("%s: going on without a signal: %s", name, error)
        leads = []
    fs = reading.fs or marks.fs
    with _timed(name, _on_board(settings)):
        if not leads:
            on_board = list(settings.module_choices())
            beats, ran_on = given_beats.without_signal(r, labels, fs, spans, on_board, target)
            events = given_beats.events_without_signal(beats, fs, spans, settings)
            end = int(marks.samples.max(initial=-1)) + 1
            return (
                Analysis(name, [], fs, end, ran_on, beats, spans, beats_from=annotator),
                events,
                [],
            )
        main = leads[0]
        length, scale = len(main.millivolts), main.fs / fs
        r = np.rint(r * scale)
        spans = [Span(round(a * scale), round(b * scale), kind) for a, b, kind in spans]
        spans = sorted([*spans, *(Span(*gap, "gap") for gap in runs_of(np.isnan(main.millivolts)))])
        r, labels = r[r < length], labels[r < length]
        beats, events = given_beats.with_signal(main, r, labels, spans, settings)
    about = name, [main.lead], main.fs, length, "reference"
    return Analysis(*about, beats, spans, main.facts, annotator), events, leads


def _report(analysis: Analysis, names: Sequence[str], findings: Findings) -> Analysis:
    findings.samples, findings.spans = analysis.samples, analysis.spans
    for name in names:
        module = MODULES[name]
        try:
            if module.needs_signal and not findings.main:
                raise TooLittleData("needs the signal")
            with _timed(analysis.record, name):
                setattr(analysis, attribute(name), module.result(findings))
        except TooLittleData as reason:
            _log.info("%s: no %s: it %s", analysis.record, name, reason)
            analysis.skipped[name] = str(reason)
        except Exception as error:  # whatever went wrong, the beats and the other results stand
            _log.info("%s: %s failed", analysis.record, name, exc_info=True)
            analysis.failed[name] = f"{type(error).__name__}: {error}"
    return analysis
