"""The compact build: what stays viper, how much that is, and that the results are the same."""

import io

import pytest

from benchmarks.firmware_load import ALL_MODULES
from boards import needs_micropython
from embecg import Setup, registry
from embecg._viper import copy, ptr32, table
from embecg.beats import RR_MS
from embecg_lab.cli import main
from embecg_lab.conformance.agreement import first_beat_difference
from embecg_lab.settings import Settings
from embecg_lab.targets.integer import replay_sources
from embecg_lab.targets.micropython import MicroPython
from embecg_lab.toolchain.folding import FOLDED
from embecg_lab.toolchain.linking import Linked
from embecg_lab.toolchain.mpy import board_files, board_library, firmware_sources
from embecg_lab.toolchain.sources import module_name, without_host_parts
from embecg_lab.toolchain.viper_choice import compact_kernels
from embecg_lab.virtual.bench import generated_signal

READ, COPIED, LARGE = table(range(-70, 70)), table([1, 2]), table([1 << 15])


def on_the_host(kernels):
    sources = replay_sources() | board_library(kernels)
    return MicroPython({path: without_host_parts(text) for path, text in sources.items()})


@pytest.fixture(scope="module")
def staged():
    with on_the_host("compact") as target:
        yield target


def native_bytes(content):
    """Of the viper code in an .mpy, read as MicroPython's py/persistentcode.c does."""
    file = io.BytesIO(content[4:])

    def number(value=0):
        (byte,) = file.read(1)
        return number(value << 7 | byte & 127) if byte > 127 else value << 7 | byte

    def skip_constant():
        (kind,) = file.read(1)
        if kind == 10:  # a tuple
            for _ in range(number()):
                skip_constant()
        elif kind >= 5:  # text and bytes end in a zero
            file.read(number() + (kind < 7))

    def function():
        head = number()
        code = file.read(head >> 3)
        if head & 3:
            number()
        return len(code) * bool(head & 3) + sum(function() for _ in range(head & 4 and number()))

    names, constants = number(), number()
    for _ in range(names):
        length = number()
        file.read(0 if length & 1 else length // 2 + 1)
    for _ in range(constants):
        skip_constant()
    size = function()
    assert file.read() == b""
    return size


def test_stages_stay_viper_and_no_other_method_does():
    setup, kept = Setup(), compact_kernels()
    for kind in ("notch", "lowpass", "baseline", "detector", "delineator"):
        for name in dict(registry.methods(kind)).keys() - {"custom"}:
            method = registry.create(kind, name, setup)
            assert (method.kernel in kept) == (kind not in ("detector", "delineator")), name
            assert all(stage.kernel in kept for _, stage in getattr(method, "stages", ()))


@needs_micropython
@pytest.mark.parametrize("board", ["esp32", "esp32-c3"])
def test_an_esp32_loads_20_kb_of_native_code_at_most(staged, board):
    """With every module, and with the self-test, whose code an ESP32 never frees."""
    script = f"import sys, embecg\nembecg.Pipeline(modules={ALL_MODULES})\nprint(*sys.modules)"
    loaded = staged.execute(script).decode().split()
    sizes = {
        module_name(path.replace(".mpy", ".py")): native_bytes(content)
        for path, content in board_files(board).items()
        if path.endswith(".mpy")
    }
    held = sum(size for name, size in sizes.items() if name in loaded or "_board" in name)
    print(f"{held} bytes, and {sum(sizes.values())} with every filter and detector")
    assert 10_000 < held <= 20_000


@needs_micropython
@pytest.mark.parametrize("kind", ["detector", "delineator"])
def test_the_results_are_the_same(staged, fastest, kind):
    """Where viper handed an address to bytecode, this would end in a TypeError."""
    signal = generated_signal(250, 8)
    for name, _ in registry.methods(kind)[kind == "delineator" :]:
        settings = Settings(modules=ALL_MODULES, **{kind: name})
        own, host = staged.run(signal, settings), fastest.run(signal, settings)
        assert first_beat_difference(own.beats, host.beats) is None
        assert len(own.beats["r"]) >= 6


@needs_micropython
def test_viper_is_linked_too_and_gives_the_same(fastest):
    signal, settings = generated_signal(250, 8), Settings(modules=ALL_MODULES)
    with on_the_host("viper") as target:
        own = target.run(signal, settings)
    assert first_beat_difference(own.beats, fastest.run(signal, settings).beats) is None
    assert len(own.beats["r"]) >= 6


@needs_micropython
def test_a_program_imports_from_the_files_that_were_folded(staged):
    script = """
import embecg
assert embecg.beats.FIELDS and embecg.registry.kinds()
from embecg._viper import const, micropython, ptr32, words
from embecg.analysis.module import Module
from embecg.beats import RR_MS
from embecg.queue import Queue
from embecg import Pipeline, registry
print(RR_MS, type(Pipeline().beats) is Queue, issubclass(registry.load("module", "qt"), Module))
"""
    assert staged.execute(script).decode().split() == [str(RR_MS), "True", "True"]


@pytest.mark.parametrize("kernels", ["viper", "compact"])
def test_no_clash_of_names_keeps_files_apart(kernels):
    sources = firmware_sources(kernels)
    for path in (
        "embecg/__init__",
        "embecg/core/__init__",
        "embecg_board/loop",
        "embecg_board/outputs",
    ):
        assert sources[f"lib/{path}.py"].startswith(FOLDED)


def _passing_on(source: ptr32, target: ptr32) -> int:
    return int(copy(source, 0, target, 0, 2))


def _reading(state: ptr32) -> int:
    other_name = ptr32(COPIED)
    return int(_passing_on(other_name, state)) + ptr32(READ)[state[0]] + LARGE[0]


def test_a_table_is_halved_unless_it_is_large_or_viper_reads_it():
    linked, names = Linked(__name__, [_reading], {copy}), {"ptr32": ptr32}
    exec(linked.source, names)
    for values, kind in ((READ, "h"), (COPIED, "i"), (LARGE, "i")):
        made = names[linked.name(values)]
        assert (made.typecode, list(made)) == (kind, list(values))
    assert names[linked.name(_reading)](table([0, 0])) == _reading(table([0, 0]))


@pytest.mark.parametrize(
    ("flags", "said"), [([], "with compact"), (["--kernels", "viper"], "with viper")]
)
def test_an_esp32_gets_it_unless_viper_is_asked_for(tmp_path, capsys, flags, said):
    assert main(["build", "--board", "esp32", "--out-dir", str(tmp_path), *flags]) == 0
    assert said in capsys.readouterr().out
    assert bool(native_bytes((tmp_path / "lib/embecg/core/__init__.mpy").read_bytes())) == bool(
        flags
    )
