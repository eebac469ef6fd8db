"""Which sections a report has, and the figures at its head."""

from collections.abc import Callable
from typing import Any

import numpy as np

from embecg.beats import GOOD_QUALITY
from embecg_lab.analysis import MODULES, Analysis
from embecg_lab.analysis.modules import attribute
from embecg_lab.analysis.summary import normal_intervals
from embecg_lab.beat_table import BeatTable
from embecg_lab.event_names import by_kind
from embecg_lab.report import rhythm_sections as rhythm
from embecg_lab.report import wave_sections as waves
from embecg_lab.report.plots import Episode, Section, TimeAxis, figure
from embecg_lab.report.subject import Subject, duration

SECTIONS: dict[str, tuple[str, Callable[[Any, Analysis, TimeAxis], Section]]] = {
    "rhythm": ("Rhythm", rhythm.events),
    "labels": ("Beat labels", rhythm.labels),
    "clusters": ("Beat shapes", waves.clusters),
    "clusters-em": ("Beat shapes, by mixture", waves.clusters),
    "hrv": ("Heart rate variability", rhythm.variability),
    "spectrum": ("HRV spectrum", rhythm.spectrum),
    "af": ("Atrial fibrillation", rhythm.fibrillation),
    "af-markov": ("Atrial fibrillation, by Markov model", rhythm.fibrillation),
    "st": ("ST segment", waves.st),
    "qt": ("QT interval", waves.qt),
    "qt-dispersion": ("QT dispersion", waves.qt_dispersion),
    "turbulence": ("Heart rate turbulence", rhythm.turbulence),
    "respiration": ("Respiration, from QRS height", waves.breathing),
    "respiration-axis": ("Respiration, from QRS axis", waves.breathing),
    "apnea": ("Sleep apnea", rhythm.apnea),
    "apnea-threshold": ("Sleep apnea, by threshold", rhythm.apnea),
    "vcg": ("Vectorcardiogram", waves.vectors),
}


def title_of(name: str) -> str:
    return "Unusable signal" if name == "unusable" else SECTIONS[name][0]


def sections_of(analysis: Analysis) -> dict[str, Section]:
    time, sections = TimeAxis(analysis.samples / analysis.fs), {}
    if spans := [Episode(a / analysis.fs, b / analysis.fs, kind) for a, b, kind in analysis.spans]:
        totals = {
            kind.title(): duration(sum(one.stop - one.start for one in spans if one.text == kind))
            for kind in sorted({one.text for one in spans})
        }
        sections["unusable"] = Section(totals, episodes=spans)
    for name in MODULES:
        if result := getattr(analysis, attribute(name)):
            sections[name] = SECTIONS[name][1](result, analysis, time)
    return sections


def left_out(analysis: Analysis) -> dict[str, str]:
    """Why, for each module that was chosen and has no result."""
    reasons = {name: f"It {reason}." for name, reason in analysis.skipped.items()}
    reasons |= {name: f"It failed: {error}" for name, error in analysis.failed.items()}
    return {title_of(name): reason for name, reason in reasons.items()}


def _mean_rate(beats: BeatTable) -> float:
    rr = beats["rr_ms"][beats["rr_ms"] > 0]
    return float(60_000 / rr.mean()) if len(rr) else np.nan


def findings(analysis: Analysis) -> list[Episode]:
    """The longest event of each kind, the gravest first, and then the extremes of the rate."""
    if not (found := analysis.rhythm):
        return []
    fs, listed = analysis.fs, []
    for group in by_kind(found.events).values():
        one = rhythm.episode_of(group[0], fs)
        listed.append(one._replace(text=one.text + f" (1 of {len(group):,})" * (len(group) > 1)))
    if analysis.af and analysis.af.episodes:
        longest = max(analysis.af.episodes, key=lambda one: one.stop - one.start)
        listed.append(Episode(longest.start / fs, longest.stop / fs, "atrial fibrillation"))
    for name, rate, at in (
        ("lowest", found.lowest_rate, found.lowest_at),
        ("highest", found.highest_rate, found.highest_at),
    ):
        listed += [] if at is None else [Episode(at / fs, at / fs, f"{name}, {rate:.0f} bpm")]
    return listed


def headline(subject: Subject) -> dict[str, str]:
    analysis, beats = subject.analysis, subject.analysis.beats
    found = analysis.rhythm
    figures = {
        "Beats": figure(len(beats["r"])),
        "Heart rate": figure(found.heart_rate if found else _mean_rate(beats), "bpm"),
        **{name: figure(ms, "ms") for name, ms in normal_intervals(analysis).items()},
    }
    if doubtful := int(np.count_nonzero(beats["quality"] < GOOD_QUALITY)):
        figures["Doubtful beats"] = figure(doubtful)
    if analysis.labels:
        figures["V / S beats"] = f"{analysis.labels['V']:,} / {analysis.labels['S']:,}"
    if analysis.af:
        figures["AF burden"] = figure(analysis.af.burden_percent, "%", 1)
    unusable = np.zeros(analysis.samples, bool)  # spans of different kinds may overlap
    for start, stop, _ in analysis.spans:
        unusable[start:stop] = True
    share = found.unusable_percent if found else 100 * np.count_nonzero(unusable) / analysis.samples
    figures["Unusable"] = figure(share, "%", 1)
    if subject.reference:
        both, missed, extra = subject.reference.compared(analysis)
        if both or len(missed):
            name = f"Missed / extra, by {subject.reference.annotator}"
            figures[name] = f"{len(missed):,} / {len(extra):,}"
    return figures
