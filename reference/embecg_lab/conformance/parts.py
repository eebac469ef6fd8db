"""Holds the detector, the delineator, the intervals and each module to its twin.

A difference is a tie where the twin's own result moves as far when its inputs are nudged. Such
trials are run only while a field has more differences than its limit allows.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from embecg import registry
from embecg_lab.beat_table import MARKS, BeatTable
from embecg_lab.conformance import limits
from embecg_lab.conformance.events import event_columns, near_fibrillation
from embecg_lab.conformance.limits import Limit
from embecg_lab.conformance.tally import Column, FieldCheck, Tally
from embecg_lab.conformance.twins import Twins
from embecg_lab.settings import Settings, create_twin, method_name
from embecg_lab.signal import Signal, Span
from embecg_lab.targets import Run
from embecg_ref.analysis.module import Watcher
from embecg_ref.setup import Floats, Setup
from embecg_ref.timeline import unbroken_runs

_SAME_BEAT_S = 0.08  # under half of any refractory period
_SPAN_REACH_S = 3  # for so long presence holds a beat, and a span depends on it


@dataclass(frozen=True)
class PartCheck:
    part: str
    fields: list[FieldCheck]
    trials: int
    fault: str | None

    @property
    def tightest(self) -> FieldCheck | None:
        return max(self.fields, key=lambda one: one.unexplained / (one.allowed + 0.5), default=None)


@dataclass(frozen=True)
class _Part:
    name: str
    ours: dict[str, Column]
    twin: Callable[[Twins], BeatTable]  # with the same rows
    left_out: dict[str, NDArray[np.bool_]] | None = None  # rows, by field


def check_parts(signal: Signal, settings: Settings, run: Run, margin: int = 1) -> list[PartCheck]:
    """`run` is the integer code's, with every stage's samples.

    `margin` divides the trials and the beats allowed, to measure how much room sound code has.
    """
    if fault := _impossible(signal, run.beats):
        return [PartCheck("beats", [], 0, fault)]
    exact = Twins.of(signal, settings, run)
    trial = cache(lambda number: exact.nudged(number) if number else exact)
    limits_of = partial(limits.limits_of, fs=signal.fs, gain=settings.gain)
    checks: list[PartCheck] = []
    for part in _parts(settings, run, exact, signal):
        checks.append(_check(part, trial, limits_of, margin))
        if checks[-1].fault:  # the next twin could not go on from wrong results
            break
    return checks


def _impossible(signal: Signal, beats: BeatTable) -> str | None:
    """What no tie can excuse, and no twin could go on from."""
    r = beats["r"]
    edges = np.ravel(unbroken_runs(signal.fs, len(signal.counts), signal.gaps))
    misplaced = (np.searchsorted(edges, r, "right") % 2 == 0) | (np.diff(r, prepend=-1) <= 0)
    for row in np.flatnonzero(misplaced)[:1]:
        return f"r of beat {row} is {r[row]:.0f}: out of order, or outside the signal"
    for name in MARKS[1:]:
        for row in np.flatnonzero((beats[name] < 0) | (beats[name] >= len(signal.counts)))[:1]:
            return f"{name} of the beat at {r[row]:.0f} is {beats[name][row]:.0f}, off the signal"
    return None


def _parts(settings: Settings, run: Run, exact: Twins, signal: Signal) -> Iterator[_Part]:
    fs, r, modules = signal.fs, run.beats["r"], registry.with_needs(settings.modules)
    # What a later module may have overwritten cannot be held against the part that wrote it.
    revised = near_fibrillation(run.events, r, r, fs) & np.isnan(run.beats["qt_ms"])
    revisable = (one for name in modules for one in registry.load("module", name).REVISES)
    left_out = dict.fromkeys(revisable, revised)

    def of_beats(name: str, fields: tuple[str, ...], twin: Callable[[Twins], BeatTable]) -> _Part:
        return _Part(name, {one: Column(run.beats[one], r) for one in fields}, twin, left_out)

    yield _detection(f"detector/{method_name('detector', settings.detector)}", run, exact, fs)
    delineator = method_name("delineator", settings.delineator)
    yield of_beats(f"delineator/{delineator}", MARKS[1:], Twins.marks)
    label = ("label",)
    yield of_beats(
        "intervals", Twins.INTERVALS + label * ("labels" not in modules), Twins.intervals
    )
    for name in modules:
        fields = registry.load("module", name).FIELDS + label * (name == "labels")
        if isinstance(create_twin("module", name, Setup(fs)), Watcher):
            yield _events(name, run, exact, signal)
        else:
            yield of_beats(
                f"module/{name}", fields, partial(Twins.module, name=name, fields=fields)
            )


def _events(name: str, run: Run, exact: Twins, signal: Signal) -> _Part:
    columns, table = event_columns(run.events, exact.events(name), len(signal.counts), signal.fs)
    return _Part(f"module/{name}", columns, lambda twins: table(twins.events(name)))


def _detection(name: str, run: Run, exact: Twins, fs: int) -> _Part:
    """Each beat of either side, whether it has an RR interval, its quality, and each span."""
    twin, near = exact.detection(), _SAME_BEAT_S * fs
    matched = _nearest(run.beats["r"], twin.beats["r"], near)
    extra = np.delete(run.beats["r"], matched[matched >= 0])
    beats = np.union1d(twin.beats["r"], extra)

    def column(found: Run, field: str, rows: Floats) -> Floats:
        return np.asarray(
            np.append(found.beats[field], np.nan)[_nearest(found.beats["r"], rows, near)]
        )

    # A beat that differs is counted once, and not again in the intervals and spans that it moves.
    shared = column(run, "r", beats) == column(twin, "r", beats)
    alone, followers = beats[~shared], beats[shared & np.append(True, shared)[:-1]]
    reach = _SPAN_REACH_S * fs
    spans = [
        span
        for span in sorted({*run.spans, *twin.spans})
        if not np.any((alone >= span.start - reach) & (alone <= span.stop + reach))
    ]

    def table(found: Run) -> BeatTable:
        own = set(found.spans)
        return {
            "r": column(found, "r", beats),
            "linked": np.where(np.isnan(column(found, "rr_ms", followers)), np.nan, 1),
            "quality": column(found, "quality", followers),
            "span": np.array([1 if span in own else np.nan for span in spans]),
        }

    ours = table(run)
    columns = {
        "r": Column(ours["r"], beats),
        "linked": Column(ours["linked"], followers, [f"the RR up to {r:.0f}" for r in followers]),
        "quality": Column(ours["quality"], followers),
        "span": Column(
            ours["span"], np.array([span.start for span in spans]), list(map(_named, spans))
        ),
    }
    return _Part(name, columns, lambda twins: table(twins.detection()))


def _nearest(times: Floats, wanted: Floats, reach: float) -> NDArray[np.intp]:
    """The index of the time nearest to each that is wanted, or -1 if none is within `reach`."""
    if not len(times):
        return np.full(len(wanted), -1)
    index = np.searchsorted((times[1:] + times[:-1]) / 2, wanted)
    return np.where(np.abs(times[index] - wanted) <= reach, index, -1)


def _named(span: Span) -> str:
    return f"{span.kind} from {span.start} to {span.stop}"


def _check(
    part: _Part,
    trial: Callable[[int], Twins],
    limits_of: Callable[..., list[Limit]],
    margin: int,
) -> PartCheck:
    twin = part.twin(trial(0))
    tallies = [
        Tally(field, limit, column, twin[field], margin)
        for field, column in part.ours.items()
        for limit in limits_of(field, twin)[
            : 1 if (part.name, field) in limits.ROUNDED_TWICE else None
        ]
    ]
    for tally in tallies:
        if part.left_out and tally.field in part.left_out:
            tally.leave_out(part.left_out[tally.field])
        for measure, threshold in limits.THRESHOLDS.get(tally.field, {}).items():
            doubt = limits_of(measure, twin)[0].tolerance
            tally.leave_out(np.abs(twin[measure] - threshold) <= doubt)
    trials = 0
    while any(tally.fails for tally in tallies) and trials < limits.TRIALS // margin:
        trials += 1
        nudged = part.twin(trial(trials))
        for tally in (one for one in tallies if one.fails):
            tally.take_trial(nudged[tally.field])
    worst = max(tallies, key=lambda tally: (tally.fails, tally.unexplained))
    fault = worst.complaint() if worst.fails else None
    return PartCheck(part.name, [tally.result() for tally in tallies], trials, fault)
