"""Whatever read a release's results can read today's: each key, column and attribute is there,
with its type and meaning. More may follow, and better methods may move the figures a little."""

import csv
import json
import re
from contextlib import chdir
from functools import reduce
from operator import getitem
from xml.etree import ElementTree

import numpy as np
import pytest
import wfdb

from boards import needs_micropython
from embecg_lab.beat_table import MARKS
from released import outputs, stored

# How far a figure may move: more than methods differ on a clean ECG, and less than another unit,
# sign or definition would move it.
FIGURES = {
    "leads.json": {
        "labels N": 3,
        "labels V": 0,
        "hrv heart_rate": 1,
        "hrv mean_nn_ms": 5,
        "hrv sdnn_ms": 3,
        "hrv rmssd_ms": 3,
        "af burden_percent": 5,
        "af judged_seconds": 10,
        "st level_uv": 40,
        "qt median_ms": 30,
        "qt corrections bazett median_ms": 35,
        "turbulence onset_percent": 2,
    },
    "night.json": {"hrv mean_nn_ms": 1, "hrv sdnn_ms": 1, "hrv rmssd_ms": 1, "hrv pnn50": 1},
}
MARK_MS = 48
SLOW = {"audit", "bench", "demo", "evaluate --task waves", "filter --compare"}


def losses(old, today, path=""):
    """What `today` lacks of the keys and types of `old`. A null in `old` says nothing."""
    if old is None:
        return []
    if type(today) is not type(old) and (type(old), type(today)) != (float, int):
        return [f"{path} is {type(today).__name__}, not {type(old).__name__}"]
    if isinstance(old, dict):
        lost = [f"{path}/{key} is gone" for key in old if key not in today]
        kept = [key for key in old if key in today]
        return lost + [one for key in kept for one in losses(old[key], today[key], f"{path}/{key}")]
    if isinstance(old, list) and old:
        (item,) = outputs.abridged(old)
        if_empty = [] if path.endswith("/differences") else [f"{path} is empty"]
        return min((losses(item, one, f"{path}[]") for one in today), key=len, default=if_empty)
    return []


@pytest.fixture(scope="module")
def written(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    with chdir(folder):
        outputs.analyze(release)
    return folder


@pytest.mark.parametrize("name", FIGURES)
def test_the_analysis_document(release, written, name):
    old, today = stored(release, name), stored(written, name)
    assert losses(old | {"skipped": {}}, today) == []
    for key in ("format", "version", "record", "fs", "samples", "beats_from", "failed"):
        assert today[key] == old[key]
    assert today["beats"] == pytest.approx(old["beats"], abs=1)
    for path, allowed in FIGURES[name].items():
        was, now = (reduce(getitem, path.split(), one["modules"]) for one in (old, today))
        assert now == pytest.approx(was, abs=allowed), path


def test_the_documents_series_stand_beside_the_same_times(release, written):
    old, today = (stored(folder, "leads.json")["modules"] for folder in (release, written))
    for module, result in old.items():
        if times := result.get("r"):
            now = today[module]
            assert np.median(now["r"]) == pytest.approx(np.median(times), abs=5 * outputs.FS)
            for key, series in result.items():
                if isinstance(series, list) and len(series) == len(times) > 9:
                    assert len(now[key]) == len(now["r"]), f"{module} {key}"


def assert_same_beats(old, today, allowed):
    """Rows of text by name, with R in `r`. Numbers in `allowed` are compared by their median."""
    times = np.array([int(row["r"]) for row in today])
    pairs = [(row, today[np.abs(times - int(row["r"])).argmin()]) for row in old]
    assert abs(len(today) - len(old)) <= 1
    assert sum(was["label"] != now["label"] for was, now in pairs) <= 3
    for name in old[0].keys() - {"label"}:
        both = [(a[name], b[name]) for a, b in pairs if a.get(name) and b.get(name)]
        assert 2 * len(both) >= sum(bool(row.get(name)) for row in old), name
        moves = [abs(int(was) - int(now)) for was, now in both]
        assert name not in allowed or np.median(moves) <= allowed[name], name


def test_the_table_of_beats(release, written):
    old, today = (
        list(csv.DictReader((folder / "leads.csv").read_text().splitlines()))
        for folder in (release, written)
    )
    own = len(stored(release, "python.json")["beats"]["FIELDS"])  # the modules' columns follow
    assert list(today[0])[:own] == list(old[0])[:own]
    allowed = {name: MARK_MS for name in old[0] if name.endswith("_ms") or name.startswith("qtc")}
    allowed |= dict.fromkeys(MARKS, MARK_MS * outputs.FS / 1000)
    allowed |= {"r": 1, "rr_ms": 8, "heart_rate": 1, "st_uv": 40, "qrs_height_uv": 100}
    assert_same_beats(old, today, allowed)


def test_the_qrs_xml_and_the_annotations(release, written):
    old, today = (ElementTree.parse(one / "leads.xml").getroot() for one in (release, written))
    assert today.tag == old.tag
    assert today.attrib.items() >= old.attrib.items()
    assert today.find("unusable").attrib.items() >= old.find("unusable").attrib.items()
    was, now = ([one.attrib for one in root.iter("qrs")] for root in (old, today))
    edge = MARK_MS * outputs.FS / 1000
    assert_same_beats(was, now, {"r": 1, "onset": edge, "offset": edge})
    assert set(wfdb.rdann(str(written / "leads"), "embecg").symbol) >= set("(pNVt)~")


@needs_micropython
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.long] * (name in SLOW))
        for name in outputs.JSON_COMMANDS
    ],
)
def test_what_commands_print_as_json(release, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old, today = stored(release, "printed.json")[name], outputs.json_output(name, release)
    # A key that the release itself left null in places, as bench does with sizes, may be null.
    nullable = re.findall(r'"(\w+)": null', json.dumps(old))
    allowed = tuple(f"/{key} is NoneType" for key in nullable)
    assert [one for one in losses(old, today) if not one.split(",")[0].endswith(allowed)] == []
    assert today["version"] == old["version"]


@needs_micropython
def test_the_monitors_routes_and_events(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old = stored(release, "monitor.json")
    routes, events = outputs.monitor_answers()
    assert routes == old["routes"]
    assert losses(old["events"], events) == []
