"""What users stored with a release opens whole, with the values that the release read."""

import csv

import numpy as np
import pytest

from embecg import Pipeline, Setup, registry
from embecg_board.settings import pipeline_options
from embecg_lab.board.flash import read_settings
from embecg_lab.conformance.vectors import read_vectors, write_vectors
from embecg_lab.records import read_record
from released import digest, readings, stored
from released.outputs import embecg


@pytest.fixture(scope="module")
def stimuli(release):
    with np.load(release / "inputs.npz") as inputs:
        return dict(inputs)


def test_the_log(release):
    assert readings.log_reading(release / "rest.ecglog") == stored(release, "readings.json")["log"]


@pytest.mark.parametrize("name", readings.RECORDS)
def test_records_keep_their_counts_gain_gaps_and_annotations(release, name):
    assert readings.record_reading(release / name) == stored(release, "readings.json")[name]


@pytest.mark.parametrize("name", ["embecg.json", "changed.json"])
def test_settings_keep_every_value(release, name):
    old, today = stored(release, name), read_settings(release / name, "pico")
    assert today["pins"].items() >= old.pop("pins").items()
    del old["version"]
    assert {key: today[key] for key in old} == old
    assert Pipeline(today["fs"], **pipeline_options(today)).setup.gain == old["gain"]


@pytest.mark.parametrize("name", readings.DESIGNS)
def test_designs_filter_as_they_did(release, stimuli, name):
    today = readings.design_reading(release / name, stimuli["125 6 50"])
    assert today == stored(release, "readings.json")[name]


def test_a_shape_file_draws_the_same_beat(release, tmp_path):
    command = "synth --shape {file} --name shape --fs 125 --seconds 6 --heart-rate 60"
    embecg(
        command + " --variability-ms 0 --out-dir {out}", file=release / "shape.json", out=tmp_path
    )
    old, today = (read_record(folder / "shape") for folder in (release / "marked", tmp_path))
    np.testing.assert_allclose(today.millivolts, old.millivolts, atol=1e-4)
    old, today = (
        list(csv.DictReader((folder / "shape-truth.csv").read_text().splitlines()))
        for folder in (release / "marked", tmp_path)
    )
    assert [{name: row[name] for name in old[0]} for row in today] == old


def test_exported_vectors_open_and_pass(release):
    printed = embecg("conform --vectors {folder} --target cpython", folder=release / "vectors")
    assert printed.count("identical") == len(stored(release, "vectors/manifest.json")["vectors"])


def test_vectors_are_exported_in_the_same_files(release, tmp_path):
    write_vectors(tmp_path, read_vectors(release / "vectors"))
    for path in (release / "vectors").glob("*hz.*"):
        assert (tmp_path / path.name).read_text() == path.read_text()
    old, today = stored(release, "vectors/manifest.json"), stored(tmp_path, "manifest.json")
    assert (today["version"], today["bits"]) == (old["version"], old["bits"])
    for was, now in zip(old["vectors"], today["vectors"], strict=True):
        assert now.items() >= was.items()


def test_every_stage_keeps_its_golden_vectors(release, stimuli):
    """Other arithmetic takes a new name, or an option whose default is the old arithmetic."""
    changed = []
    for key, vectors in stored(release, "stages.json").items():
        setup = Setup(*map(int, key.split()))
        feeding = {}  # a detector's stage takes the output of the one before it
        for name, old in vectors.items():
            kind, method, *part = name.split("/")
            made = registry.create(kind, method, setup)
            stage = dict(made.stages)[part[0]] if part else made
            output = readings.filtered(stage, feeding.get((kind, method), stimuli[key]))
            feeding[kind, method] = output
            if [stage.delay, digest(output)] != old:
                changed.append(f"{name} at {setup.fs} Hz")
    assert changed == []
