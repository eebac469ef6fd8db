"""Which sections a report has, and the figures at its head."""

from collections.abc import Callable
from typing import Any

import numpy as np

from embecg_lab.analysis import MODULES, Analysis
from embecg_lab.analysis.modules import attribute
from embecg_lab.beat_table import median
from embecg_lab.report import rhythm_sections as rhythm
from embecg_lab.report import wave_sections as waves
from embecg_lab.report.plots import Episode, Section, TimeAxis, figure
from embecg_lab.report.subject import Subject, duration

SECTIONS: dict[str, tuple[str, Callable[[Any, Analysis, TimeAxis], Section]]] = {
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
_INTERVALS = {"PR": "pr_ms", "QRS": "qrs_ms", "QT": "qt_ms"}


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


def headline(subject: Subject) -> dict[str, str]:
    analysis, beats = subject.analysis, subject.analysis.beats
    normal = {name: beats[name][beats["label"] == ord("N")] for name in _INTERVALS.values()}
    figures = {
        "Beats": figure(len(beats["r"])),
        "Heart rate": figure(median(beats, "heart_rate"), "bpm"),
        **{name: figure(median(normal, field), "ms") for name, field in _INTERVALS.items()},
    }
    if analysis.qt:
        figures["QT"] = figure(analysis.qt.median_ms, "ms")  # of the beats that QTc rests on
        figures["QTc Fridericia"] = figure(analysis.qt.corrections["fridericia"].median_ms, "ms")
    if analysis.labels:
        figures["V / S beats"] = f"{analysis.labels['V']:,} / {analysis.labels['S']:,}"
    if analysis.af:
        figures["AF burden"] = figure(analysis.af.burden_percent, "%", 1)
    unusable = np.zeros(analysis.samples, bool)  # spans of different kinds may overlap
    for start, stop, _ in analysis.spans:
        unusable[start:stop] = True
    figures["Unusable"] = figure(100 * np.count_nonzero(unusable) / analysis.samples, "%", 1)
    if subject.reference:
        both, missed, extra = subject.reference.compared(analysis)
        if both or len(missed):
            name = f"Missed / extra, by {subject.reference.annotator}"
            figures[name] = f"{len(missed):,} / {len(extra):,}"
    return figures
