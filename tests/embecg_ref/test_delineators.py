"""The textbook delineators in float, on generated beats whose marks are known."""

from dataclasses import replace

import numpy as np
import pytest

from embecg_lab.settings import create_twin, twin_paths
from embecg_ref.generator import SHAPES, Noise, Rhythm, Shape, generate
from embecg_ref.setup import Setup

METHODS = [name for name in twin_paths("delineator") if name not in ("contour", "combined")]
# Generated waves start and end at corners, which any smoothing moves outwards.
ALLOWED_MS = {"p_on": 25, "p_peak": 15, "p_off": 25, "qrs_on": 25, "qrs_off": 35, "t_peak": 25}
ALLOWED_MS |= {"t_on": 40, "t_off": 30}


def delineate(name, fs=250, seconds=6, snr_db=35, **options):
    """The generated ECG, and the sample numbers found for each mark."""
    ecg = generate(seconds, fs, noise=Noise(snr_db=snr_db, offset_mv=200), **options)
    setup = Setup(fs)
    delineator = create_twin("delineator", name, setup)
    delineator.restart(np.pad(ecg.millivolts * setup.counts(1000), 2 * fs, mode="edge"))
    rr = [0, *np.diff(ecg.r).tolist(), 0]
    beats = [delineator.delineate(r + 2 * fs, *rr[i : i + 2]) for i, r in enumerate(ecg.r.tolist())]
    return ecg, {mark: ecg.r + [beat.get(mark, np.nan) for beat in beats] for mark in ecg.marks}


def far_marks(ecg, found, fs=250):
    """Of the beats that have neighbours."""
    errors = {mark: np.abs(found[mark] - ecg.marks[mark])[1:-1] * 1000 / fs for mark in ALLOWED_MS}
    return {mark: ms for mark, ms in errors.items() if not (ms <= ALLOWED_MS[mark]).all()}


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("shape", ["normal", "rs", "qs", "rsr", "wide", "tall-t", "inverted-t"])
@pytest.mark.parametrize("gain", [1, -1])
def test_any_shape_in_either_polarity(name, shape, gain):
    assert far_marks(*delineate(name, shape=SHAPES[shape].scaled(gain))) == {}


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(("fs", "heart_rate"), [(100, 60), (1000, 60), (250, 35), (250, 150)])
def test_any_rate(name, fs, heart_rate):
    assert far_marks(*delineate(name, fs, 8, 45, rhythm=Rhythm(heart_rate)), fs) == {}


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(("absent", "present"), [("p", "t"), ("t", "p")])
def test_an_absent_wave_is_absent(name, absent, present):
    _, found = delineate(name, snr_db=40, shape=replace(Shape(), **{absent: None}))
    for part in ("on", "peak", "off"):
        assert np.isnan(found[f"{absent}_{part}"]).all()
        assert np.isfinite(found[f"{present}_{part}"][1:-1]).all()


@pytest.mark.parametrize("name", METHODS)
def test_q_and_s_are_marked_only_where_they_are(name):
    ecg, found = delineate(name, shape=Shape(qrs=((14, -0.25), (42, 1.2), (70, -0.3), (90, 0))))
    assert max(np.abs(found[mark] - ecg.marks[mark]).max() for mark in "qs") <= 1
    _, found = delineate(name, snr_db=45, shape="qs")
    assert np.isnan([found["q"], found["s"]]).all()


@pytest.mark.parametrize("name", METHODS)
def test_p_waves_go_in_fibrillation_and_come_back(name):
    ecg, found = delineate(name, seconds=70, rhythm=Rhythm(80, af=[(5, 60)]))
    has_p, seconds = np.isfinite(found["p_peak"]), ecg.r / 250
    assert has_p[(seconds > 10) & (seconds < 60)].mean() < 0.5
    assert has_p[seconds > 65].all()


@pytest.mark.parametrize("name", METHODS)
def test_a_ventricular_beat_has_no_p_wave(name):
    ecg, found = delineate(name, seconds=12, rhythm=Rhythm(70, pattern="NNNV"))
    assert np.isfinite(found["p_peak"]).tolist() == [label == "N" for label in ecg.labels]
