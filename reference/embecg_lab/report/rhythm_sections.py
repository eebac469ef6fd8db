"""The sections of the modules that judge the timing of beats."""

import numpy as np

from embecg_lab.analysis import Analysis
from embecg_lab.event_names import by_kind, name_of, pace_of
from embecg_lab.report import plots
from embecg_lab.report.plots import Episode, Section, TimeAxis, figure, line, plot
from embecg_lab.report.subject import COLOURS, duration
from embecg_ref.analysis.af_episodes import AfSummary
from embecg_ref.analysis.apnea import Apnea
from embecg_ref.analysis.module import Event
from embecg_ref.analysis.rhythm.summary import RhythmSummary
from embecg_ref.analysis.turbulence import BEFORE, Turbulence
from embecg_ref.analysis.variability import Spectrum, Variability

LABELS = {"N": "Normal", "S": "Supraventricular", "V": "Ventricular", "Q": "Unclassified"}
_BANDS = {"VLF": (0.003, 0.04), "LF": (0.04, 0.15), "HF": (0.15, 0.4)}


def episode_of(event: Event, fs: float) -> Episode:
    text = ", ".join(filter(None, (name_of(event.kind), pace_of(event))))
    return Episode(event.start / fs, event.stop / fs, text)


def events(found: RhythmSummary, analysis: Analysis, time: TimeAxis) -> Section:
    rates = {"Mean": found.heart_rate, "Lowest": found.lowest_rate, "Highest": found.highest_rate}
    figures = {f"{name} rate": figure(rate, "bpm") for name, rate in rates.items()}
    for kind, group in by_kind(found.events).items():
        figures[name_of(kind).capitalize()] = figure(len(group))
    return Section(figures, episodes=[episode_of(one, analysis.fs) for one in found.events])


def labels(counts: dict[str, int], analysis: Analysis, time: TimeAxis) -> Section:
    beats, total = analysis.beats, max(1, sum(counts.values()))
    seconds, rr = beats["r"] / analysis.fs, beats["rr_ms"]
    in_time, in_pairs = [], []
    for label in filter(counts.get, LABELS):
        own, colour = beats["label"] == ord(label), COLOURS[label]
        at = seconds[own]
        in_time.append(plots.dots(at / time.unit[0], rr[own], at, colour, label))
        in_pairs.append(plots.dots(rr[own], np.append(rr[1:], np.nan)[own], at, colour, label))
    over_time = time.plot("Interval before each beat", "RR, ms", in_time)
    over_time["layout"]["hovermode"] = "closest"
    return Section(
        {
            f"{name} ({label})": f"{counts[label]:,} ({100 * counts[label] / total:.1f} %)"
            for label, name in LABELS.items()
        },
        [over_time, plot("Poincaré plot", "RR before, ms", "RR after, ms", in_pairs)],
    )


def variability(hrv: Variability, analysis: Analysis, time: TimeAxis) -> Section:
    width = 1000 / 128  # the usual bin, widened to whole samples lest the bars alternate
    width = np.ceil(width * analysis.fs / 1000) * 1000 / analysis.fs
    bins, counts = np.unique((hrv.nn_ms + 500 / analysis.fs) // width, return_counts=True)
    histogram = plots.bars(plots.listed((bins + 0.5) * width), counts)
    return Section(
        {
            "Mean NN": figure(hrv.mean_nn_ms, "ms"),
            "SDNN": figure(hrv.sdnn_ms, "ms", 1),
            "RMSSD": figure(hrv.rmssd_ms, "ms", 1),
            "SDSD": figure(hrv.sdsd_ms, "ms", 1),
            "pNN50": figure(hrv.pnn50, "%", 1),
            "SDANN": figure(hrv.sdann_ms, "ms", 1),
            "SDNN index": figure(hrv.sdnn_index_ms, "ms", 1),
            "Intervals used": figure(hrv.intervals),
            "Excluded": figure(hrv.excluded),
        },
        [
            time.plot("Tachogram", "NN, ms", [time.line(hrv.r / analysis.fs, hrv.nn_ms)]),
            plot("Distribution", "NN, ms", "intervals", [histogram], bargap=0.05),
        ],
    )


def spectrum(found: Spectrum, analysis: Analysis, time: TimeAxis) -> Section:
    shown = (found.frequency_hz >= 0.003) & (found.frequency_hz <= 0.5)
    hz, density = found.frequency_hz[shown], found.density[shown]
    kept = plots.extremes(density)
    bands = [
        plots.band(*edges, colour, label={"text": name, "textposition": "top center"})
        for (name, edges), colour in zip(_BANDS.items(), plots.PALETTE, strict=False)
    ]
    powers = {"Total": found.tp, "ULF": found.ulf, "VLF": found.vlf, "LF": found.lf, "HF": found.hf}
    return Section(
        {name: figure(power, "ms²") for name, power in powers.items()}
        | {"LF/HF": figure(found.lf_hf, decimals=2)},
        [
            plot(
                "Power spectral density of NN",
                "Hz",
                "ms²/Hz",
                [line(hz[kept], density[kept], plots.INK)],
                shapes=bands,
                yaxis={"type": "log", "dtick": 1},
            )
        ],
    )


def fibrillation(found: AfSummary, analysis: Analysis, time: TimeAxis) -> Section:
    fs = analysis.fs
    episodes = [
        Episode(one.start / fs, one.stop / fs, f"AF at {figure(one.heart_rate, 'bpm')}")
        for one in found.episodes
    ]
    score = [time.line(found.r / fs, found.score)]
    if found is analysis.af_markov:
        drawn = time.plot("Entropy of the RR transitions", "entropy", score, episodes)
    else:
        title, whole = "Score: AF from +50 until \N{MINUS SIGN}50", {"range": [-108, 108]}
        drawn = time.plot(title, "score", score, episodes, (50, -50), yaxis=whole)
    figures = {
        "Burden": figure(found.burden_percent, "%", 1),
        "Episodes": figure(len(episodes)),
        "Time judged": duration(found.judged_seconds),
    }
    return Section(figures, [drawn], episodes)


def turbulence(found: Turbulence, analysis: Analysis, time: TimeAxis) -> Section:
    rr = found.tachogram_ms
    number, steepest = np.arange(len(rr)) - BEFORE, slice(found.slope_start, found.slope_start + 5)
    traces = [
        line(number, rr, mode="lines+markers"),
        line(number[steepest], rr[steepest], plots.WARM, "steepest five", mode="lines+markers"),
    ]
    return Section(
        {
            "Onset": figure(found.onset_percent, "%", 2),
            "Slope": figure(found.slope_ms_per_beat, "ms/beat", 1),
            "Usable V beats": f"{found.usable_beats:,} of {found.ventricular_beats:,}",
        },
        [plot("Mean intervals around a V beat", "0 is the coupling interval", "RR, ms", traces)],
        [Episode(at, at, "usable V beat") for at in (found.r / analysis.fs).tolist()],
        found.warning or "Normal is an onset below 0 and a slope above 2.5 ms a beat.",
    )


def apnea(found: Apnea, analysis: Analysis, time: TimeAxis) -> Section:
    episodes = [Episode(a / analysis.fs, b / analysis.fs, "apnea") for a, b in found.episodes]
    middles = 60 * np.arange(len(found.score)) + 30.0
    score, swing = (time.line(middles, one) for one in (found.score, found.amplitude_percent))
    return Section(
        {
            "Night": found.night or "too short to judge",
            "Apnea minutes": f"{found.apnea_minutes:,} of {found.judged_minutes:,}",
            "An hour": figure(found.minutes_per_hour, "min", 1),
        },
        [
            time.plot(
                "Score by minute", "score", [score], episodes, [0.5], yaxis={"range": [0, 1]}
            ),
            time.plot("Swing of RR from 0.01 to 0.04 Hz", "%", [swing], episodes),
        ],
        episodes,
        "Judged from the heart rate alone, and meaningful only during sleep.",
    )
