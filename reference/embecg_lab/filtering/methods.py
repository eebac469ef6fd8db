"""Filters named on the command line, and what they make of a signal."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from embecg import Setup as BoardSetup
from embecg import registry
from embecg_lab.conformance.check import pipeline_input
from embecg_lab.errors import InputError
from embecg_lab.filtering.designs import read_design
from embecg_lab.settings import (
    FILTER_KINDS,
    Choice,
    Settings,
    create_twin,
    host_methods,
    method_name,
    twin_paths,
)
from embecg_lab.signal import Counts, Signal
from embecg_lab.targets import Target
from embecg_lab.targets.reference import Reference
from embecg_ref.setup import Floats, Setup
from embecg_ref.stage import saturate
from embecg_ref.timeline import unbroken_runs


class Method(NamedTuple):
    text: str  # as it was asked for
    kind: str
    choice: Choice

    @property
    def host_only(self) -> bool:
        return method_name(self.kind, self.choice) in host_methods(self.kind)


def method_kinds(kinds: Sequence[str] = (*FILTER_KINDS, "difference")) -> dict[str, str]:
    """The kind of each filter, by name."""
    return {name: kind for kind in kinds for name in twin_paths(kind) if name != "custom"}


def parse_choice(text: str) -> Choice:
    """NAME, NAME:OPTION=VALUE,... or the .json file of a design."""
    if text.endswith(".json"):
        return read_design(Path(text))
    name, _, listed = text.partition(":")
    options: dict[str, object] = {}
    for item in filter(None, listed.split(",")):
        option, equals, options[option] = item.partition("=")
        if not equals or option == "method":
            raise InputError(f"{text}: give options as NAME:OPTION=VALUE,...")
        with suppress(ValueError):  # what is not a number stays a word
            options[option] = json.loads(str(options[option]))
    return {"method": name, **options} if options else name


def parse_method(text: str) -> Method:
    choice, kinds = parse_choice(text), method_kinds()
    if text.endswith(".json"):
        return Method(Path(text).name, "lowpass", choice)
    name = text.partition(":")[0]
    if name not in kinds:
        raise InputError(f"no filter is called {name}; choose from {', '.join(kinds)}")
    return Method(text, kinds[name], choice)


def delay_of(method: Method, fs: int, settings: Settings) -> int:
    """Raises InputError where the method's options or the rate do not suit it."""
    setup = (fs, settings.gain, settings.mains)
    try:
        if method.host_only:
            return int(create_twin(method.kind, method.choice, Setup(*setup)).delay)
        return int(registry.create(method.kind, method.choice, BoardSetup(*setup)).delay)
    except TypeError as error:
        raise InputError(f"{method.text}: it has no such option, or none of that type") from error
    except ValueError as error:
        raise InputError(f"{method.text}: {error}") from error


def to_counts(x: NDArray[Any]) -> Counts:
    return x if x.dtype == np.int32 else np.rint(saturate(x)).astype(np.int32)


def apply(methods: Sequence[Method], signal: Signal, target: Target, settings: Settings) -> Floats:
    """In counts, with each delay taken out and NaN in gaps. Offline methods run on the host."""
    delays = [delay_of(method, signal.fs, settings) for method in methods]
    source, result = pipeline_input(signal), np.full(len(signal.counts), np.nan)
    for start, stop in unbroken_runs(signal.fs, len(source), signal.gaps):
        x: NDArray[Any] = source[start:stop]
        for method, delay in zip(methods, delays, strict=True):
            runner = Reference() if method.host_only else target
            padded = Signal(np.pad(to_counts(x), (0, delay), mode="edge"), signal.fs)
            x = runner.run_stage(padded, method.kind, method.choice, settings)[delay:]
        result[start:stop] = x
    for start, stop in signal.gaps:
        result[start:stop] = np.nan
    return result
