"""Pictures of what filters do."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from embecg_lab.files import written_whole
from embecg_lab.filtering.study import Outcome
from embecg_lab.records import Record

_SHOWN_S = 10


def plot_before_and_after(before: Record, after: Record, title: str, path: Path) -> None:
    figure = Figure(figsize=(11, 5), layout="constrained")
    panels = figure.subplots(2, sharex=True)
    for panel, record, name in zip(panels, (before, after), ("before", "after"), strict=True):
        shown = record.millivolts[: round(_SHOWN_S * record.fs)]
        panel.plot(np.arange(len(shown)) / record.fs, shown, linewidth=0.7)
        panel.set_ylabel(f"{name}, mV")
        panel.grid(alpha=0.3)
    panels[0].set_title(title, parse_math=False)
    panels[1].set_xlabel("s")
    _save(figure, path)


def plot_outcomes(outcomes: Sequence[Outcome], title: str, path: Path) -> None:
    figure = Figure(figsize=(9, 6), layout="constrained")
    panel = figure.subplots()
    for index, (name, rows) in enumerate(groupby(outcomes, lambda one: one.method)):
        points = np.array([(one.input_snr_db, one.output_snr_db) for one in rows])
        panel.plot(*points.T, marker="os^"[index // 10 % 3], markersize=4, label=name)
    panel.set(xlabel="input SNR, dB", ylabel="output SNR, dB")
    panel.set_title(title, parse_math=False)
    panel.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    with written_whole(path) as scratch:
        figure.savefig(scratch, dpi=120)
