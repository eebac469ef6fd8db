"""The target `c` equals the Python source, and gives way where nothing compiles."""

from dataclasses import replace

import numpy as np
import pytest

from embecg import registry
from embecg._viper import ptr32
from embecg_lab.errors import InputError
from embecg_lab.records import read_record
from embecg_lab.settings import FILTER_KINDS, Settings
from embecg_lab.signal import Signal
from embecg_lab.targets import open_target
from embecg_lab.toolchain.c import compiler, host
from signals import RATES, at_rate, extremes

EVERY = tuple(name for name, _ in registry.methods("module"))


@pytest.fixture(scope="module")
def compiled():
    if not compiler.host_compilers():
        pytest.skip("needs a C compiler")
    return open_target("c")


def assert_same(one, other, signal, settings):
    ours, theirs = (target.run(signal, settings, capture=True) for target in (one, other))
    np.testing.assert_equal(ours.signals, theirs.signals)
    np.testing.assert_equal(ours.beats, theirs.beats)
    assert ours.spans == theirs.spans
    return ours


def every_method(fs):
    mains = 50 if fs % 50 == 0 else 60
    yield Settings(mains=mains, modules=EVERY)
    for kind in (*FILTER_KINDS, "detector", "delineator"):
        for name, _ in registry.methods(kind)[1:]:
            if name != "lynn" or fs % mains == 0:
                yield Settings(mains=mains, **{kind: name})


@pytest.mark.parametrize(
    "fs", [125, *(pytest.param(fs, marks=pytest.mark.long) for fs in RATES[1:])]
)
def test_every_method_equals_cpython(compiled, excerpt, fs):
    counts = np.concatenate([at_rate(excerpt, fs, 12).counts, extremes(fs).counts])
    signal, cpython = Signal(counts, fs, ((5 * fs, 5 * fs + 2),)), open_target("cpython")
    for settings in every_method(fs):
        assert len(assert_same(compiled, cpython, signal, settings).beats["r"]) > 10
    for name, _ in registry.methods("difference"):
        ours, theirs = (
            one.run_stage(signal, "difference", name, Settings()) for one in (compiled, cpython)
        )
        np.testing.assert_array_equal(ours, theirs)


def test_queues_grow_under_it(compiled, micropython, excerpt):
    ours, theirs = (target.run(excerpt, Settings()).beats for target in (compiled, micropython))
    np.testing.assert_equal(ours, theirs)


@pytest.mark.long
def test_mit_bih_equals_micropython(compiled, micropython, data, whole):
    settings = replace(Settings(), mains=60, modules=EVERY)
    for path in sorted((data / "mitdb").glob("*.hea"))[:: 1 if whole else 12]:
        assert_same(compiled, micropython, read_record(path).signal(), settings)


@pytest.fixture
def nothing_built(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def test_it_is_the_default_and_is_built_once(compiled, monkeypatch):
    monkeypatch.setattr(host, "host_compilers", list)
    assert open_target().name == "c"


@pytest.mark.parametrize(
    ("compilers", "message"),
    [([], "no C compiler here: install one"), ([["false"]], "no C compiler here works: false")],
)
def test_without_a_compiler_another_target_serves(nothing_built, monkeypatch, compilers, message):
    monkeypatch.setattr(host, "host_compilers", lambda: compilers)
    with pytest.raises(InputError, match=message):
        open_target("c")
    with open_target() as target:
        assert target.name in ("micropython", "cpython")


def halve(state: ptr32) -> int:
    return state[0] / 2


def test_so_it_does_for_a_kernel_that_cannot_be_translated(nothing_built, monkeypatch):
    monkeypatch.setattr(host, "host_compilers", lambda: [["false"]])
    monkeypatch.setattr(host, "entry_kernels", lambda: [halve])
    with pytest.raises(InputError, match="is outside the kernels' subset"):
        open_target("c")
    with open_target() as target:
        assert target.name in ("micropython", "cpython")


def test_a_misquoted_cc_is_named(nothing_built, monkeypatch):
    monkeypatch.setenv("CC", "'gcc")
    with pytest.raises(InputError, match="CC is no command"):
        open_target("c")


@pytest.mark.long
@pytest.mark.skipif(not compiler.zig(), reason="needs embecg[native]")
def test_zig_serves_where_the_system_compiler_fails(nothing_built, monkeypatch, excerpt):
    monkeypatch.setenv("CC", "false")
    assert_same(open_target("c"), open_target("cpython"), excerpt.head(10), Settings(modules=EVERY))
