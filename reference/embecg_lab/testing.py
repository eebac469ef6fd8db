"""Assertions for a user's own test suite. They need nothing from pytest, and work under it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from embecg_lab.audit import audit_stage
from embecg_lab.audit.measuring.stimuli import ecg
from embecg_lab.conformance import Conformance, conform
from embecg_lab.conformance.table import conformance_table
from embecg_lab.conformance.vectors import check_function, read_vectors
from embecg_lab.errors import InputError
from embecg_lab.records import read_record
from embecg_lab.settings import Choice, Settings
from embecg_lab.signal import Counts, Signal
from embecg_lab.targets import Target, open_target

__all__ = ["assert_conforms", "assert_matches_vector", "assert_stage_passes_audit"]


def assert_conforms(
    source: Signal | str | Path | None = None,
    target: Target | str | None = None,
    settings: Settings | None = None,
    *,
    seconds: float | None = None,
    least_share: float = 0.99,
) -> Conformance:
    """As `embecg conform`, on a signal, a record, or 20 s of generated ECG at 250 Hz.

    Integer and float must also share `least_share` of their beats from end to end.
    """
    __tracebackhide__ = True
    settings = settings or Settings()
    if source is None:
        source = ecg(250, 20, settings.gain, settings.hum_hz)
    elif not isinstance(source, Signal):
        record = read_record(source)
        settings = replace(settings, gain=record.gain or settings.gain)
        source = record.signal(settings.gain)
    if isinstance(target, Target):
        result = conform(source.head(seconds), target, settings)
    else:
        with open_target(target) as opened:
            result = conform(source.head(seconds), opened, settings)
    if result.failure:
        raise AssertionError(f"{result.failure}\n{conformance_table(result)}")
    if result.beats and result.beats.share < least_share:
        shared = f"integer and float share {result.beats.share:.2%} of their beats"
        raise AssertionError(f"{shared}, under {least_share:.2%}")
    return result


def assert_matches_vector(
    folder: str | Path, name: str, function: Callable[[Counts], ArrayLike]
) -> None:
    """`function` must turn the input of the golden vector `name` into its output, bit for bit."""
    __tracebackhide__ = True
    vectors = {vector.name: vector for vector in read_vectors(Path(folder))}
    if name not in vectors:
        raise InputError(f"no vector is called {name}; choose from {', '.join(vectors)}")
    if difference := check_function(vectors[name], function).difference:
        raise AssertionError(f"{name} differs at {difference}")


def assert_stage_passes_audit(
    kind: str, choice: Choice = None, fs: int = 250, *, gain: int = 6, mains: int | str = "auto"
) -> None:
    """One filter, chosen as in a Pipeline."""
    __tracebackhide__ = True
    result = audit_stage(kind, choice, fs, gain=gain, mains=mains)
    if result.faults:
        raise AssertionError("\n".join(f"{result.name}: {fault}" for fault in result.faults))
