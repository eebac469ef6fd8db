"""Compiled kernels on the RP2040 equal the Python source, and give way where they cannot be had."""

from itertools import zip_longest

import numpy as np
import pytest
from rp2040py.rp2040 import RP2040

from embecg import registry
from embecg_lab.cli import main
from embecg_lab.errors import InputError, TargetError
from embecg_lab.settings import METHOD_KINDS, Settings
from embecg_lab.signal import Signal
from embecg_lab.targets import open_target
from embecg_lab.toolchain import mpy
from embecg_lab.toolchain.c import rp2040 as build
from embecg_lab.toolchain.c.compiler import compile_c, zig
from embecg_lab.toolchain.c.translator import FRAME
from embecg_lab.toolchain.c.units import ObjectFile
from signals import at_rate, extremes

pytestmark = pytest.mark.skipif(not zig(), reason="needs embecg[native]")

EVERY = tuple(name for name, _ in registry.methods("module"))
NAMES = {kind: [name for name, _ in registry.methods(kind)] for kind in registry.kinds()}
# As few pipelines as hold every method.
MIXES = [
    dict(zip(METHOD_KINDS, names, strict=True))
    for names in zip_longest(*(NAMES[kind] for kind in METHOD_KINDS))
]
SRAM = 0x20000000


@pytest.mark.long
@pytest.mark.parametrize("mix", MIXES, ids=lambda mix: "+".join(filter(None, mix.values())))
def test_every_method_equals_cpython(rp2040, excerpt, mix):
    settings = Settings(modules=EVERY if mix is MIXES[0] else (), **mix)
    counts = np.concatenate([at_rate(excerpt, 250, 8).counts, extremes(250).counts])
    signal = Signal(counts, 250, ((1500, 1502),))
    ours, theirs = (one.run(signal, settings, True) for one in (rp2040, open_target("cpython")))
    np.testing.assert_equal(ours.signals, theirs.signals)
    np.testing.assert_equal(ours.beats, theirs.beats)
    assert (rp2040.kernels, ours.spans) == ("c", theirs.spans)
    assert len(ours.beats["r"]) >= 8


@pytest.mark.long
@pytest.mark.parametrize("kind", sorted(set(NAMES) - {"detector", "delineator", "module"}))
def test_every_filter_alone_equals_cpython(rp2040, kind):
    for name in NAMES[kind]:
        ours, theirs = (
            one.run_stage(extremes(250, 1), kind, name, Settings())
            for one in (rp2040, open_target("cpython"))
        )
        np.testing.assert_array_equal(ours, theirs)


CALLER = """
import micropython
from array import array
from embecg import Pipeline, Setup, registry
def caller():
    pipeline = Pipeline(100)
    block = array("i", [0, 0, 9000, 20000, 9000] + [0] * 45)
    stage, shown = registry.create("baseline", None, Setup(100)), array("i", block)
    micropython.heap_lock()
    stage.process(block, shown)
    micropython.heap_unlock()
    for _ in range(5):
        block += array("i", block)
    pipeline.process(block)
    pipeline.flush()
    beats = [list(pipeline.beats.pop()) for _ in range(len(pipeline.beats))]
    return [len(beats), pipeline.beats.dropped, beats, list(shown)]
"""


def test_queues_grow_and_a_stage_alone_allocates_nothing(rp2040):
    host = {}
    exec("\n".join(line for line in CALLER.split("\n") if "micropython" not in line), host)
    expected = host["caller"]()
    assert expected[:2] == [32, 0]
    assert rp2040.execute(f"{CALLER}print(caller())").decode().strip() == str(expected)


def test_a_kernel_in_python_is_refused_by_name(rp2040):
    with pytest.raises(TargetError, match="needs a build with --kernels viper"):
        rp2040.execute("from embecg.core.building import lowered\nlowered([lambda state: 0])")


def test_a_unit_that_is_frozen_in_flash_is_copied(rp2040):
    script = """
from uctypes import addressof, bytearray_at
from embecg._native import loaded
frozen = bytearray_at(0x10000102, 8)
copied = loaded(frozen, 0)
print(copied == frozen, addressof(copied) >> 28, addressof(copied) & 3)
"""
    assert rp2040.execute(script).split() == [b"True", b"2", b"0"]


def compiled(source):
    return ObjectFile(compile_c(zig(), f"#include <stdint.h>\n{source}", build.OPTIONS))


def test_a_division_may_be_interrupted_by_another_at_any_instruction():
    unit = compiled((FRAME / "rp2040.c").read_text()).unit(["__aeabi_idivmod", "__aeabi_uidivmod"])
    chip = RP2040()
    core, end = chip.core, SRAM + 0x1000
    memoryview(chip.sram)[: len(unit.code)] = unit.code

    def divide(name, a, b, stack, interrupt_at=None):
        core.registers[0], core.registers[1] = a % 2**32, b % 2**32
        core.registers[13], core.registers[14] = SRAM + stack, end + 1
        core.pc, steps = SRAM + unit.offsets[name] - 1, 0
        while core.pc != end:
            if steps == interrupt_at:
                kept = list(core.registers), core.x_psr
                assert divide("__aeabi_uidivmod", 2**31 + 5, 2, 0x2000)[0] == (2**30 + 2, 1)
                for index, value in enumerate(kept[0]):
                    core.registers[index] = value
                core.x_psr = kept[1]
            core.execute_instruction()
            steps += 1
        return (core.registers[0], core.registers[1]), steps

    expected = (-142 % 2**32, -6 % 2**32)
    for step in range(divide("__aeabi_idivmod", -1000, 7, 0x3000)[1]):
        assert divide("__aeabi_idivmod", -1000, 7, 0x3000, step)[0] == expected


def test_code_that_could_not_run_anywhere_is_refused():
    made = compiled("int n, g(void); int fixed(void) { return n; } int f(void) { return g() + 1; }")
    for name, complaint in (("fixed", "cannot be moved"), ("f", "need g, which no board has")):
        with pytest.raises(TargetError, match=complaint):
            made.unit([name])


@pytest.mark.parametrize(
    ("flags", "said"), [([], "with compiled kernels"), (["--kernels", "viper"], "with viper")]
)
def test_build_says_which_kernels_it_used(tmp_path, capsys, flags, said):
    assert main(["build", "--board", "pico", "--out-dir", str(tmp_path), *flags]) == 0
    assert said in capsys.readouterr().out
    assert (tmp_path / "lib/embecg/_native.mpy").exists() == (not flags)


def test_other_boards_and_targets_refuse_them(tmp_path, capsys):
    for board in set(mpy.ARCHITECTURES) - set(mpy.RP2040_BOARDS):
        assert mpy.choose_kernels(board) == ("compact" if "esp32" in board else "viper")
        assert main(["build", "--board", board, "--kernels", "c", "--out-dir", str(tmp_path)]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert f"not on {board}: leave out --kernels" in line
    with pytest.raises(InputError, match="--kernels is for"):
        open_target("cpython", kernels="c")


def test_without_a_cross_compiler_the_kernels_are_viper(monkeypatch):
    for module in (mpy, build):
        monkeypatch.setattr(module, "zig", lambda: None)
    assert mpy.choose_kernels("pico") == "viper"
    with pytest.raises(InputError, match=r"need a cross-compiler: install embecg\[native\]"):
        mpy.choose_kernels("pico", "c")


def test_with_a_broken_one_too(monkeypatch, caplog):
    monkeypatch.setattr(build, "cached", lambda name, make: make())
    monkeypatch.setattr(build, "zig", lambda: ["no-such-compiler"])
    assert mpy.choose_kernels("pico") == "viper"
    assert "using viper kernels: no-such-compiler does not run" in caplog.text
    with pytest.raises(InputError, match="cannot be compiled"):
        mpy.choose_kernels("pico", "c")
