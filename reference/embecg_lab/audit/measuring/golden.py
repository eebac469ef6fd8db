"""Makes the golden vectors of every stage."""

import re
from collections.abc import Iterator

import numpy as np

from embecg_lab.audit.measuring import stimuli
from embecg_lab.audit.program import load_program
from embecg_lab.audit.sites import SAMPLE
from embecg_lab.audit.units import stage_units
from embecg_lab.conformance.vectors import Vector
from embecg_lab.errors import InputError
from embecg_lab.settings import Settings, method_name
from embecg_lab.signal import Counts
from embecg_ref.setup import Setup


def golden_vectors(setup: Setup, only: Settings | None = None) -> Iterator[Vector]:
    """Two seconds of ECG, then the least and the largest inputs."""
    setup = Setup(setup.fs, setup.gain, setup.mains)  # a vector is for one mains
    ecg = stimuli.ecg(setup.fs, 2, setup.gain, setup.mains).counts
    small = ecg[-1] + stimuli.noise(100, 3)
    stimulus = np.concatenate([ecg, small, stimuli.hostile(125), np.repeat(SAMPLE, 20)])
    feeding: dict[str, Counts] = {}  # the next stage of each detector
    for unit in stage_units(setup, only):
        try:
            stage = unit.build(load_program().plain, setup)
        except InputError:  # it does not exist at this rate
            continue
        method = method_name(unit.kind, unit.choice)
        source = feeding.get(method, stimulus) if unit.part else stimulus
        output, _ = stimuli.filtered(stage, source, source[0])
        if unit.part:
            feeding[method] = output
        yield Vector(
            re.sub(r"\W", "_", f"{unit.name}_{setup.fs}hz"),
            unit.name,
            unit.kind,
            unit.choice or method,
            unit.part,
            setup.fs,
            setup.gain,
            setup.mains,
            stage.delay,
            stage.formats(),
            source,
            output,
        )
