"""Runs a signal on a target, on cpython and through the twin, and compares the three."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from embecg import Setup, registry
from embecg.inspection import Inside
from embecg_lab.conformance.agreement import BeatAgreement, agreement, first_beat_difference
from embecg_lab.conformance.bounds import against_twin, wrong_coefficient
from embecg_lab.conformance.parts import PartCheck, check_parts
from embecg_lab.settings import Choice, Settings, create_twin, method_name
from embecg_lab.signal import Counts, Signal
from embecg_lab.targets import Run, Target
from embecg_lab.targets.cpython import CPython
from embecg_lab.targets.integer import IntegerTarget
from embecg_lab.targets.reference import Reference, twin_pipeline
from embecg_ref.setup import Setup as TwinSetup
from embecg_ref.timeline import Gap, hold_through, unbroken_runs


@dataclass(frozen=True)
class StageCheck:
    stage: str
    target_difference: str | None
    error: float  # the worst, in LSB, against the twin fed with the same integers
    bound: float
    fault: str | None


@dataclass(frozen=True)
class Conformance:
    target: str
    compared: bool  # False where the target is not a second integer run
    samples: int
    stages: list[StageCheck]
    beat_difference: str | None = None
    beats: BeatAgreement | None = None  # from end to end, where a tie may echo: no verdict
    parts: list[PartCheck] = field(default_factory=list)

    @property
    def faults(self) -> list[str]:
        """Where integer and float part by more than rounding explains."""
        stages = [f"stage {check.stage}: {check.fault}" for check in self.stages if check.fault]
        return stages + [f"{check.part}: {check.fault}" for check in self.parts if check.fault]

    @property
    def failure(self) -> str | None:
        """The first thing that is wrong, in the order of the signal's path."""
        for check in self.stages:
            if check.target_difference:
                where = f"stage {check.stage}, {check.target_difference}"
                return f"{self.target} differs from cpython in {where}"
        if self.beat_difference:
            return f"{self.target} differs from cpython in {self.beat_difference}"
        return next(iter(self.faults), None)


@dataclass(frozen=True)
class Link:
    """A stage of a pipeline with its twin, and the name of the signal that feeds it."""

    name: str
    stage: Any
    twin: Any
    source: str


def links(settings: Settings, fs: int) -> list[Link]:
    stages, twin = Inside(settings.pipeline(fs)).stages, twin_pipeline(settings, fs)
    twins = twin.filters | dict(twin.detector.stages)
    return [Link(part.name, part.method, twins[part.name], part.source) for part in stages]


def pipeline_input(signal: Signal) -> Counts:
    """What the first stage sees: 24 bits, and the last sample held through a gap."""
    counts = np.clip(signal.counts, -(2**23), 2**23 - 1)
    hold_through(counts, signal.gaps)
    return counts


def conform(signal: Signal, target: Target, settings: Settings | None = None) -> Conformance:
    settings = settings or Settings()
    host = CPython().run(signal, settings, capture=True)
    compared = _is_second_run(target)
    other = target.run(signal, settings, capture=True) if compared else host
    result = against_float(signal, settings, host)
    stages = [
        replace(
            check,
            target_difference=first_sample_difference(
                host.signals[check.stage], other.signals[check.stage]
            ),
        )
        for check in result.stages
    ]
    difference = first_beat_difference(host.beats, other.beats)
    if difference is None and host.spans != other.spans:
        difference = f"the span at sample {min(set(host.spans) ^ set(other.spans)).start}"
    if difference is None and host.events != other.events:
        first = min(one.start for one in set(host.events) ^ set(other.events))
        difference = f"the event at sample {first}"
    if difference is None and host.mains_found != other.mains_found:
        difference = "the mains that it found"
    beats = agreement(host.beats, Reference().run(signal, settings).beats)
    return Conformance(
        target.name, compared, result.samples, stages, difference, beats, result.parts
    )


def against_float(signal: Signal, settings: Settings, run: Run, margin: int = 1) -> Conformance:
    """The verdict on a bit-exact target's captured `run`: every stage and part against its twin."""
    signals = run.signals | {"input": pipeline_input(signal)}
    runs = unbroken_runs(signal.fs, len(signal.counts), signal.gaps)
    stages = [
        _check(link, signals[link.source], signals[link.name], runs)
        for link in links(settings, signal.fs)
    ]
    sound = not any(check.fault for check in stages)  # or no twin could go on from its samples
    parts = check_parts(signal, settings, run, margin) if sound else []
    return Conformance(CPython.name, False, len(signal.counts), stages, parts=parts)


def conform_stage(
    signal: Signal, target: Target, kind: str, choice: Choice, settings: Settings | None = None
) -> Conformance:
    """One registered filter alone."""
    settings = settings or Settings()
    signal = Signal(pipeline_input(signal), signal.fs)
    host = CPython().run_stage(signal, kind, choice, settings)
    compared = _is_second_run(target)
    other = target.run_stage(signal, kind, choice, settings) if compared else host
    setup = (signal.fs, settings.gain, settings.mains)
    stage = registry.create(kind, choice, Setup(*setup))
    twin = create_twin(kind, choice, TwinSetup(*setup))
    link = Link(f"{kind}/{method_name(kind, choice)}", stage, twin, "input")
    check = _check(link, signal.counts, host, unbroken_runs(signal.fs, len(host), ()))
    check = replace(check, target_difference=first_sample_difference(host, other))
    return Conformance(target.name, compared, len(host), [check])


def _is_second_run(target: Target) -> bool:
    return isinstance(target, IntegerTarget) and type(target) is not CPython


def _check(link: Link, source: Counts, host: Counts, runs: list[Gap]) -> StageCheck:
    formats = link.stage.formats()
    fault = wrong_coefficient(formats, link.twin)
    if link.stage.delay != link.twin.delay:
        fault = f"its delay is {link.stage.delay} samples, not {link.twin.delay}"
    worst = widest = 0.0
    for start, stop in runs:
        x = source[start:stop].astype(float)
        if fault:
            errors, bound = np.abs(host[start:stop] - link.twin(x)), 0.0
        else:
            errors, bound = against_twin(formats, link.twin, x, host[start:stop], start > 0)
        if not fault and not errors.max() <= bound:
            index = int(np.argmax(~(errors <= bound)))
            fault = (
                f"sample {start + index} is {errors[index]:.2f} LSB from float, over {bound:.2f}"
            )
        worst, widest = max(worst, float(errors.max())), max(widest, bound)
    return StageCheck(link.name, None, worst, widest, fault)


def first_sample_difference(expected: NDArray[Any], actual: NDArray[Any]) -> str | None:
    common = min(len(expected), len(actual))
    for index in np.flatnonzero(expected[:common] != actual[:common])[:1]:
        return f"sample {index}: {actual[index]}, not {expected[index]}"
    if len(expected) != len(actual):
        return f"sample {common}: {len(actual)} samples, not {len(expected)}"
    return None
