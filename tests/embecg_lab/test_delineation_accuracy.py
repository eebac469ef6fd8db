"""The figures that docs/delineators.md claims, on whole databases."""

from functools import cache
from statistics import mean

import pytest

from embecg_lab.evaluation import Analyser, evaluate
from embecg_lab.evaluation.waves import Waves
from embecg_lab.records import ReadOptions
from embecg_lab.settings import Settings, twin_paths

pytestmark = pytest.mark.long

ANNOTATORS = {"ludb": "ii", "qtdb": "q1c"}
# Pooled SD in ms. On LUDB prominence-delineator's, on QTDB ecgpuwave's.
PEERS = {
    "ludb": [15.9, 8.3, 15.5, 12.6, 23.8, 24.5, 28.1],
    "qtdb": [25.1, 24.0, 23.4, 17.0, 18.8, 40.0, 44.5],
}


@cache
def points(database, delineator, lead=None, target="reference"):
    analyser = Analyser(Settings(delineator=delineator), target, ReadOptions(lead))
    try:
        figures = evaluate(database, Waves(ANNOTATORS[database.name]), analyser)
    finally:
        analyser.close()
    assert figures["failed"] == {}
    return figures["total"]["one_lead"].values()


def average(figures, key):
    return mean(point[key] for point in figures)


@pytest.mark.parametrize("name", twin_paths("delineator"))
def test_each_method_is_ahead_of_a_desktop_tool_on_ludb(data, name):
    figures = points(data / "ludb", name)
    assert min(point["se"] for point in figures) >= 96
    assert min(point["ppv"] for point in figures) >= 93
    assert average(figures, "sd") < mean(PEERS["ludb"])


@pytest.mark.parametrize("name", ["windowed", "wavelet", "derivative", "tangent"])
def test_each_integer_method_is_near_ecgpuwave_on_qtdb(data, name):
    figures = points(data / "qtdb", name, target=None)
    assert min(point["se"] for point in figures) >= 89.2  # ecgpuwave's lowest
    assert average(figures, "sd") < 1.1 * mean(PEERS["qtdb"])


def test_combined_methods_beat_each_member(data):
    combined = average(points(data / "ludb", "combined"), "sd")
    for member in ("contour", "quantised", "wavelet", "envelope", "phasor", "windowed"):
        assert combined < average(points(data / "ludb", member), "sd")


@pytest.mark.parametrize("name", ["contour", "derivative"])
def test_twelve_leads_beat_one(data, name):
    one, every = points(data / "ludb", name), points(data / "ludb", name, "all")
    assert average(every, "sd") < average(one, "sd")
    assert average(every, "se") > average(one, "se")
