"""The exported library builds cleanly, and gives what the Python source gives."""

import csv
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from compilers import SANITISED, build, output_of
from embecg import registry
from embecg.beats import SPAN_KINDS
from embecg_lab.beat_table import write_csv
from embecg_lab.cli import main
from embecg_lab.settings import Settings
from embecg_lab.signal import Signal, from_millivolts
from embecg_lab.targets.integer import closed_events, merged_spans
from embecg_lab.toolchain.c.compiler import zig
from embecg_lab.toolchain.c.export import export_c
from embecg_ref.generator import Rhythm, generate
from signals import at_rate, extremes

EVERY = tuple(name for name, _ in registry.methods("module"))
OBJECT = ("-c", "-Os", "-fno-unwind-tables")
CHIPS = {
    "Cortex-M0+": ["-target", "thumb-freestanding-eabi", "-mcpu=cortex_m0plus"],
    "Cortex-M4": ["-target", "thumb-freestanding-eabi", "-mcpu=cortex_m4"],
    "RV32": ["-target", "riscv32-freestanding-none", "-mcpu=generic_rv32+m+c"],
}


def exported(folder, fs, settings):
    for name, text in export_c(fs, settings).items():
        (folder / name).write_text(text)


def ordeal(excerpt, fs):
    """Real ECG, a heart that fills the queues, full scale and a long silence, with gaps."""
    racing = from_millivolts(generate(12, fs, rhythm=Rhythm(220)).millivolts, fs).counts
    parts = [
        at_rate(excerpt, fs, 40).counts,
        racing,
        extremes(fs).counts,
        np.zeros(30 * fs),
        racing,
    ]
    gaps = ((0, 4), (9 * fs, 9 * fs + 2), (38 * fs, 40 * fs))
    return Signal(np.concatenate(parts).astype(np.int32), fs, gaps)


def assert_example_agrees(folder, target, signal, settings):
    exported(folder, signal.fs, settings)
    pieces = signal.pieces(len(signal.counts))
    text = "\n".join(f"gap {p}" if isinstance(p, int) else " ".join(map(str, p)) for p in pieces)
    done = output_of(build(folder, "-O1", *SANITISED), text)
    expected = target.run(signal, settings)
    write_csv(expected.beats, folder / "expected.csv")
    assert len(expected.beats["r"]) > 100
    tables = done.stdout, (folder / "expected.csv").read_text()
    printed, written = (list(csv.DictReader(table.splitlines())) for table in tables)
    assert printed == written
    said = [line.split() for line in done.stderr.splitlines()]
    spans, events = (
        np.array([row for word, *row in said if word == one], dtype=int)
        for one in ("span", "event")
    )
    assert (merged_spans(spans), closed_events(events)) == (expected.spans, expected.events)
    assert bool(expected.events) == ("rhythm" in settings.modules)
    assert len({kind for _, _, kind in expected.spans} & set(SPAN_KINDS)) >= 2


def test_the_example_is_exact_and_clean_under_the_sanitisers(tmp_path, micropython, excerpt):
    assert_example_agrees(tmp_path, micropython, ordeal(excerpt, 250), Settings(modules=EVERY))


@pytest.mark.long
@pytest.mark.parametrize(
    ("fs", "settings"),
    [
        (100, Settings(notch="none", lowpass="none", baseline="none")),
        (1000, Settings(12, 60, modules=EVERY)),
        (500, Settings(6, 50, "lynn", "hamming", "median", "pan-tompkins", "wavelet")),
        (360, Settings(baseline="mean", detector="hamilton-tompkins", delineator="tangent")),
        (125, Settings(lowpass="custom", detector="hilbert", delineator="windowed")),
        (333, Settings(detector="wavelet", delineator="derivative")),
    ],
)
def test_so_is_every_other_method(tmp_path, micropython, excerpt, fs, settings):
    assert_example_agrees(tmp_path, micropython, ordeal(excerpt, fs), settings)


def test_a_stage_without_state_leaves_the_header_strict_c99(tmp_path):
    exported(tmp_path, 100, Settings(detector="pan-tompkins", delineator="windowed"))
    build(tmp_path, "-fsyntax-only")


def test_the_self_test_fails_on_wrong_arithmetic(tmp_path):
    exported(tmp_path, 125, Settings())
    library = tmp_path / "embecg.c"
    assert "quotient - 1" in library.read_text()
    library.write_text(library.read_text().replace("quotient - 1", "quotient"))
    done = subprocess.run([build(tmp_path)], input=b"", capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (1, b"the self-test failed\n")


@pytest.mark.long
@pytest.mark.skipif(not zig(), reason="needs embecg[native]")
@pytest.mark.parametrize("chip", CHIPS)
def test_it_builds_for_chips_with_no_libc_and_no_global_state(tmp_path, chip):
    from elftools.elf.elffile import ELFFile

    exported(tmp_path, 250, replace(Settings(), modules=EVERY))
    (tmp_path / "example.c").unlink()
    with build(tmp_path, *OBJECT, *CHIPS[chip], compiler=zig()).open("rb") as file:
        made = ELFFile(file)
        symbols = made.get_section_by_name(".symtab").iter_symbols()
        needed = {one.name for one in symbols if one["st_shndx"] == "SHN_UNDEF"}
        written = [
            one.name for one in made.iter_sections() if one["sh_flags"] & 1 and one.data_size
        ]
    assert needed <= {"", "__aeabi_idiv", "__aeabi_idivmod", "__aeabi_uidiv", "__aeabi_uidivmod"}
    assert written == []


def test_the_command_writes_three_files_and_keeps_a_changed_example(tmp_path, capsys):
    command = ["export-c", "--fs", "100", "--detector", "hilbert", "--out-dir", str(tmp_path)]
    command += ["--modules", "none"]
    assert main(command) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["embecg.c", "embecg.h", "example.c"]
    assert 'detector: "hilbert"' in (tmp_path / "embecg.h").read_text()
    (tmp_path / "example.c").write_text("mine")
    assert main(command) == 0
    assert (tmp_path / "example.c").read_text() == "mine"
    assert "kept" in capsys.readouterr().out


@pytest.mark.parametrize(
    "arguments",
    [[], ["--fs", "99"], ["--fs", "250.5"], ["--fs", "250", "--delineator", "phasor"]],
)
def test_bad_usage_gets_one_line_and_no_files(tmp_path, capsys, arguments):
    assert main(["export-c", "--out-dir", str(tmp_path), *arguments]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert list(tmp_path.iterdir()) == []
