"""The sections of the modules that judge the shape of beats."""

from html import escape

import numpy as np

from embecg_lab.analysis import Analysis
from embecg_lab.report import plots
from embecg_lab.report.plots import Episode, Section, TimeAxis, figure, line, plot
from embecg_ref.analysis.breathing import Breathing
from embecg_ref.analysis.clusters import Clusters
from embecg_ref.analysis.qt_summary import LONG_MS, SHORT_MS, QtDispersion, QtSummary
from embecg_ref.analysis.st_episodes import StSummary
from embecg_ref.analysis.vcg import TLoop

_BREATHING_SHOWN_S = 120
_AXES = ("X, mV (left)", "Y, mV (down)", "Z, mV (back)")
_PLANES = {"Frontal": (0, 1), "Horizontal": (0, 2), "Sagittal": (2, 1)}


def clusters(found: Clusters, analysis: Analysis, time: TimeAxis) -> Section:
    beats, waves, factors, examples = analysis.beats, [], [], []
    for index, one in enumerate(found.clusters):
        colour, name = plots.PALETTE[index % len(plots.PALETTE)], f"{index + 1}"
        own, at = found.member_of == index, one.example / analysis.fs
        waves.append(line(found.wave_ms, one.wave_mv, colour, name))
        where = beats["shape_area"][own], beats["shape_bend"][own], beats["r"][own] / analysis.fs
        factors.append(plots.dots(*where, colour, name))
        labels = ", ".join(f"{count:,} {label}" for label, count in one.labels.items() if count)
        examples.append(Episode(at, at, f"typical of cluster {name}: {labels}"))
    return Section(
        {f"Cluster {k}": figure(one.beats, "beats") for k, one in enumerate(found.clusters, 1)},
        [
            plot("Median beats", "ms from R", "mV", waves),
            plot("Shape factors", "area", "bend", factors),
        ],
        examples,
    )


def st(found: StSummary, analysis: Analysis, time: TimeAxis) -> Section:
    fs = analysis.fs
    episodes = [
        Episode(
            one.start / fs,
            one.stop / fs,
            f"ST {one.kind}, {one.peak_change_uv:+.0f} µV, {one.shape}",
        )
        for one in found.episodes
    ]
    shapes = plots.bars(found.shape_percent, list(found.shape_percent.values()))
    trend = time.line(found.r / fs, found.trend_uv)
    return Section(
        {
            "Level": figure(found.level_uv, "µV"),
            "Slope": figure(found.slope_uv_s, "µV/s"),
            "Position": found.position,
            "Commonest shape": found.shape,
            "Episodes": figure(len(episodes)),
        },
        [
            time.plot("ST level", "µV", [trend], episodes, [0]),
            plot("Shapes", "", "% of beats", [shapes]),
        ],
        episodes,
    )


def qt(found: QtSummary, analysis: Analysis, time: TimeAxis) -> Section:
    seconds = found.r / analysis.fs
    figures = {"QT": figure(found.median_ms, "ms"), "SD": figure(found.sd_ms, "ms")}
    for name, one in found.corrections.items():
        figures[f"QTc {name.title()}"] = figure(one.median_ms, "ms")
    bazett = found.corrections["bazett"]
    scatter = plots.dots(found.rr_ms, found.qt_ms, seconds, plots.ACCENT)
    return Section(
        figures,
        [
            time.plot("QT", "ms", [time.line(seconds, found.qt_ms)]),
            plot("QT against RR", "RR, ms", "QT, ms", [scatter]),
        ],
        note=f"Medians. By Bazett, {bazett.short_percent:.1f} % of beats are under {SHORT_MS} ms "
        f"and {bazett.long_percent:.1f} % are over {LONG_MS} ms.",
    )


def qt_dispersion(found: QtDispersion, analysis: Analysis, time: TimeAxis) -> Section:
    # Plotly reads tags in any text, and the names come from a file.
    leads = [escape(lead, quote=False) for lead in found.qt_ms]
    by_lead = plots.bars(
        leads, np.array(list(found.qt_ms.values()), float), texttemplate="%{y:.0f}"
    )
    return Section(
        {"Dispersion": figure(found.dispersion_ms, "ms"), "SD": figure(found.sd_ms, "ms", 1)},
        [plot("QT of each lead's median beat", "", "ms", [by_lead], xaxis={"type": "category"})],
        note="A lead has no bar where T is too flat to have an end."
        * (None in found.qt_ms.values()),
    )


def breathing(found: Breathing, analysis: Analysis, time: TimeAxis) -> Section:
    middles, fs = 60 * np.arange(len(found.rate_by_minute)) + 30.0, analysis.fs
    seconds = np.arange(found.r[0] / fs, found.r[-1] / fs, 0.2)[: 5 * _BREATHING_SHOWN_S]
    wave = line(seconds, found.continuous(seconds * fs, fs), customdata=plots.listed(seconds))
    return Section(
        {"Rate": figure(found.rate_per_minute, "breaths/min", 1)},
        [
            time.plot("Breathing rate", "breaths/min", [time.line(middles, found.rate_by_minute)]),
            plot(
                "First two minutes of the derived signal",
                "seconds",
                found.units.replace("uV", "µV"),
                [wave],
            ),
        ],
    )


def vectors(found: TLoop, analysis: Analysis, time: TimeAxis) -> Section:
    loops = (("QRS", found.qrs_mv, plots.WARM), ("T", found.t_mv, plots.ACCENT))
    planes = [
        plot(
            f"{plane} plane",
            _AXES[x],
            _AXES[y],
            [line(loop[:, x], loop[:, y], colour, name) for name, loop, colour in loops],
            xaxis={"zeroline": True},
            yaxis={"zeroline": True, "scaleanchor": "x", "autorange": y == 2 or "reversed"},
        )
        for plane, (x, y) in _PLANES.items()
    ]
    figures = {
        "Leads": found.leads.title(),
        "QRS-T angle": figure(found.qrs_t_angle_deg, "°"),
        "At the peaks": figure(found.peak_qrs_t_angle_deg, "°"),
        "T azimuth": figure(found.azimuth_deg, "°"),
        "T elevation": figure(found.elevation_deg, "°"),
        "T loop area": figure(found.area_mv2, "mV²", 3),
        "Roundness": figure(found.roundness, decimals=2),
    }
    return Section(figures, planes)
