"""The emulator's cycle counts are repeatable, so the budget is held like any other result."""

import json

import pytest

from embecg_lab import cli
from embecg_lab.bench import benchmark


@pytest.fixture(scope="module")
def on_the_pico(rp2040_image):
    return benchmark("rp2040-sim", 250, bytecode=False, by_part=False)


def test_the_budget_on_the_rp2040(on_the_pico):
    assert on_the_pico.total.mean <= 2500
    assert on_the_pico.total.state_bytes <= 12 * 1024
    assert not on_the_pico.allocates
    assert on_the_pico.peak_delay.worst <= 400
    assert on_the_pico.beat_delay.worst <= 1200


@pytest.mark.long
def test_viper_is_15_times_faster_than_bytecode(rp2040_image):
    total = benchmark("rp2040-sim", 250, by_part=False).total
    assert total.bytecode >= 15 * total.mean


def test_every_part_is_listed_and_their_state_adds_up(micropython, capsys):
    arguments = "bench --target micropython --fs 250 --seconds 1 --modules hrv --json"
    assert cli.main(arguments.split()) == 0
    (result,) = json.loads(capsys.readouterr().out)["results"]
    assert {"notch", "envelope", "decision", "delineator", "hrv"} < set(result["parts"])
    assert result["parts"]["the rest"]["state_bytes"] > 4 * 1024  # the history
