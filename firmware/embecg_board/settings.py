"""The board's settings file, and the defaults of each board."""

import json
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
    # Their interrupts wait for the end of a kernel, so samples must be further apart.
    "esp32": (250, True, (2, 18, 23, 19, 13, 26, 14, 27)),
    "esp32-c3": (250, True, (1, 6, 7, 5, 10, 4, 3, 1)),
}
_UART = ("uart", "tx", "rx", "baud")
_CHOICES: "dict[str, tuple[Any, ...]]" = {
    "fs": (125, 250, 500, 1000),
    "gain": (1, 2, 3, 4, 6, 8, 12),
    "mains": (50, 60),
    "channel": (None, 1, 2),
    "input": ("electrodes", "test", "shorted"),
}


def board_name(platform: str, machine: str) -> str:
    """From sys.platform and sys.implementation._machine."""
    if platform == "rp2" and "RP2040" in machine:
        return "pico-w" if "Pico W" in machine else "pico"
    if platform == "esp32":
        return "esp32-c3" if "C3" in machine else "esp32"
    raise ValueError(f"{machine} is neither an RP2040 nor an ESP32")


def this_board() -> str:
    implementation: Any = sys.implementation
    return board_name(sys.platform, implementation._machine)


def pipeline_options(settings: "Settings") -> "Settings":
    return {name: settings[name] for name in _PIPELINE}


def defaults(board: str) -> "Settings":
    fs, bluetooth, pins = _BOARDS[board]
    return {
        "version": VERSION,
        "fs": fs,
        "gain": 6,
        "mains": 50,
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
        "modules": [],
        "link": "usb",
        "log": None,
        "bluetooth": bluetooth,
        "watchdog": True,
        "spi_hz": 4_000_000,
        "pins": dict(zip(_PINS, pins)),
    }


def parse(board: str, text: str) -> "Settings":
    """The board's defaults with the file's changes. Methods are checked by the Pipeline."""
    try:
        changes = json.loads(text)
    except ValueError:
        changes = None
    if not isinstance(changes, dict):
        raise ValueError("not a JSON object")
    settings = defaults(board)
    if changes.get("version", VERSION) != VERSION:
        raise ValueError(f"version {changes['version']} is not {VERSION}: upgrade embecg")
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


def load(board: str) -> "Settings":
    try:
        with open(PATH) as file:
            return parse(board, file.read())
    except OSError:
        return defaults(board)
    except ValueError as error:
        raise ValueError(f"{PATH}: {error}")  # noqa: B904 - MicroPython warns about chaining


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
        expected = "a list of names"
        good = isinstance(value, list) and all(isinstance(one, str) for one in value)
    elif default is None:
        expected, good = "a method or null", value is None or isinstance(value, (str, dict))
    else:
        expected = "true or false" if isinstance(default, bool) else "a whole number"
        good = type(value) is type(default)
    if not good:
        raise ValueError(f"{name} must be {expected}, not {json.dumps(value)}")
