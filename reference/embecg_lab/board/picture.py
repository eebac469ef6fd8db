"""A recording's first seconds with the board's marks, as an image."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from embecg_lab.board.recording import Recording
from embecg_lab.files import written_whole

_SECONDS = 8
_WAVES = {
    "P": ("p_on", "p_peak", "p_off", "#009e73"),
    "QRS": ("qrs_on", "r", "qrs_off", "#d55e00"),
    "T": ("t_on", "t_peak", "t_off", "#0072b2"),
}


def draw_beats(recording: Recording, title: str, path: Path) -> None:
    hello, beats = recording.session.hello, recording.beats
    count = min(recording.samples, _SECONDS * hello.fs)
    millivolts = recording.session.millivolts(hello.channel)[:count]
    figure = Figure(figsize=(14, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(np.arange(count) / hello.fs, millivolts, color="0.15", linewidth=0.8)
    for label, (onset, peak, end, colour) in _WAVES.items():
        for start, stop in zip(beats[onset], beats[end], strict=True):
            if start < stop:
                axes.axvspan(start / hello.fs, stop / hello.fs, color=colour, alpha=0.15, lw=0)
        peaks = beats[peak][beats[peak] < count].astype(int)
        axes.plot(peaks / hello.fs, millivolts[peaks], "o", color=colour, ms=5, label=label)
    axes.set(title=title, xlabel="seconds", ylabel="raw input, mV", xlim=(0, count / hello.fs))
    axes.ticklabel_format(useOffset=False)
    figure.legend(loc="outside right upper", frameon=False)
    with written_whole(path) as scratch:
        figure.savefig(scratch, dpi=110)
