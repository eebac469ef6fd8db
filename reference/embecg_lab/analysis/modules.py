"""The modules by name: what each needs from the board, and how its result is made."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from embecg import registry
from embecg.beats import GOOD_QUALITY
from embecg_lab.beat_table import BeatTable
from embecg_lab.errors import InputError
from embecg_lab.records import Record
from embecg_lab.settings import Settings, create_twin
from embecg_lab.signal import Span
from embecg_ref.analysis import af_episodes, apnea, breathing, clusters, qt_summary, vcg
from embecg_ref.analysis.median_cycle import Cycles
from embecg_ref.analysis.module import Event
from embecg_ref.analysis.rhythm.summary import RhythmSummary, rhythm_summary
from embecg_ref.analysis.rhythm.withdrawal import atrial_left
from embecg_ref.analysis.series import TooLittleData, need
from embecg_ref.analysis.sinus import in_sinus_rhythm
from embecg_ref.analysis.st_episodes import st_summary
from embecg_ref.analysis.turbulence import turbulence
from embecg_ref.analysis.variability import spectrum, variability
from embecg_ref.setup import Setup


@dataclass
class Findings:
    """What the modules work on. Further leads are read only if one of them asks."""

    beats: BeatTable
    fs: float
    settings: Settings
    main: Record | None = None
    read_others: Callable[[], list[Record]] = list
    samples: int = 0
    spans: Sequence[Span] = ()
    events: Sequence[Event] = ()

    @cached_property
    def leads(self) -> list[Record]:
        others = [lead for lead in self.read_others() if lead.fs == self.fs]
        return [self.main, *others] if self.main else []

    @cached_property
    def cycles(self) -> Cycles:
        return Cycles.choose(self.beats, self.fs)


class Module(NamedTuple):
    board: tuple[str, ...]
    result: Callable[[Findings], object]
    needs_signal: bool = False
    default: bool = True


def _labels(seen: Findings) -> dict[str, int]:
    return {label: int(np.sum(seen.beats["label"] == ord(label))) for label in "NSVQ"}


def _rhythm(seen: Findings) -> RhythmSummary:
    r = seen.beats["r"]
    doubtful = r[seen.beats["quality"] < GOOD_QUALITY]
    return rhythm_summary(r, seen.fs, seen.samples, seen.spans, seen.events, doubtful)


def _atrial(
    summarise: Callable[[BeatTable, float], af_episodes.AfSummary],
) -> Callable[[Findings], af_episodes.AfSummary]:
    return lambda seen: atrial_left(summarise, seen.beats, seen.fs, seen.events)


def _of_sinus(analysis: Callable[[BeatTable, float], object], default: bool = True) -> Module:
    def result(seen: Findings) -> object:
        beats, in_af = in_sinus_rhythm(seen.beats)
        try:
            return analysis(beats, seen.fs)
        except TooLittleData as reason:
            if not in_af:
                raise
            left_out = f"{in_af} intervals in certain or suspected AF are left out"
            raise TooLittleData(f"{reason}; {left_out}") from reason

    return Module(("nn", "af"), result, default=default)


def _clusters(method: clusters.Method) -> Callable[[Findings], clusters.Clusters]:
    def result(seen: Findings) -> clusters.Clusters:
        assert seen.main
        return clusters.clusters(seen.beats, seen.fs, seen.main.millivolts, method)

    return result


def _qt_dispersion(seen: Findings) -> qt_summary.QtDispersion:
    need(len(seen.leads), 2, "leads")
    setup = Setup(seen.leads[0].pipeline_fs, seen.settings.gain, seen.settings.mains)
    cycles = {lead.lead: seen.cycles.median(lead.millivolts, setup.fs) for lead in seen.leads}
    delineator = create_twin("delineator", seen.settings.delineator, setup)
    return qt_summary.qt_dispersion(cycles, round(seen.cycles.r_s * setup.fs), setup, delineator)


def _respiration_axis(seen: Findings) -> breathing.Breathing:
    need(len(seen.leads), 2, "leads")
    by_name = {lead.lead.lower(): lead for lead in seen.leads}
    square = [by_name[name] for name in ("avf", "i") if name in by_name]
    pair = square if len(square) == 2 else seen.leads[:2]
    return breathing.from_axis(seen.beats, seen.fs, [lead.millivolts for lead in pair])


def _vcg(seen: Findings) -> vcg.TLoop:
    need(len(seen.leads), 3, "leads")
    by_name = {lead.lead.lower(): lead.millivolts for lead in seen.leads}
    return vcg.t_loop_of(by_name, seen.cycles)


MODULES = {
    "labels": Module(("labels",), _labels),
    "rhythm": Module(("rhythm",), _rhythm),
    "clusters": Module(("labels", "shape"), _clusters(clusters.by_g_means), True),
    "clusters-em": Module(("labels", "shape"), _clusters(clusters.by_mixture), True, False),
    "hrv": _of_sinus(variability)._replace(board=("hrv",)),
    "spectrum": _of_sinus(spectrum),
    "af": Module(("af",), _atrial(af_episodes.af_summary)),
    "af-markov": Module(("af-markov",), _atrial(af_episodes.markov_summary), default=False),
    "st": Module(("st",), lambda seen: st_summary(seen.beats, seen.fs), True),
    "qt": Module(("qt",), lambda seen: qt_summary.qt_summary(seen.beats), True),
    "qt-dispersion": Module(("nn",), _qt_dispersion, True),
    "turbulence": _of_sinus(turbulence),
    "respiration": Module(
        ("respiration",), lambda seen: breathing.from_height(seen.beats, seen.fs), True
    ),
    "respiration-axis": Module(("labels",), _respiration_axis, True),
    "apnea": _of_sinus(apnea.apnea),
    "apnea-threshold": _of_sinus(apnea.apnea_by_threshold, default=False),
    "vcg": Module(("nn",), _vcg, True),
}
DEFAULT_MODULES = tuple(name for name, module in MODULES.items() if module.default)


def attribute(name: str) -> str:
    """Of Analysis, which holds the module's result."""
    return name.replace("-", "_")


ModuleChoice = str | dict[str, Any]


def chosen(
    names: Iterable[ModuleChoice] | None, settings: Settings | None = None
) -> tuple[list[str], tuple[ModuleChoice, ...]]:
    """The modules to report and the board's modules to run. The latter may be named too.

    They keep the options that they have here or in `settings`.
    """
    given: list[ModuleChoice] = list(
        DEFAULT_MODULES if names is None else [names] if isinstance(names, str) else names
    )
    wanted = [str(one.get("method")) if isinstance(one, dict) else one for one in given]
    given[:0] = settings.modules if settings else ()
    options = {one.get("method"): one for one in given if isinstance(one, dict)}
    known = dict.fromkeys([*MODULES, *(name for name, _ in registry.methods("module"))])
    for name in wanted:
        if name not in known:
            raise InputError(f"no module is called {name}; choose from {', '.join(known)}")
    wanted += ["spectrum"] * ("hrv" in wanted)
    needs = [
        MODULES[name].board if name in MODULES else (name,) for name in known if name in wanted
    ]
    board = tuple(registry.with_needs(name for names in needs for name in names))
    reported = [name for name in MODULES if name in wanted or name in board]
    return reported, tuple(options.get(name, name) for name in board)
