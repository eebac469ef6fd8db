"""The board's settings file, and the defaults of each board."""

import json
import struct
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Settings = dict[str, Any]

PATH = "embecg.json"
VERSION = 1

_PIPELINE = ("gain", "mains", "notch", "lowpass", "baseline", "detector", "delineator", "modules")
_PINS = ("spi", "sck", "mosi", "miso", "cs", "drdy", "start", "reset")
_BOARDS = {
    "pico": (500, False, (0, 18, 19, 16, 17, 20, 21, 22)),
    "pico-w": (500, True, (0, 18, 19, 16, 17, 20, 21, 22)),
    "pico2": (500, False, (0, 18, 19, 16, 17, 20, 21, 22)),
    "pico2-w": (500, True, (0, 18, 19, 16, 17, 20, 21, 22)),
    # Their interrupts wait for the end of a viper kernel, so samples must be further apart.
    "esp32": (250, True, (2, 18, 23, 19, 13, 26, 14, 27)),
    "esp32-s3": (250, True, (1, 12, 11, 13, 10, 4, 5, 6)),
    "esp32-c3": (250, True, (1, 6, 7, 5, 10, 4, 3, 1)),
}
_DEEPEST = 16
_UART = ("uart", "tx", "rx", "baud")
_CHOICES: "dict[str, tuple[Any, ...]]" = {
    "fs": (125, 250, 500, 1000),
    "gain": (1, 2, 3, 4, 6, 8, 12),
    "mains": ("auto", 50, 60),
    "channel": (None, 1, 2),
    "input": ("electrodes", "test", "shorted"),
}


def board_name(platform: str, machine: str) -> str:
    """From sys.platform and sys.implementation._machine."""
    chip = machine.split(" with ")[-1]
    if chip == "RP2350-RISCV":
        raise ValueError(f"{machine} runs on its RISC-V cores: install MicroPython's Arm build")
    if platform == "rp2" and chip in ("RP2040", "RP2350"):
        wireless = "Pico W" in machine or "Pico 2 W" in machine
        return ("pico" if chip == "RP2040" else "pico2") + ("-w" if wireless else "")
    if platform == "esp32":
        # Such as ESP32S3, ESP32-C3FH4 or ESP32-PICO-D4. Only another series has a letter and digit.
        series = chip.lower().replace("-", "")[5:]
        if series[:2] in ("s3", "c3") and not series[2:3].isdigit():
            return "esp32-" + series[:2]
        if series[:1] in ("d", "u") or not series[1:2].isdigit():  # D2WD and U4WDH are the first
            return "esp32"
    raise ValueError(f"the {chip} is not supported: use an RP2040, RP2350, ESP32, S3 or C3")


def this_board() -> str:
    implementation: Any = sys.implementation
    return board_name(sys.platform, implementation._machine)


def pipeline_options(settings: "Settings") -> "Settings":
    return {name: settings[name] for name in _PIPELINE}


def defaults(board: str, kernels: "str | None" = None) -> "Settings":
    fs, bluetooth, pins = _BOARDS[board]
    cramped = board in ("esp32", "esp32-c3") or (board, kernels) == ("pico-w", "viper")
    return {
        "version": VERSION,
        "fs": fs,
        "gain": 6,
        "mains": "auto",
        "channel": None,
        "input": "electrodes",
        "lead_off": True,
        "rld": True,
        "respiration": False,
        "notch": None,
        "lowpass": None,
        "baseline": None,
        "detector": None,
        "delineator": None,
        "modules": [] if cramped else ["labels", "rhythm"],
        "link": "usb",
        "log": None,
        "bluetooth": bluetooth,
        "watchdog": True,
        "spi_hz": 4_000_000,
        "pins": dict(zip(_PINS, pins)),
    }


def parse(board: str, text: "str | bytes", warn: "Any" = None) -> "Settings":
    """The board's defaults with the file's changes. Methods are checked by the Pipeline.

    A trailing comma is an error, unless there is a function to `warn`: MicroPython reads past it.
    """
    text = text if isinstance(text, str) else _decode(text)
    _scan(text, warn)
    try:
        changes = json.loads(text)
    except ValueError as error:
        raise ValueError(f"not a JSON object: {error}")  # noqa: B904 - as in `load`
    if not isinstance(changes, dict):
        raise ValueError("not a JSON object")
    settings = defaults(board)
    settings["modules"] = []  # as a file that names none has always meant
    version = changes.get("version", VERSION)
    if type(version) is int and version > VERSION:
        raise ValueError(f"version {version} is not {VERSION}: upgrade embecg")
    if version != VERSION:
        raise ValueError(f"version must be the number {VERSION}, not {json.dumps(version)}")
    for name, value in changes.items():
        if name not in settings:
            raise ValueError(f"no setting is called {name}")
        _check(name, value, settings[name])
        if name == "pins":
            settings[name].update(value)
        else:
            settings[name] = value
    if settings["respiration"] and settings["channel"] == 1:
        raise ValueError("respiration takes channel 1, so the ECG must be on channel 2")
    return settings


def load(board: str, warn: "Any" = None, kernels: "str | None" = None) -> "Settings":
    try:
        with open(PATH, "rb") as file:
            return parse(board, file.read(), warn)
    except OSError:
        return defaults(board, kernels)
    except ValueError as error:
        raise ValueError(f"{PATH}: {error}")  # noqa: B904 - MicroPython warns about chaining


def _decode(content: bytes) -> str:
    """UTF-8 or UTF-16, with or without a byte-order mark. MicroPython itself knows only UTF-8."""
    if content[:3] == b"\xef\xbb\xbf":
        content = content[3:]
    if content[:2] in (b"\xff\xfe", b"\xfe\xff") or b"\0" in content[:2]:
        order = ">" if content[0] in (0, 0xFE) else "<"
        units = struct.unpack_from(f"{order}{len(content) // 2}H", content)
        return "".join([chr(unit) for unit in units if unit != 0xFEFF])
    try:
        return content.decode()
    except UnicodeError:
        raise ValueError("not text in UTF-8 or UTF-16")  # noqa: B904 - as in `load`


def _scan(text: str, warn: "Any") -> None:
    """Name the slips that a JSON parser would not, or not with their line."""
    depth = comma = 0
    for number, line in enumerate(text.split("\n"), 1):
        parts = line.replace("\\\\", "").replace('\\"', "").split('"')
        for mark in "".join('"'.join(parts[::2]).split()):  # all but strings and spaces
            if mark in "/#":
                raise ValueError(f"line {number}: JSON allows no comments")
            if mark in "[{":
                depth += 1
                if depth > _DEEPEST:
                    raise ValueError(f"line {number}: nested more than {_DEEPEST} deep")
            elif mark in "]}":
                depth -= 1
                if comma:
                    message = f"line {comma}: JSON allows no trailing comma"
                    if not warn:
                        raise ValueError(message)
                    warn(f"{PATH}: {message}")
            comma = number if mark == "," else 0


def _check(name: str, value: "Any", default: "Any") -> None:
    if name in _CHOICES:
        expected = "one of " + json.dumps(_CHOICES[name])
        good = value in _CHOICES[name] and not isinstance(value, (bool, float))
    elif name == "pins":
        expected = "numbers for any of " + ", ".join(_PINS)
        good = isinstance(value, dict) and all(
            pin in _PINS and (type(number) is int or (number is None and pin in _PINS[-2:]))
            for pin, number in value.items()
        )
    elif name == "link":
        expected = '"usb", null or numbers for ' + ", ".join(_UART)
        good = value in ("usb", None) or (
            isinstance(value, dict)
            and sorted(value) == sorted(_UART)
            and all(type(number) is int for number in value.values())
            and value["baud"] >= 9600
        )
        expected += ", with a baud of 9600 or more"
    elif name == "log":
        expected, good = "a folder or null", value is None or isinstance(value, str)
    elif name == "modules":
        expected = "a list of methods"
        good = isinstance(value, list) and all(isinstance(one, (str, dict)) for one in value)
    elif default is None:
        expected, good = "a method or null", value is None or isinstance(value, (str, dict))
    else:
        expected = "true or false" if isinstance(default, bool) else "a whole number"
        good = type(value) is type(default)
    if not good:
        raise ValueError(f"{name} must be {expected}, not {json.dumps(value)}")
