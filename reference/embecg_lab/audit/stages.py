"""The audit of one sample-by-sample stage."""

from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

import embecg
from embecg_lab.audit.measuring import accuracy, bit_true, stimuli
from embecg_lab.audit.measuring.checked import Observed, watcher
from embecg_lab.audit.parts import Part, stage_part
from embecg_lab.audit.presenting.formats import Format, declaration_fault, stage_format
from embecg_lab.audit.program import Program, load_program
from embecg_lab.audit.proving.coverage import Ranges, contradiction, ranges
from embecg_lab.audit.proving.proof import Proof, prove
from embecg_lab.audit.proving.responses import LinearBound, linear_bounds, worst_input
from embecg_lab.audit.sites import SAMPLE, Extremes
from embecg_lab.audit.units import METHOD_KINDS, StageUnit, create
from embecg_lab.conformance.bounds import bound_on, wrong_coefficient
from embecg_lab.conformance.check import first_sample_difference
from embecg_lab.errors import InputError
from embecg_lab.settings import Choice
from embecg_lab.signal import Counts
from embecg_lab.toolchain.sources import Sources
from embecg_ref.setup import Setup

_ECG_SECONDS = 8
_MODEL_SAMPLES = 96  # beyond the taps
_responses: WeakKeyDictionary[Program, dict[Any, Any]] = WeakKeyDictionary()


@dataclass(frozen=True)
class StageAudit:
    """A figure is None where it does not apply, or where a fault kept it from being measured."""

    name: str
    fs: int
    faults: list[str] = field(default_factory=list)
    format: Format | None = None
    ranges: Ranges | None = None
    bound_reached: float | None = None  # by the worst-case input, of the widest L1 bound
    bit_true: bool | None = None
    error: accuracy.Error | None = None  # on a generated ECG
    response: accuracy.Response | None = None
    comes_to_rest: bool | None = None


def audit_stage(
    kind: str,
    choice: Choice = None,
    fs: int = 250,
    *,
    gain: int = 6,
    mains: int | str = "auto",
    sources: Sources | None = None,
) -> StageAudit:
    """Prove one filter's ranges, and measure it against float.

    Args:
        kind: "notch", "lowpass", "baseline" or "difference".
        choice, fs, gain, mains: as for a Pipeline.
        sources: stand in for the installed library's.
    """
    if kind in METHOD_KINDS:
        raise InputError(f"audit_stage takes a filter, and a {kind} is not one")
    return audit_unit(load_program(sources), StageUnit(kind, choice), Setup(fs, gain, mains))


def audit_unit(program: Program, unit: StageUnit, setup: Setup) -> StageAudit:
    stage, twin = unit.build(program.plain, setup), unit.twin(setup)
    if fault := declaration_fault(stage, is_stage=True):
        return StageAudit(unit.name, setup.fs, [fault])
    formats = stage.formats()
    result = StageAudit(unit.name, setup.fs, format=stage_format(stage))
    if "sections" in formats:
        if not hasattr(twin, "sections"):
            return replace(result, faults=["it declares sections, and its twin has none"])
        result = replace(result, response=accuracy.response(formats, twin, setup.fs))
        if (radius := accuracy.pole_radius(formats)) >= 1:
            return replace(result, faults=[f"unstable: a pole lies at radius {radius:.6f}"])

    result = replace(
        stage_ranges(program, unit, setup), format=result.format, response=result.response
    )
    if result.faults:
        return result  # it would not run alike on a board

    ecg = _input_of(program, unit, setup)
    output, saturated = stimuli.filtered(stage, ecg, ecg[0])
    x = ecg.astype(float)
    ideal = twin(x)
    bound = bound_on(formats, twin, x, np.abs(output - ideal))
    error = accuracy.error(output, ideal, setup.counts(1), bound, saturated)
    restless = accuracy.rest_fault(stage, setup.fs)
    unlike = _model_fault(stage) if "sections" in formats else None
    found = [
        wrong_coefficient(formats, twin),
        accuracy.bias_fault(stage, twin),
        restless,
        unlike,
    ]
    if error.worst_lsb > bound:
        found.append(f"error of {error.worst_lsb:.2f} LSB against float, over {bound:.2f}")
    return replace(
        result,
        faults=[fault for fault in found if fault],
        bit_true=unlike is None if "sections" in formats else None,
        error=error,
        comes_to_rest=restless is None,
    )


def stage_proof(program: Program, stage: Any, setup: Setup) -> tuple[dict[int, LinearBound], Proof]:
    """Only a stage that declares sections has L1 bounds: another's response may change in time."""
    part, formats = _part(program, stage, setup), stage.formats()
    if "sections" not in formats:
        return {}, prove(program, part)
    stage.prime(0)
    known = _responses.setdefault(program, {})
    key = stage.kernel, bytes(stage.state)  # many rates share a design
    if key not in known:
        known[key] = linear_bounds(program, stage, accuracy.memory(formats))
    return known[key], prove(program, part, _limits(known[key]))


def stage_ranges(program: Program, unit: StageUnit, setup: Setup) -> StageAudit:
    """The proof and the checked runs alone."""
    stage = unit.build(program.plain, setup)
    linear, proof = stage_proof(program, stage, setup)
    observed = _checked_runs(program, unit, setup, linear, _input_of(program, unit, setup))
    seen = observed.extremes
    faults = list(observed.faults.values()) or bound_faults(program, linear)
    result = StageAudit(unit.name, setup.fs, faults, ranges=ranges(program, proof, seen, linear))
    if faults:
        return result
    faults += filter(None, [contradiction(program, proof, seen)])
    return replace(result, bound_reached=_share_reached(linear, proof, seen))


def _part(program: Program, stage: Any, setup: Setup) -> Part:
    return stage_part(
        program, "stage", stage, embecg.Setup(setup.fs, setup.gain, setup.mains_choice)
    )


def _limits(linear: dict[int, LinearBound]) -> dict[int, tuple[int, int]]:
    return {site: (bound.least, bound.most) for site, bound in linear.items()}


def bound_faults(program: Program, linear: dict[int, LinearBound]) -> list[str]:
    """Of a linear stage, where some input reaches each bound."""
    return [
        f"overflow at {program.sites[site].place}: `{program.sites[site].text}` can be "
        f"{bound.least} to {bound.most}, outside 32 bits"
        for site, bound in linear.items()
        if bound.least < -(2**31) or bound.most >= 2**31
    ][:1]


def _input_of(program: Program, unit: StageUnit, setup: Setup) -> Counts:
    """A detector's stage gets what the twins of those before it make of the ECG."""
    x = stimuli.ecg(setup.fs, _ECG_SECONDS, setup.gain, setup.mains).counts
    if unit.part:
        for part, _ in create(program.plain, unit.kind, unit.choice, setup).stages:
            if part == unit.part:
                break
            x = np.rint(replace(unit, part=part).twin(setup)(x.astype(float))).astype(np.int32)
    return x


def _checked_runs(
    program: Program, unit: StageUnit, setup: Setup, linear: dict[int, LinearBound], ecg: Counts
) -> Observed:
    inputs = [ecg[: 2 * setup.fs], stimuli.hostile(setup.fs, setup.mains)]
    if not linear:
        inputs.append(np.concatenate([stimuli.hum(setup.fs, setup.mains), *inputs]))
    for signs in {worst_input(bound.response) for bound in linear.values()}:
        inputs += [np.where(np.array(signs) == way, SAMPLE[1], SAMPLE[0]) for way in (1, -1)]
    watch, observed = watcher(program), Observed()
    stage = unit.build(watch.library, setup)
    with watch.watching(observed):
        vars(stage).update(watch.held(_part(program, stage, setup)))
        for x in inputs:
            stimuli.filtered(stage, x, x[0])
    return observed


def _share_reached(linear: dict[int, LinearBound], proof: Proof, seen: Extremes) -> float | None:
    if not linear:
        return None
    site = max(linear, key=lambda one: linear[one].most - linear[one].least)
    low, high = proof.bounds.get(site, linear[site][:2])
    least, most = seen[site]
    return (most - least) / max(1, high - low)


def _model_fault(stage: Any) -> str | None:
    formats = stage.formats()
    length = _MODEL_SAMPLES + sum(len(b) for b, _, _ in formats["sections"])
    lanes = [stimuli.noise(length, 2**bits - 1, bits) for bits in (1, 4, 10, 16, 20, 23)]
    lanes += [np.where(lanes[2] > 0, SAMPLE[1], SAMPLE[0]), np.full(length, SAMPLE[0])]
    for x, expected in zip(lanes, bit_true.model(formats, np.array(lanes, np.int64)), strict=True):
        if difference := first_sample_difference(expected, stimuli.filtered(stage, x, 0)[0]):
            return f"differs from the bit-true model of its formats at {difference}"
    return None
