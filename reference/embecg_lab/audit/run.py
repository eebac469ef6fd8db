"""The whole audit."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from multiprocessing import get_context
from typing import NamedTuple

from embecg_lab.audit.measuring import accuracy, stimuli
from embecg_lab.audit.measuring.signals import SignalAudit, audit_signal
from embecg_lab.audit.measuring.sweep import SECONDS, SweepPoint, sweep
from embecg_lab.audit.methods import MethodAudit, audit_methods
from embecg_lab.audit.presenting.formats import declaration_fault
from embecg_lab.audit.program import Program, load_program
from embecg_lab.audit.proving.coverage import ranges
from embecg_lab.audit.stages import StageAudit, audit_unit, bound_faults, stage_proof
from embecg_lab.audit.units import stage_units
from embecg_lab.errors import InputError
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal
from embecg_lab.targets import open_target
from embecg_ref.setup import Setup

RATES = (250, 125, 360, 500, 1000)  # the word lengths are swept at the first
EVERY_RATE = range(100, 1001)


class Subject(NamedTuple):
    name: str
    signal: Signal
    gain: int | None = None  # if it was recorded at another than the settings'


@dataclass
class AllRates:
    """The range proof of one stage over many rates."""

    name: str
    rates: int = 0
    fully_proved: int = 0
    headroom_bits: float | None = None  # the least, at the rates where every value is proved
    tightest_at: int | None = None
    faults: list[str] = field(default_factory=list)


@dataclass
class Audit:
    settings: Settings
    stages: list[StageAudit] = field(default_factory=list)
    methods: list[MethodAudit] = field(default_factory=list)
    all_rates: list[AllRates] = field(default_factory=list)
    signals: list[SignalAudit] = field(default_factory=list)
    sweep: list[SweepPoint] = field(default_factory=list)  # on the first signal
    refused: list[str] = field(default_factory=list)  # stages that do not exist at a rate

    @property
    def faults(self) -> list[str]:
        parts: list[StageAudit | MethodAudit | SignalAudit]
        parts = [*self.stages, *self.methods, *self.signals]
        found = [f"{one.name} at {one.fs} Hz: {fault}" for one in parts for fault in one.faults]
        return found + [f"{one.name} {fault}" for one in self.all_rates for fault in one.faults]

    @property
    def sites(self) -> tuple[int, int]:
        """How many are unproved, and how many there are. Each part counts at its worst rate."""
        worst: dict[str, tuple[int, int]] = {}
        parts: list[StageAudit | MethodAudit] = [*self.stages, *self.methods]
        for one in parts:
            if one.ranges:
                unproved = len(one.ranges.unproved)
                counts = unproved, unproved + one.ranges.proved
                worst[one.name] = max(counts, worst.get(one.name, counts))
        return sum(one[0] for one in worst.values()), sum(one[1] for one in worst.values())


def audit(
    subjects: Iterable[Subject] | None = None,
    rates: Sequence[int] = RATES,
    settings: Settings | None = None,
    *,
    chosen_only: bool = False,
    every_rate: bool = False,
    trace: int | None = None,
    jobs: int = 1,
    progress: Callable[[str], object] = lambda _: None,
) -> Audit:
    """As `embecg audit`: all methods at the rate of each subject, and one pipeline on it.

    Args:
        subjects: the inputs. Without them, an ECG is generated at each of `rates`.
        settings: of that pipeline.
        chosen_only: leave out the methods that it does not use.
        every_rate: repeat the stages' proofs at all rates from 100 to 1000 Hz.
        trace: at most this many differing beats of each subject have their cause sought.
        jobs: processes that share `rates`.
        progress: is told what is being audited.
    """
    settings = settings or Settings()
    program, result = load_program(), Audit(settings)
    only = settings if chosen_only else None
    at_rate = partial(_audit_rate, settings=settings, only=only)
    parts: dict[int, Callable[[], Audit]] = {}
    with ExitStack() as stack:
        if subjects is None:
            for fs in rates:
                settings.pipeline(fs)  # refuses a rate or a method before any work is done
            if min(jobs, len(rates)) > 1:
                pool = stack.enter_context(get_context("spawn").Pool(min(jobs, len(rates))))
                parts = {fs: pool.apply_async(at_rate, [fs]).get for fs in sorted(rates)[::-1]}
            scale = settings.gain, settings.hum_hz
            subjects = (
                Subject("generated ECG", stimuli.rhythms(fs, SECONDS, *scale)) for fs in rates
            )
        target = stack.enter_context(open_target())
        for name, signal, gain in subjects:
            own = replace(settings, gain=gain or settings.gain)
            own.pipeline(signal.fs)
            parts.setdefault(signal.fs, partial(at_rate, signal.fs))
            progress(f"{name} at {signal.fs} Hz")
            result.signals.append(audit_signal(program, target, name, signal, own, trace))
            if len(result.signals) == 1 and result.signals[0].stages:
                result.sweep = sweep(target, signal, own)
        for fs in sorted(parts):
            progress(f"methods at {fs} Hz")
            part = parts[fs]()
            result.stages += part.stages
            result.methods += part.methods
            result.refused += part.refused
    if every_rate and result.signals:
        result.all_rates = prove_rates(program, EVERY_RATE, settings, only, progress)
    return result


def _audit_rate(fs: int, settings: Settings, only: Settings | None) -> Audit:
    program, setup = load_program(), Setup(fs, settings.gain, settings.mains)
    result = Audit(settings, methods=audit_methods(program, setup, only))
    for unit in stage_units(setup, only):
        try:
            result.stages.append(audit_unit(program, unit, setup))
        except InputError as refusal:
            result.refused.append(f"{unit.name} at {fs} Hz: {refusal}")
    return result


def prove_rates(
    program: Program,
    rates: Iterable[int],
    settings: Settings,
    only: Settings | None,
    progress: Callable[[str], object],
) -> list[AllRates]:
    results: dict[str, AllRates] = {}
    for fs in rates:
        progress(f"ranges at {fs} Hz")
        setup = Setup(fs, settings.gain, settings.mains)
        for unit in stage_units(setup, only):
            try:
                stage = unit.build(program.plain, setup)
            except InputError:
                continue
            result = results.setdefault(unit.name, AllRates(unit.name))
            if declaration_fault(stage, is_stage=True):  # reported with the stage
                continue
            result.rates += 1
            if "sections" in stage.formats() and accuracy.pole_radius(stage.formats()) >= 1:
                result.faults.append(f"at {fs} Hz: unstable")
                continue
            linear, proof = stage_proof(program, stage, setup)
            result.faults += [f"at {fs} Hz: {one}" for one in bound_faults(program, linear)]
            result.fully_proved += bool(proof.output_fits and not proof.doubts)
            bits = ranges(program, proof, {}).proved_headroom_bits
            if bits is not None and (result.headroom_bits is None or bits < result.headroom_bits):
                result.headroom_bits, result.tightest_at = bits, fs
    return list(results.values())
