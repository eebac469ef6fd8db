import shlex
import subprocess
import sys
from importlib import import_module

import pytest

from embecg_lab import cli
from embecg_lab.errors import InputError, TargetError
from embecg_lab.targets import emulator, open_target
from embecg_lab.targets import micropython as interpreter


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_help_has_an_example_that_parses(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main([command, "--help"])
    assert "example: embecg" in capsys.readouterr().out
    example = shlex.split(import_module(f"embecg_lab.cli.{command.replace('-', '_')}").EXAMPLE)
    assert cli._parser(command).parse_args(example[1:]).run


def test_a_plain_analysis_loads_none_of_scipys_slow_parts():
    code = "import sys, embecg_lab.cli.analyze; print('scipy.signal' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_the_top_help_loads_nothing_heavy():
    code = "import sys, embecg_lab.cli as c; c._parser(None); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "COMMAND"),
        ("analyse", "analyse"),
        ("build --board uno --out-dir out", "uno"),
        ("conform nowhere --target cpython", "nowhere"),
        ("conform nowhere --target gpu", "gpu"),
        ("bench --target cpython", "cpython"),
        ("bench --fs 50", "100 to 1000"),
        ("bench --notch best", "best"),
        ("bench --modules best", "best"),
        ("bench --detector birge-massart", "host only"),
    ],
)
def test_bad_usage_gets_one_line_and_status_2(arguments, cause, capsys):
    assert cli.main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_without_a_compiler_or_micropython_the_default_is_cpython_and_says_so(
    monkeypatch, caplog, tmp_path
):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr("embecg_lab.toolchain.c.host.host_compilers", list)
    monkeypatch.setattr(interpreter, "find_interpreter", lambda: None)
    assert open_target().name == "cpython"
    assert "no MicroPython" in caplog.text
    with pytest.raises(InputError, match="PATH"):
        open_target("micropython")


def test_an_error_under_micropython_is_not_taken_for_success(micropython):
    with pytest.raises(TargetError, match="ZeroDivisionError"):
        micropython.execute("1 // 0")


def test_a_missing_image_is_explained(monkeypatch, tmp_path):
    monkeypatch.setenv(emulator.IMAGE_VARIABLE, str(tmp_path / "absent.uf2"))
    with pytest.raises(InputError, match=emulator.IMAGE_VARIABLE):
        emulator.find_image()
    monkeypatch.setattr(emulator, "local_image", lambda: None)
    monkeypatch.setattr("rp2040py.utils.firmware_retrieve.retrieve", lambda *_: None)
    with pytest.raises(InputError, match=r"micropython\.org"):
        emulator.find_image()
