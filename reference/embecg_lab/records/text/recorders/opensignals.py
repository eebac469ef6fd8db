"""OpenSignals, for BITalino and biosignalsplux: a line of JSON describes each device's columns."""

import json
from typing import Any

from embecg_lab.errors import InputError
from embecg_lab.records.source import LOGIC, UNSTATED, Channel, blaming
from embecg_lab.records.text.layout import Layout
from embecg_lab.records.text.recorders.recorder import Recorder

# The millivolts that an ECG sensor's whole range spans: the supply, over the sensor's gain.
_BITALINO_SPAN = 3300 / 1100
_PLUX_SPAN = 3000 / 1019
_PLUX = ("biosignalsplux", "bioplux", "channeller", "rachimeter", "swifter", "ddme_openbanplux")


def opensignals(lines: list[str]) -> Recorder | None:
    if "OpenSignals" not in lines[0] or len(lines) < 2 or not lines[1].startswith("# {"):
        return None
    with blaming("its OpenSignals header is damaged"):
        header = json.JSONDecoder().raw_decode(lines[1][2:])[0]
        devices = [one for one in header.values() if isinstance(one, dict) and "column" in one]
        devices.sort(key=lambda device: device.get("position", 0))
        columns = [channel for device in devices for channel in _channels(device)]
        rates = {float(one["sampling rate"]) for one in devices if "sampling rate" in one}

    def channels(layout: Layout) -> dict[int, Channel]:
        if len(columns) != len(layout.headings):
            held = len(layout.headings)
            raise InputError(f"its header names {len(columns)} columns, but its rows hold {held}")
        return dict(zip(layout.headings, columns, strict=True))

    return Recorder(channels, rates.pop() if len(rates) == 1 else None) if columns else None


def _channels(device: dict[str, Any]) -> list[Channel]:
    """A counter and the digital lines come first, and then a column for each sensor."""
    columns = [str(name) for name in device["column"]]
    sensors = [str(sensor).upper() for sensor in device.get("sensor", ())]
    first = len(columns) - len(sensors)
    if not sensors or first < 0:
        return [Channel(name) for name in columns]
    bits = device.get("resolution", [])  # of every column, of the sensors, or one for all
    bits = bits[-len(sensors) :] if isinstance(bits, list) else [bits] * len(sensors)
    bits = bits if len(bits) == len(sensors) else [None] * len(sensors)
    others = [Channel(name, None if name == "nSeq" else LOGIC) for name in columns[:first]]
    return others + [
        _sensor(device, *each) for each in zip(columns[first:], sensors, bits, strict=True)
    ]


def _sensor(device: dict[str, Any], name: str, sensor: str, bits: int | None) -> Channel:
    if not sensor.startswith("ECG"):
        return Channel(name, None if sensor.startswith(("RAW", "CUSTOM")) else UNSTATED)
    if device.get("convertedValues"):
        return Channel(name, "mV", ecg=True)
    kind = str(device.get("device", "")).lower()
    if not bits or not kind.startswith(("bitalino", *_PLUX)):
        return Channel(name, ecg=True)
    span = _BITALINO_SPAN if kind.startswith("bitalino") else _PLUX_SPAN
    return Channel.of_steps(name, None, span / 2.0 ** int(bits), -span / 2)
