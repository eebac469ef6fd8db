"""What the heart did, in a few lines: for `embecg analyze` and the head of the report."""

import math

import numpy as np

from embecg.beats import GOOD_QUALITY
from embecg_lab.analysis.result import Analysis
from embecg_lab.beat_table import median
from embecg_lab.event_names import by_kind, name_of, pace_of
from embecg_ref.analysis.module import Event

_INTERVALS = {"PR": "pr_ms", "QRS": "qrs_ms", "QT": "qt_ms"}


def clock(seconds: float) -> str:
    """Such as 4:05 or 1:04:05."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.3g} s"
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes} min {second} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def normal_intervals(analysis: Analysis) -> dict[str, float]:
    """Medians in ms, of the good N beats; NaN where there is none."""
    beats = analysis.beats
    used = (beats["label"] == ord("N")) & (beats["quality"] >= GOOD_QUALITY)
    normal = {field: beats[field][used] for field in _INTERVALS.values()}
    found = {name: median(normal, field) for name, field in _INTERVALS.items()}
    if analysis.qt:
        found["QT"] = analysis.qt.median_ms  # of the beats that QTc rests on
        found["QTc Fridericia"] = analysis.qt.corrections["fridericia"].median_ms
    return {name: np.nan if ms is None else float(ms) for name, ms in found.items()}


def summary_lines(analysis: Analysis) -> list[str]:
    """Without the module rhythm, there are none."""
    if not (rhythm := analysis.rhythm):
        return []
    fs, counts = analysis.fs, analysis.labels or {}
    rate = "unknown" if math.isnan(rhythm.heart_rate) else f"{rhythm.heart_rate:.0f} bpm"
    if rhythm.lowest_at is not None and rhythm.highest_at is not None:
        rate += f"; lowest {rhythm.lowest_rate:.0f} at {clock(rhythm.lowest_at / fs)}"
        rate += f", highest {rhythm.highest_rate:.0f} at {clock(rhythm.highest_at / fs)}"
    intervals = normal_intervals(analysis).items()
    total = max(1, sum(counts.values()))
    ectopy = [f"{counts[k]:,} {k} ({100 * counts[k] / total:.1f} %)" for k in "VSQ" if k in counts]
    events = [_describe(group, fs) for group in by_kind(rhythm.events).values()]
    if analysis.af and analysis.af.episodes:
        share = f"{analysis.af.burden_percent:.1f} % of the time judged"
        events.append(f"atrial fibrillation: {len(analysis.af.episodes):,}, {share}")
    rows = {
        "rate": [rate],
        "intervals": [", ".join(f"{name} {ms:.0f} ms" for name, ms in intervals if ms == ms)],
        "ectopy": [", ".join(ectopy)],
        "events": events or ["none found"],
        "unusable": [f"{rhythm.unusable_percent:.1f} %"],
    }
    return [
        f"  {'' if index else name:<11}{text}"
        for name, texts in rows.items()
        for index, text in enumerate(texts)
        if text
    ]


def _describe(group: list[Event], fs: float) -> str:
    longest = group[0]
    head = f"{name_of(longest.kind)}: {len(group):,}"
    if longest.kind == "couplet":
        return head
    length = f"{duration((longest.stop - longest.start) / fs)} at {clock(longest.start / fs)}"
    return ", ".join(
        filter(None, (head, "the longest " * (len(group) > 1) + length, pace_of(longest)))
    )
