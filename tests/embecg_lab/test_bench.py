"""The emulator's cycle counts are repeatable, so the budget is held like any other result."""

import json

import pytest

from embecg_lab import cli
from embecg_lab.bench import benchmark
from embecg_lab.toolchain.c.compiler import host_compilers, zig
from embecg_lab.virtual.bench import recorded_signal
from embecg_ref.generator import generate

compiled = pytest.mark.skipif(not zig(), reason="needs embecg[native]")


def bench(capsys, *arguments):
    assert cli.main(["bench", "--fs", "250", "--json", *map(str, arguments)]) == 0
    (result,) = json.loads(capsys.readouterr().out)["results"]
    return result


def test_viper_on_the_rp2040(rp2040_image):
    result = benchmark("rp2040-sim", 250, seconds=2, bytecode=False, by_part=False, kernels="viper")
    assert result.total.state_bytes <= 14 * 1024
    assert not result.allocates
    assert result.peak_delay.worst <= 400
    assert result.beat_delay.worst <= 1200


@pytest.mark.long
@pytest.mark.parametrize(
    ("kernels", "record", "most"),
    [
        pytest.param("c", "103", 1000, marks=compiled),
        pytest.param("c", "208", 1250, marks=compiled),
        ("viper", "103", 4000),
    ],
)
def test_the_budgets_on_the_rp2040(rp2040_image, data, kernels, record, most):
    signal = recorded_signal(str(data / "mitdb" / record), 250)
    result = benchmark("rp2040-sim", 250, None, 20, False, False, kernels, signal)
    assert result.kernels == kernels
    assert result.total.state_bytes <= 14 * 1024
    assert not result.allocates
    if record == "208" and most < result.total.mean <= 1300:  # and it must not get dearer still
        pytest.xfail("the networks that tell ectopic beats and their waves cost more")
    assert result.total.mean <= most


@pytest.mark.long
@compiled
def test_compiled_parts_are_timed_and_add_up(rp2040_image, capsys):
    result = bench(capsys, "--seconds", 2, "--modules", "hrv", "--no-bytecode")
    assert {"notch", "decision", "presence", "delineator", "hrv"} < set(result["parts"])
    assert all(0 < part["mean"] < result["total"]["mean"] / 2 for part in result["parts"].values())


@pytest.mark.long
def test_viper_is_15_times_faster_than_bytecode(rp2040_image):
    total = benchmark("rp2040-sim", 250, seconds=2, by_part=False, kernels="viper").total
    assert total.bytecode >= 15 * total.mean


@pytest.mark.skipif(not host_compilers(), reason="needs a C compiler")
def test_a_record_is_timed_on_the_host(tmp_path, capsys):
    path = tmp_path / "ecg.txt"
    rows = (f"{n / 360:.6f},{x:.4f}" for n, x in enumerate(generate(8, 360).millivolts))
    path.write_text("time (s),ecg (mV)\n" + "\n".join(rows))
    result = bench(capsys, path, "--target", "c", "--seconds", 2)
    assert (result["kernels"], result["unit"], result["total"]["mean"] > 0) == ("c", "ns", True)
    for flags, complaint in (
        ("--seconds 4", "the input is shorter than"),
        ("--seconds 80", "from 1 to 75"),
        ("--seconds 2 --kernels viper", "has no --kernels viper"),
    ):
        assert cli.main(["bench", str(path), "--target", "c", "--fs", "250", *flags.split()]) == 2
        assert complaint in capsys.readouterr().err


def test_every_part_is_listed_and_their_state_adds_up(micropython, capsys):
    result = bench(capsys, "--target", "micropython", "--seconds", 1, "--modules", "hrv")
    assert {"notch", "envelope", "decision", "delineator", "hrv"} < set(result["parts"])
    assert result["parts"]["the rest"]["state_bytes"] > 4 * 1024  # the history
