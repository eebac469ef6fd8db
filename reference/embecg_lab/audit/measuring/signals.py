"""The audit of one pipeline on one signal: errors, the display signal and decisions."""

from dataclasses import dataclass

import numpy as np

from embecg_lab.audit.measuring import probe
from embecg_lab.audit.measuring.accuracy import Error, error
from embecg_lab.audit.measuring.decisions import Decision, explain
from embecg_lab.audit.measuring.probing import run_probe
from embecg_lab.audit.methods import checked_run
from embecg_lab.audit.program import Program
from embecg_lab.audit.sites import SAMPLE
from embecg_lab.conformance.agreement import agreement
from embecg_lab.conformance.check import Conformance, against_float, links, pipeline_input
from embecg_lab.settings import FILTER_KINDS, Settings
from embecg_lab.signal import Signal
from embecg_lab.targets import Run, Target
from embecg_lab.targets.reference import Reference
from embecg_ref.setup import Setup
from embecg_ref.timeline import unbroken_runs

DISPLAY_LIMIT_UV = 2.0  # at gain 6
LEAST_SQNR_DB = 60.0
_LEAST_SIGNAL_UV = 20.0  # RMS; a flat line has no SQNR to speak of
_CHECKED_S = 10


@dataclass(frozen=True)
class SignalAudit:
    name: str
    fs: int
    samples: int
    faults: list[str]
    stages: dict[str, Error]  # each against its twin, fed with the same integers
    display: Error | None  # against the float pipeline from end to end, where neither saturates
    beats: int
    twin_beats: int
    shared_beats: int
    decisions: list[Decision]


def display_stage(run: Run) -> str | None:
    return next((kind for kind in reversed(FILTER_KINDS) if kind in run.signals), None)


def audit_signal(
    program: Program,
    target: Target,
    name: str,
    signal: Signal,
    settings: Settings,
    trace: int | None = None,
) -> SignalAudit:
    faults = list(checked_run(program, signal.head(_CHECKED_S), settings).faults.values())
    if faults:  # the targets would crash, or worse
        return SignalAudit(name, signal.fs, len(signal.counts), faults, {}, None, 0, 0, 0, [])
    ours, theirs = (one.run(signal, settings, capture=True) for one in (target, Reference()))
    verdict = against_float(signal, settings, ours)
    faults = verdict.faults
    if faults:  # no close call lies behind these
        trace = 0
    stages = _stage_errors(target, signal, settings, ours, verdict)
    display = _display_error(signal, settings, ours, theirs, faults)
    beats = agreement(ours.beats, theirs.beats)
    decisions = list(explain(program, target, signal, settings, beats.differences, trace))
    counts = beats.integer, beats.twin, beats.both
    return SignalAudit(
        name, signal.fs, len(signal.counts), faults, stages, display, *counts, decisions
    )


def _stage_errors(
    target: Target, signal: Signal, settings: Settings, run: Run, verdict: Conformance
) -> dict[str, Error]:
    signals = run.signals | {"input": pipeline_input(signal)}
    runs = [slice(*one) for one in unbroken_runs(signal.fs, len(signal.counts), signal.gaps)]
    pieces = (
        piece
        for one in runs
        for piece in (*Signal(signals["input"][one], signal.fs).pieces(probe.BLOCK), 1)
    )
    counts = np.frombuffer(run_probe(probe.saturations, target, signal.fs, settings, pieces), "=i4")
    errors, bounds = {}, {check.stage: check.bound for check in verdict.stages}
    per_uv = Setup(gain=settings.gain).counts(1)
    for link, saturated in zip(links(settings, signal.fs), counts.tolist(), strict=True):
        inputs = [signals[link.source][one].astype(float) for one in runs]
        ours = np.concatenate([signals[link.name][one] for one in runs])
        twin = np.concatenate([link.twin(x) for x in inputs])
        errors[link.name] = error(ours, twin, per_uv, bounds[link.name], saturated)
    return errors


def _display_error(
    signal: Signal, settings: Settings, ours: Run, theirs: Run, faults: list[str]
) -> Error | None:
    name = display_stage(ours)
    if name is None:
        return None
    integer, twin = ours.signals[name], theirs.signals[name]
    kept = np.zeros(len(twin), dtype=bool)
    for start, stop in unbroken_runs(signal.fs, len(twin), signal.gaps):
        kept[start:stop] = True
    saturated = np.maximum(np.abs(integer), np.abs(twin)) >= SAMPLE[1]
    kept &= ~saturated
    per_uv = Setup(gain=settings.gain).counts(1)
    found = error(integer[kept], twin[kept], per_uv, saturated=int(saturated.sum()))
    limit = DISPLAY_LIMIT_UV * 6 / settings.gain
    if found.worst_uv > limit:
        faults.append(f"the display signal is {found.worst_uv:.2f} µV from float, over {limit:g}")
    loud = kept.any() and twin[kept].std() >= _LEAST_SIGNAL_UV * Setup().counts(1)
    if loud and found.sqnr_db is not None and found.sqnr_db < LEAST_SQNR_DB:
        faults.append(f"the display's SQNR is {found.sqnr_db:.1f} dB, under {LEAST_SQNR_DB:g}")
    return found
