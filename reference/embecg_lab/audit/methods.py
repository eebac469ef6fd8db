"""The audit of the code that decides: detectors, delineators, modules and what joins them."""

import ast
from dataclasses import asdict, dataclass, field, replace
from itertools import zip_longest

import numpy as np

from embecg.beats import WRAP
from embecg_lab.audit.measuring import stimuli
from embecg_lab.audit.measuring.checked import Observed, watcher
from embecg_lab.audit.presenting.formats import Format, declaration_fault, method_format
from embecg_lab.audit.program import Program, sites_of
from embecg_lab.audit.proving.coverage import Ranges, contradiction, ranges
from embecg_lab.audit.proving.proof import Proof, prove_beat_method, prove_detector
from embecg_lab.audit.proving.ranges import Number
from embecg_lab.audit.units import choices
from embecg_lab.settings import Settings, method_name
from embecg_lab.signal import Signal
from embecg_lab.toolchain.sources import is_viper
from embecg_ref.setup import Setup

_GLUE = "pipeline"


@dataclass(frozen=True)
class MethodAudit:
    name: str
    fs: int
    faults: list[str] = field(default_factory=list)
    format: Format | None = None
    ranges: Ranges | None = None


def checked_run(program: Program, signal: Signal, settings: Settings, start: int = 0) -> Observed:
    """The whole pipeline, with its clock at `start`."""
    watch, observed = watcher(program), Observed()
    pipeline = watch.library.module().Pipeline(signal.fs, **asdict(settings))
    with watch.watching(observed):
        pipeline.gap(start)
        stimuli.play(pipeline, signal)
    return observed


def audit_methods(
    program: Program, setup: Setup, only: Settings | None = None
) -> list[MethodAudit]:
    """Every registered method or those of `only`, in as few pipelines as will hold them."""
    signal = stimuli.ordeal(setup.fs, setup.gain, setup.mains)
    # The clock wraps just after an R peak, when sums of times are most likely to pass 2 ** 30.
    peak = 4 * setup.fs + int(np.argmax(signal.counts[4 * setup.fs : 5 * setup.fs]))
    start = WRAP - peak - setup.samples(8)

    results: dict[str, MethodAudit] = {}
    modules = tuple(map(str, choices("module", only)))
    base = only or Settings(setup.gain, setup.mains)
    for detector, delineator in zip_longest(choices("detector", only), choices("delineator", only)):
        settings = replace(base, detector=detector, delineator=delineator, modules=modules)
        observed = checked_run(program, signal, settings, start)
        for result in _judge(program, setup, settings, observed, set(results)):
            old = results.setdefault(result.name, result)
            old.faults.extend(fault for fault in result.faults if fault not in old.faults)
        modules = ()
    order = ("detector", "delineator", "module", "presence", _GLUE)
    return sorted(results.values(), key=lambda one: order.index(one.name.partition("/")[0]))


def _judge(
    program: Program, setup: Setup, settings: Settings, observed: Observed, done: set[str]
) -> list[MethodAudit]:
    pipeline = program.plain.module().Pipeline(setup.fs, **asdict(settings))
    board, fields = pipeline.setup, pipeline.beats.fields
    inside = program.plain.module("embecg.inspection").Inside(pipeline)
    units = {
        f"detector/{method_name('detector', settings.detector)}": inside.detector.method,
        f"delineator/{method_name('delineator', settings.delineator)}": inside.delineator.method,
        **{f"module/{part.name}": part.method for part in inside.modules},
    }
    sites = {name: program.kernel_sites(unit.kernel) for name, unit in units.items()}
    stage_sites = program.kernel_sites(*(part.method.kernel for part in inside.stages))
    glue = _glue_sites(program)
    faults = dict(observed.faults)

    results = []
    known: dict[str, Number] = {}
    for name, unit in units.items():
        kind = name.partition("/")[0]
        if fault := declaration_fault(unit, is_stage=False):
            results.append(MethodAudit(name, setup.fs, [fault]))
            continue
        if name in done:
            continue
        if kind == "detector":
            proof = prove_detector(program, unit, board)
        else:
            proof = prove_beat_method(program, unit, board, fields, known)
        paths = {program.sites[site].path for site in proof.sites - glue}
        own = [faults.pop(place) for place in list(faults) if place[0] in paths]
        # What a shared helper saw may have come from another caller.
        shared = glue.union(stage_sites, *(sites[other] for other in sites if other != name))
        alone = {site: span for site, span in observed.extremes.items() if site not in shared}
        if not observed.faults and (fault := contradiction(program, proof, alone)):
            own.append(fault)
        figures = ranges(program, proof, observed.extremes)
        results.append(MethodAudit(name, setup.fs, own, method_format(kind, unit), figures))
    unproved = Proof(glue, doubtful=glue, obstacle="it is checked by execution only")
    figures = ranges(program, unproved, observed.extremes)
    return [*results, MethodAudit(_GLUE, setup.fs, list(faults.values()), None, figures)]


def _glue_sites(program: Program) -> set[int]:
    """In the kernels at the top of the package, which carry samples and beats between methods."""
    return {
        site
        for path, tree in program.trees.items()
        if path.count("/") == 1 or path.startswith("embecg/core/")
        for function in filter(is_viper, tree.body)
        for node in ast.walk(function)
        for site in sites_of(node).values()
    }
