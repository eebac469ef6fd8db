"""The accuracy that the project promises, on the whole databases."""

from functools import cache

import numpy as np
import pytest
import wfdb

from benchmarks.peers_methods import SleepEcg, Xqrs
from embecg_lab.evaluation import Analyser, Noise, choose_task, evaluate
from embecg_lab.settings import Settings, twin_paths
from embecg_lab.signal import from_millivolts

pytestmark = pytest.mark.long

DEFAULT, *OTHER_DETECTORS = twin_paths("detector")


def total(database, analyser, records=()):
    result = evaluate(database, choose_task(database), analyser, records)
    assert not result["failed"]
    return result["total"]


@cache
def default(database):
    return total(database, Analyser())


@pytest.mark.parametrize(("figure", "least"), [("se", 99.85), ("ppv", 99.90)])
def test_detection_on_mit_bih(data, figure, least):
    whole = default(data / "mitdb")["whole"]
    assert whole["tp"] + whole["fn"] == 109_494
    assert whole[figure] >= least


@pytest.mark.parametrize(("database", "se", "ppv"), [("tele", 96.5, 97.5), ("paced", 99, 97)])
def test_detection_on_dry_electrodes_and_under_pacing(data, database, se, ppv):
    whole = default(data / database)["whole"]
    assert whole["se"] >= se
    assert whole["ppv"] >= ppv


@pytest.mark.parametrize(
    ("record", "start", "rate"),
    [
        ("3a", 0, 80),
        ("3d", 0, 90),
        ("4b_h", 32, 195),
        ("4b_d", 32, 195),
    ],
)
def test_the_rates_of_aami_ec13(data, fastest, record, start, rate):
    waveform = wfdb.rdrecord(str(data / "aami-ec13" / f"aami{record}"))
    run = fastest.run(from_millivolts(waveform.p_signal[:, 0], waveform.fs), Settings())
    r = run.beats["r"] / waveform.fs
    assert 60 / np.diff(r[r > start]).mean() == pytest.approx(rate, rel=0.03)
    assert run.spans == []


def test_r_error_on_mit_bih(data):
    assert default(data / "mitdb")["whole"]["r_error_ms"] <= 4


@pytest.mark.parametrize(
    ("database", "points", "figure", "least"),
    [
        ("qtdb", "p_on p_peak p_off", "se", 97),
        ("qtdb", "qrs_on qrs_off", "se", 99.8),
        ("qtdb", "t_peak t_off", "se", 97),
        ("ludb", "p_on p_peak p_off", "se", 96),
        ("ludb", "p_on p_peak p_off", "ppv", 97),
        ("ludb", "t_peak t_off", "se", 97),
    ],
)
def test_waves_are_found(data, database, points, figure, least):
    figures = default(data / database)["one_lead"]
    assert min(figures[point][figure] for point in points.split()) >= least


@pytest.mark.parametrize(
    ("database", "point", "most"),
    [
        ("qtdb", "p_on", 20), ("qtdb", "p_off", 19), ("qtdb", "qrs_on", 13),
        ("qtdb", "qrs_off", 15), ("qtdb", "t_peak", 30), ("qtdb", "t_off", 33),
        ("ludb", "p_on", 14), ("ludb", "p_off", 13), ("ludb", "qrs_on", 10),
        ("ludb", "qrs_off", 11.6), ("ludb", "t_off", 22),
    ],
)  # fmt: skip
def test_pooled_sd(data, database, point, most):
    assert default(data / database)["one_lead"][point]["sd"] <= most


def test_mean_errors_on_qtdb(data):
    means = {name: point["mean"] for name, point in default(data / "qtdb")["one_lead"].items()}
    assert {name: mean for name, mean in means.items() if abs(mean) > 8} == {}


@pytest.mark.parametrize("throughout", [False, True])
def test_it_beats_the_peers_in_electrode_motion_noise(data, throughout):
    noise = Noise(data / "nstdb" / "em", 6, throughout)
    ours, *theirs = (
        total(data / "mitdb", kind(noise=noise), ["118", "119"])["whole"]["f1"]
        for kind in (Analyser, SleepEcg, Xqrs)
    )
    assert ours > max(theirs)


@pytest.mark.parametrize("detector", OTHER_DETECTORS)
def test_no_detector_is_a_straw_man(data, detector):
    whole = total(data / "mitdb", Analyser(Settings(detector=detector)))["whole"]
    assert min(whole["se"], whole["ppv"]) >= 99
