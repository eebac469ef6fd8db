import json
from dataclasses import replace

import numpy as np
import pytest

from boards import needs_micropython, scenario
from embecg.beats import ABSENT, FIELDS
from embecg.filters import difference
from embecg_board import link
from embecg_lab.cli import main
from embecg_lab.conformance import conform, conform_stage
from embecg_lab.conformance.agreement import agreement, first_beat_difference
from embecg_lab.conformance.bounds import error_bound, l1_norm
from embecg_lab.records import Record, write_record
from embecg_lab.settings import Settings
from embecg_lab.targets.cpython import CPython
from embecg_lab.targets.integer import beat_table
from embecg_lab.targets.micropython import MicroPython
from embecg_lab.targets.rp2040_sim import Rp2040Sim
from embecg_lab.testing import assert_conforms
from embecg_ref.filters.highpass import Highpass
from embecg_ref.setup import Setup
from planting import planted

# The pipeline's stages see a frame at a time, so this is the eighth sample of every frame.
ONE_LSB = (
    "filters/highpass.py",
    "target[start] = y\n",
    "target[start] = y + (1 if start == 7 else 0)\n",
)
WRONG_TAP = ("filters/difference.py", "TAPS = (1, 0, -1)", "TAPS = (1, 0, -2)")


@pytest.fixture(scope="module")
def record(excerpt, tmp_path_factory):
    path = tmp_path_factory.mktemp("conform") / "ecg"
    write_record(path, [Record.from_signal("ecg", "II", excerpt.head(6), 6)])
    return str(path)


@pytest.fixture
def altered(micropython, monkeypatch):
    def use(*fault):
        target = MicroPython(planted(*fault))
        monkeypatch.setattr("embecg_lab.cli.conform.open_target", lambda *_, **__: target)

    return use


def test_a_sound_target_passes(micropython, record, capsys):
    assert main(["conform", record, "--target", "micropython", "--modules", "all", "--json"]) == 0
    output = json.loads(capsys.readouterr().out)
    (result,) = output["results"]
    assert output["version"] == 1
    assert result["compared"]
    assert result["failure"] is None
    assert result["beats"]["both"] >= 8
    assert all(stage["error"] <= stage["bound"] for stage in result["stages"])


def test_one_lsb_on_the_target_is_named(altered, record, capsys):
    altered(*ONE_LSB)
    assert main(["conform", record, "--baseline", "highpass"]) == 1
    assert "FAIL: micropython differs from cpython in stage baseline, sample 7:" in (
        capsys.readouterr().out
    )


def test_a_wrong_coefficient_on_the_target_is_named(altered, record, capsys):
    altered(*WRONG_TAP)
    assert main(["conform", record, "--stage", "difference/central"]) == 1
    assert "differs from cpython in stage difference/central, sample 0" in capsys.readouterr().out


def test_a_wrong_beat_on_the_target_is_named(altered, record, capsys):
    altered("core/assembler.py", "(60 * fs", "(61 * fs")
    assert main(["conform", record]) == 1
    assert ": heart_rate is " in capsys.readouterr().out.splitlines()[-1]


def test_a_wrong_coefficient_everywhere_is_named(monkeypatch, record, capsys):
    monkeypatch.setattr(difference.Central, "TAPS", (1, 0, -2))
    assert main(["conform", record, "--stage", "difference/central", "--target", "cpython"]) == 1
    assert "stage difference/central: b[2] of section 0 is -2, not -1" in capsys.readouterr().out


def test_one_lsb_everywhere_is_over_the_bound(monkeypatch, excerpt):
    sound = difference._difference

    def one_high(state, source, target, start, stop):
        saturated = sound(state, source, target, start, stop)
        target[100] += 1
        return saturated

    monkeypatch.setattr(difference, "_difference", one_high)
    failure = conform_stage(excerpt.head(1), CPython(), "difference", "backward").failure
    assert "sample 100 is 1.00 LSB from float" in failure


@pytest.mark.long
def test_one_lsb_on_the_rp2040_is_named(rp2040_image, excerpt):
    with Rp2040Sim(planted(*ONE_LSB)) as target:
        failure = conform(excerpt.head(1), target, Settings(baseline="highpass")).failure
    assert failure.startswith("rp2040-sim differs from cpython in stage baseline, sample 7:")


def test_gaps_conform(micropython, excerpt):
    signal = replace(excerpt.head(8), gaps=((0, 5), (700, 703), (1500, 1700)))
    assert conform(signal, micropython).failure is None


@pytest.mark.parametrize(
    "arguments",
    [["--stage", "nothing/x"], ["--stage", "notch/x"], ["--stage", "detector"], ["--modules", "x"]],
)
def test_bad_options_get_one_line(record, capsys, arguments):
    assert main(["conform", record, "--target", "cpython", *arguments]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_a_missing_input_does_not_stop_the_others(record, capsys):
    assert main(["conform", "missing", record, "--target", "cpython", "--seconds", "1"]) == 2
    assert capsys.readouterr().out.endswith("PASS\n")
    assert main(["conform"]) == 2


def test_l1_norm_of_a_single_pole():
    assert l1_norm(np.ones(1), np.array([1, 0.5])) == pytest.approx(2)


def test_the_bound_grows_with_coefficient_error():
    twin = Highpass(Setup(250))

    def bound(bits, swing):
        b, a = (np.rint(taps * 2**bits).tolist() for taps in twin.sections[0])
        return error_bound({"sections": [(b, a, "feedback")]}, twin, 0, swing)

    assert bound(22, 0) == pytest.approx(2, abs=0.01)
    assert bound(22, 2**23) < bound(12, 2**23) / 50


def table(*beats):
    fields = (*FIELDS, "flag", "level")
    return beat_table(
        np.array([beat.get(name, ABSENT) for beat in beats for name in fields]), fields
    )


def test_agreement_lists_beats_marks_and_fields():
    integer = table({"r": 100, "t_off": 150, "flag": 0, "level": 500}, {"r": 300}, {"r": 500})
    twin = table({"r": 101, "t_off": 152, "flag": 1}, {"r": 302}, {"r": 500, "q": 490, "level": 7})
    twin["level"][0] = 504.5
    result = agreement(integer, twin)
    assert [(one.r, one.field) for one in result.differences] == [
        (100, "t_off"), (100, "flag"), (300, "r"), (302, "r"), (500, "q"), (500, "level"),
    ]  # fmt: skip
    assert result.share == 0.5


def test_a_missing_last_beat_is_a_difference():
    two = table({"r": 1}, {"r": 200})
    assert first_beat_difference(two, two) is None
    assert first_beat_difference(two, table({"r": 1})) == "1 beats, not 2"


def test_the_assertion_passes_and_fails(micropython, record):
    assert assert_conforms(seconds=5).beats.both >= 4
    with (
        MicroPython(planted(*ONE_LSB)) as target,
        pytest.raises(AssertionError, match="stage baseline, sample 7"),
    ):
        assert_conforms(record, target, Settings(baseline="highpass"), seconds=1)


@needs_micropython
def test_a_recording_is_held_to_the_beats_that_its_board_sent(tmp_path, capsys):
    stream = scenario(7).stream
    moved = (
        (kind, number, bytes([payload[0] ^ (kind == link.BEAT)]) + payload[1:])
        for kind, number, payload in link.Decoder().feed(stream)
    )
    (tmp_path / "sound.ecglog").write_bytes(stream)
    (tmp_path / "wrong.ecglog").write_bytes(b"".join(link.framed(*frame) for frame in moved))
    assert main(["conform", str(tmp_path / "sound.ecglog")]) == 0
    assert "equal the host's" in capsys.readouterr().out
    assert main(["conform", str(tmp_path / "wrong.ecglog")]) == 1
    assert "FAIL: the board differs" in capsys.readouterr().out
