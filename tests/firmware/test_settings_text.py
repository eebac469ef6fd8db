"""Settings as editors save them, read by the host and by the board's own MicroPython."""

import pytest

from boards import needs_micropython, scenario
from embecg_board import settings
from embecg_lab.cli import main

TEXT = '{"version": 1,\r\n "mains": 60, "log": "/sd/\\"#,]\N{MICRO SIGN}\\\\", "gain": 12}\r\n'
ENCODED = {
    f"{encoding}{'-marked' * bool(mark)}": (mark + TEXT).encode(encoding)
    for encoding in ("utf-8", "utf-16-le", "utf-16-be")
    for mark in ("", "\ufeff")
}
WRONG = {
    "line 2: JSON allows no comments": b'{\n  "mains": 60 // Brazil\n}',
    "line 1: JSON allows no comments": b'# mine\n{"mains": 60}',
    "line 1: nested more than 16 deep": b'{"notch": ' + b"[" * 5000,
    'version must be the number 1, not "1"': b'{"version": "1"}',
    "not text in UTF-8 or UTF-16": b'{"log": "/sd/\xb5"}',
    "not a JSON object": b"",
}
COMMAS = {
    "line 2: JSON allows no trailing comma": b'{\n  "mains": 60,\n\n}',
    "line 1: JSON allows no trailing comma": b'{"mains": 60, "modules": ["hrv", ]}',
}


@pytest.mark.parametrize("name", ENCODED)
def test_every_encoding_gives_the_same_settings(name):
    found = settings.parse("pico", ENCODED[name])
    assert (found["mains"], found["log"], found["gain"]) == (60, '/sd/"#,]\N{MICRO SIGN}\\', 12)


@pytest.mark.parametrize("command", ["flash --port none", "record --port sim --out-dir ."])
@pytest.mark.parametrize("message", WRONG | COMMAS)
def test_the_host_names_the_slip(tmp_path, monkeypatch, capsys, command, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.json").write_bytes((WRONG | COMMAS)[message])
    assert main([*command.split(), "--settings", "s.json"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"embecg: s.json: {message}")


def saving(content):
    return f"with open('embecg.json', 'wb') as file: file.write({content!r})"


@needs_micropython
def test_the_board_reads_them_as_the_host_does():
    setup = f"""
from embecg_board import settings
def read(content):
    with open("embecg.json", "wb") as file:
        file.write(content)
    try:
        return settings.load("pico")
    except ValueError as error:
        return str(error)
notes["read"] = [read(content) for content in {[*ENCODED.values(), *WRONG.values()]!r}]
"""
    read = scenario(0, setup=setup).notes["read"]
    assert read[: len(ENCODED)] == [settings.parse("pico", TEXT)] * len(ENCODED)
    for found, message in zip(read[len(ENCODED) :], WRONG, strict=True):
        assert found.startswith(f"embecg.json: {message}")


@needs_micropython
@pytest.mark.parametrize("message", COMMAS)
def test_the_board_names_a_trailing_comma_and_measures(message):
    step = (3, "import sys; notes['loaded'] = list(sys.modules)")
    outcome = scenario(4, step, setup=saving(COMMAS[message]))
    session = outcome.session
    assert (session.hello.settings.mains, session.faults) == (60, [f"embecg.json: {message}"])
    assert not {"embecg_board.settings", "embecg_board.startup"} & set(outcome.notes["loaded"])
