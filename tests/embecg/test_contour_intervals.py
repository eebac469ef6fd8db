"""Intervals far from normal are read as they are, or not at all."""

import numpy as np
import pytest

from embecg_lab.records import read_record
from embecg_lab.settings import Settings
from embecg_lab.signal import from_millivolts
from embecg_ref.generator import Shape
from embecg_ref.generator.shapes import draw

WITHIN_MS = 25
BEATS = 16
recorders = pytest.mark.parametrize(
    ("fs", "size"), [(125, 0.5), (250, 1), (360, -1), (500, 3), (1000, 0.3)]
)


def with_qt(qt, span=190, millivolts=0.3):
    return Shape(t=(qt - span, qt - 0.42 * span, qt, millivolts))


def with_pr(pr):
    return Shape(p=(-pr, 50 - pr, 100 - pr, 0.15))


def pre_excited(width):
    """A delta wave rises slowly from just after P."""
    corners = ((0.4, 0.3), (0.62, 1.2), (0.88, -0.15), (1, 0))
    qrs = tuple((share * width, millivolts) for share, millivolts in corners)
    return Shape(qrs, (-100, -60, -20, 0.15), (230, 340, 420, -0.25))


def notched(width):
    corners = ((0.3, 0.9), (0.48, 0.6), (0.67, 1), (1, 0))
    qrs = tuple((share * width, millivolts) for share, millivolts in corners)
    return Shape(qrs, t=(width + 120, width + 240, width + 320, -0.4))


def errors_ms(target, shapes, bpm, fs, size):
    """Of PR, QRS and QT, with a row for each beat."""
    onsets = 900 + 60_000 / bpm * np.arange(len(shapes))
    ms = np.arange(int((onsets[-1] + 1000) * fs / 1000)) * 1000 / fs
    x = sum(draw(shape, ms - onset, 1, 0) for shape, onset in zip(shapes, onsets, strict=True))
    x += 0.008 * np.random.default_rng(fs).standard_normal(len(x))
    # The default detector can take a tall T wave for a beat if it comes this late.
    detector = "pan-tompkins" if shapes[0].t[2] > 650 else "evidence"
    settings = Settings(detector=detector, modules=())
    beats = target.run(from_millivolts(size * x, fs), settings).beats
    rows = np.abs(beats["r"] * 1000 / fs - onsets[:, None] - shapes[0].r_ms).argmin(1)
    found = np.column_stack([beats[name][rows] for name in ("pr_ms", "qrs_ms", "qt_ms")])
    return found - [(-shape.p[0], shape.qrs[-1][0], shape.t[2]) for shape in shapes]


STEADY = {
    "long QT": (with_qt(600), 60),
    "longer, inverted QT": (with_qt(680, millivolts=-0.2), 50),
    "long QT at 90 bpm": (with_qt(500, 220), 90),
    "PR 340": (with_pr(340), 70),
    "PR 440": (with_pr(440), 60),
    "delta wave": (pre_excited(130), 70),
    "notched 160": (notched(160), 70),
    "notched 190": (notched(190), 60),
}


@recorders
@pytest.mark.parametrize("case", STEADY)
def test_abnormal_intervals(fastest, case, fs, size):
    shape, bpm = STEADY[case]
    errors = errors_ms(fastest, [shape] * BEATS, bpm, fs, size)[2:-1]
    assert np.abs(errors).max() <= WITHIN_MS


@recorders
@pytest.mark.parametrize(
    "odd",
    [with_qt(540), with_qt(450), with_qt(320), with_pr(280)],
    ids=["QT 540", "QT 450", "QT 320", "PR 280"],
)
def test_one_odd_beat_whatever_its_turn(fastest, odd, fs, size):
    """Every ninth beat is odd, which meets each of the 13 turns."""
    shapes = ([Shape()] * 8 + [odd]) * 13 + [Shape()] * 2
    assert np.abs(errors_ms(fastest, shapes, 60, fs, size)[2:-1]).max() <= WITHIN_MS


@recorders
@pytest.mark.parametrize(
    ("shape", "column"),
    [(with_pr(520), 0), (with_pr(570), 0), (with_pr(680), 0), (with_qt(820), 2), (with_qt(900), 2)],
    ids=["PR 520", "PR 570", "PR 680", "QT 820", "QT 900"],
)
def test_a_wave_beyond_reach_is_absent_rather_than_misplaced(fastest, shape, column, fs, size):
    errors = errors_ms(fastest, [shape] * BEATS, 40, fs, size)[2:-1]
    assert (np.abs(errors[:, column]) > WITHIN_MS).sum() == 0
    assert np.abs(np.delete(errors, column, 1)).max() <= WITHIN_MS


@pytest.mark.parametrize("name", ["201", "203", "207"])
def test_no_mark_lies_inside_the_next_beat(fastest, data, name):
    signal = read_record(data / "mitdb" / name).signal()
    beats = fastest.run(signal, Settings(modules=())).beats
    assert np.isfinite(beats["t_off"]).sum() > 400
    assert (np.fmax(beats["t_off"], beats["qrs_off"])[:-1] > beats["qrs_on"][1:]).sum() == 0
