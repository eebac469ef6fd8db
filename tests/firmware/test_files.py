"""What is put on a board: settings, compiled files and package.json."""

import json

import pytest

from embecg_board import selftest, settings
from embecg_lab.cli import main
from embecg_lab.toolchain.mpy import ARCHITECTURES, board_files
from tools.package_json import ROOT, package_json

VERSION_1 = """{
  "version": 1, "fs": 1000, "gain": 12, "mains": 60, "channel": 1, "input": "test",
  "lead_off": false, "rld": false, "respiration": false, "notch": "none", "lowpass": null,
  "baseline": null, "detector": {"method": "pan-tompkins"}, "delineator": null, "modules": [],
  "link": {"uart": 0, "tx": 0, "rx": 1, "baud": 115200}, "log": "/sd", "bluetooth": false,
  "watchdog": false, "spi_hz": 1000000,
  "pins": {"spi": 1, "sck": 10, "mosi": 11, "miso": 12, "cs": 13, "drdy": 14, "start": null,
           "reset": null}
}"""


def test_version_1_of_the_settings_is_pinned():
    assert json.loads(VERSION_1).items() <= settings.parse("pico", VERSION_1).items()


@pytest.mark.parametrize("board", ARCHITECTURES)
def test_a_file_changes_only_what_it_names_and_runs_only_its_own_modules(board):
    defaults = settings.defaults(board)
    assert settings.parse(board, json.dumps(defaults)) == defaults
    changed = settings.parse(board, '{"mains": 60, "pins": {"cs": 2}}')
    assert changed == defaults | {"mains": 60, "pins": defaults["pins"] | {"cs": 2}, "modules": []}


def test_with_no_file_a_board_that_has_room_labels_beats_and_watches_the_rhythm(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    without = {
        board for board in ARCHITECTURES if settings.load(board)["modules"] != ["labels", "rhythm"]
    }
    assert without == {"esp32", "esp32-c3"}
    assert settings.load("pico-w", kernels="viper")["modules"] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not a JSON object"),
        ('{"version": 2, "new": 1}', "version 2 is not 1: upgrade"),
        ('{"version": "1"}', 'version must be the number 1, not "1"'),
        ('{"version": 0}', "version must be the number 1, not 0"),
        ('{"rate": 500}', "no setting is called rate"),
        ('{"gain": true}', "gain must be one of"),
        ('{"pins": {"cs": null}}', "pins must be numbers"),
        ('{"link": {"uart": 0}}', "link must be"),
        ('{"watchdog": 1}', "watchdog must be true or false"),
        ('{"modules": "all"}', "modules must be a list"),
        ('{"respiration": true, "channel": 1}', "respiration takes channel 1"),
    ],
)
def test_wrong_settings_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        settings.parse("pico", text)


@pytest.mark.parametrize(
    ("platform", "machine", "board"),
    [
        ("rp2", "Raspberry Pi Pico with RP2040", "pico"),
        ("rp2", "Raspberry Pi Pico W with RP2040", "pico-w"),
        ("rp2", "Raspberry Pi Pico2 with RP2350", "pico2"),
        ("rp2", "Raspberry Pi Pico 2 W with RP2350", "pico2-w"),
        ("esp32", "Generic ESP32 module with SPIRAM with ESP32", "esp32"),
        ("esp32", "Generic ESP32 module with ESP32-D2WD", "esp32"),
        ("esp32", "TinyPICO with ESP32-PICO-D4", "esp32"),
        ("esp32", "Generic ESP32S3 module with Octal-SPIRAM with ESP32S3", "esp32-s3"),
        ("esp32", "TinyS3 with ESP32-S3-FN8", "esp32-s3"),
        ("esp32", "LOLIN_C3_MINI with ESP32-C3FH4", "esp32-c3"),
    ],
)
def test_a_board_is_known_by_what_micropython_calls_it(platform, machine, board):
    assert settings.board_name(platform, machine) == board


@pytest.mark.parametrize(
    "chip", ["ESP32S2", "ESP32-S2FN4R2", "ESP32C6", "ESP32-C2", "ESP32-H2", "ESP32-P4", "ESP8266"]
)
def test_other_chips_are_refused_by_name(chip):
    with pytest.raises(ValueError, match=f"the {chip} is not supported"):
        settings.board_name("esp32" if "32" in chip else "esp8266", f"A module with {chip}")


def test_a_pico_2_on_its_risc_v_cores_is_refused():
    with pytest.raises(ValueError, match="Arm build"):
        settings.board_name("rp2", "Raspberry Pi Pico2 with RP2350-RISCV")


@pytest.mark.parametrize(("board", "architecture"), [("pico2", 7), ("esp32", 10), ("esp32-c3", 11)])
def test_the_files_compile_for_each_architecture(board, architecture):
    header = board_files(board)["lib/embecg_board/loop.mpy"]
    assert (header[:2], header[2] >> 2 & 15) == (b"M\x06", architecture)


def test_build_writes_the_whole_file_system(tmp_path):
    assert main(["build", "--board", "pico", "--out-dir", str(tmp_path)]) == 0
    assert (tmp_path / "main.py").read_text() == (ROOT / "firmware" / "main.py").read_text()
    for package in (ROOT / "embecg", ROOT / "firmware" / "embecg_board"):
        for source in package.rglob("*.py"):
            built = (tmp_path / "lib" / source.relative_to(package.parent)).with_suffix(".mpy")
            assert built.exists() is (source.name not in ("layout.py", "_slots.py"))


def test_the_self_test_covers_beats():
    assert selftest.answer()[0] == 6


def test_package_json_is_current():
    written = (ROOT / "package.json").read_text()
    assert written == package_json(), "run python tools/package_json.py"
    assert ["embecg/pipeline.py", "embecg/pipeline.py"] in json.loads(written)["urls"]
