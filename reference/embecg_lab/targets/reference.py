"""The float64 twin."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from embecg import registry
from embecg.beats import FIELDS
from embecg_lab.settings import FILTER_KINDS, Choice, Settings, create_twin
from embecg_lab.signal import Signal, Span
from embecg_lab.targets.target import Progress, Run, Target
from embecg_ref.pipeline import Pipeline, Result
from embecg_ref.setup import Setup


def twin_pipeline(settings: Settings, fs: int) -> Pipeline:
    setup = Setup(fs, settings.gain, settings.mains)
    choices = {kind: getattr(settings, kind) for kind in FILTER_KINDS}
    return Pipeline(
        setup,
        {kind: create_twin(kind, one, setup) for kind, one in choices.items() if one != "none"},
        create_twin("detector", settings.detector, setup),
        create_twin("delineator", settings.delineator, setup),
        [create_twin("module", choice, setup) for choice in settings.module_choices().values()],
    )


def as_run(result: Result, settings: Settings) -> Run:
    modules = [registry.load("module", name) for name in registry.with_needs(settings.modules)]
    beats = {
        name: np.array([beat.get(name, np.nan) for beat in result.beats], dtype=float)
        for name in (*FIELDS, *(name for module in modules for name in module.FIELDS))
    }
    events = sorted(result.events, key=lambda event: event.order)
    spans = [Span(*span) for span in result.spans]
    return Run(beats, spans, dict(result.signals), events, result.mains_found)


class Reference(Target):
    name = "reference"

    def run(
        self,
        signal: Signal,
        settings: Settings,
        capture: bool = False,
        progress: Progress | None = None,
    ) -> Run:
        pipeline = twin_pipeline(settings, signal.fs)
        result = pipeline.run(signal.counts.astype(float), signal.gaps, capture)
        if progress:
            progress(len(signal.counts))
        return as_run(result, settings)

    def run_stage(
        self, signal: Signal, kind: str, choice: Choice, settings: Settings
    ) -> NDArray[Any]:
        stage = create_twin(kind, choice, Setup(signal.fs, settings.gain, settings.mains))
        return np.asarray(stage(signal.counts.astype(float)))
