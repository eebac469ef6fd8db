"""The audit of the code that decides: detectors, delineators, modules and what joins them."""

from dataclasses import asdict, dataclass, field, replace
from itertools import zip_longest
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from embecg import registry
from embecg.beats import WRAP
from embecg_lab.audit.measuring import stimuli
from embecg_lab.audit.measuring.checked import Observed, Watcher, watcher
from embecg_lab.audit.parts import JOINING, Part, pipeline_parts
from embecg_lab.audit.presenting.formats import Format, declaration_fault, method_format
from embecg_lab.audit.program import Library, Program
from embecg_lab.audit.proving.coverage import Ranges, contradiction, ranges
from embecg_lab.audit.proving.proof import prove
from embecg_lab.audit.units import choices
from embecg_lab.settings import Settings, create_twin, method_name
from embecg_lab.signal import Signal
from embecg_ref.detectors.detector import WeightRounding
from embecg_ref.setup import Setup

_PRESENCE = "presence"
_PRESENCE_FILES = ("presence", "contrast", "spans")
_KINDS = ("detector", "delineator", "module", _PRESENCE, JOINING)


@dataclass(frozen=True)
class MethodAudit:
    name: str
    fs: int
    faults: list[str] = field(default_factory=list)
    format: Format | None = None
    ranges: Ranges | None = None
    weights: WeightRounding | None = None


def _weight_rounding(name: str, fs: int) -> WeightRounding | None:
    """As the method's fit measured it; only a fitted twin has one."""
    kind, _, method = name.partition("/")
    return getattr(create_twin(kind, method, Setup(fs)), "weight_rounding", None)


def _parts(program: Program, library: Library, pipeline: Any, settings: Settings) -> list[Part]:
    names = [f"{kind}/{method_name(kind, getattr(settings, kind))}" for kind in _KINDS[:2]]
    names += [f"module/{name}" for name in registry.with_needs(settings.modules)]
    return pipeline_parts(program, library, pipeline, names)


def declared_parts(program: Program, fs: int, settings: Settings) -> list[Part]:
    pipeline = program.plain.module().Pipeline(fs, **asdict(settings))
    return _parts(program, program.plain, pipeline, settings)


def checked_run(program: Program, signal: Signal, settings: Settings, start: int = 0) -> Observed:
    """The whole pipeline, with its clock at `start`."""
    watch, observed = watcher(program), Observed()
    pipeline = watch.library.module().Pipeline(signal.fs, **asdict(settings))
    parts = _parts(program, watch.library, pipeline, settings)
    with watch.watching(observed, parts[-1]):
        _hold(watch, pipeline, parts)
        pipeline.gap(start)
        stimuli.play(pipeline, signal)
        for part in parts:
            watch.check_state(part, "at the end")
    observed.parts = _parts(program, watch.library, pipeline, settings)  # a queue may have grown
    return observed


def _hold(watch: Watcher, pipeline: Any, parts: list[Part]) -> None:
    """Wire each method's kernels as they are when held to their contracts."""
    for part in parts[:-1]:
        vars(part.method).update(watch.held(part))
    wiring = watch.library.module("embecg.inspection").Inside(pipeline).wiring
    for index, wire in enumerate(watch.library.module("embecg.core.building").new_wiring(pipeline)):
        wiring[index] = wire if callable(wire) else wiring[index]
    for part in parts[:-1]:
        vars(part.method).update({entry.name: entry.kernel for entry in part.entries})
    for part in parts:
        if part.name == JOINING or part.name.startswith("module/"):  # the others are restarted
            watch.check_state(part, "as it is built")


def ordeal_run(program: Program, setup: Setup, settings: Settings) -> Observed:
    signal = stimuli.ordeal(setup.fs, setup.gain, setup.mains)
    # The clock wraps just after an R peak, when sums of times are most likely to pass 2 ** 30.
    peak = 3 * setup.fs + int(np.argmax(signal.counts[3 * setup.fs : 5 * setup.fs]))
    return checked_run(program, signal, settings, WRAP - peak - setup.samples(8))


def audit_methods(
    program: Program, setup: Setup, only: Settings | None = None
) -> list[MethodAudit]:
    """Every registered method or those of `only`, in as few pipelines as will hold them."""
    results: dict[str, MethodAudit] = {}
    modules = tuple(map(str, choices("module", only)))
    base = only or Settings(setup.gain, setup.mains_choice)
    for detector, delineator in zip_longest(choices("detector", only), choices("delineator", only)):
        settings = replace(base, detector=detector, delineator=delineator, modules=modules)
        observed = ordeal_run(program, setup, settings)
        for part in observed.parts:
            if part.name.partition("/")[0] in _KINDS and part.name not in results:
                results |= {one.name: one for one in judged(program, part, observed)}
        for place, fault in observed.faults.items():
            faults = results.get(observed.blamed[place], results[JOINING]).faults
            faults += [fault] * (fault not in faults)
        modules = ()
    return sorted(results.values(), key=lambda one: _KINDS.index(one.name.partition("/")[0]))


def judged(program: Program, part: Part, observed: Observed) -> list[MethodAudit]:
    """A part's proof beside what was seen of it. Presence is told apart from what joins."""
    fs, seen = part.built.fs, observed.by_part.get(part.name, {})
    if part.method and (fault := declaration_fault(part.method, is_stage=False)):
        return [MethodAudit(part.name, fs, [fault])]
    proof = prove(program, part)
    fault = None if observed.faults else contradiction(program, proof, seen)
    faults = [fault] if fault else []
    if part.method:
        declared = method_format(part.name.partition("/")[0], part.method)
        found, weights = ranges(program, proof, seen), _weight_rounding(part.name, fs)
        return [MethodAudit(part.name, fs, faults, declared, found, weights)]
    presence = {
        site
        for site in proof.sites
        if PurePosixPath(program.sites[site].path).stem in _PRESENCE_FILES
    }
    return [
        MethodAudit(name, fs, own, None, ranges(program, replace(proof, sites=sites), seen))
        for name, own, sites in (
            (_PRESENCE, [], presence),
            (JOINING, faults, proof.sites - presence),
        )
    ]
