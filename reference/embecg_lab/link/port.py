"""The bytes of a board, real or virtual."""

import contextlib
import sys
import time
from abc import ABC, abstractmethod
from typing import Self

import serial
from serial.tools import list_ports

from embecg_lab.errors import InputError, TargetError

REPL_BAUD = 115200
READ_S = 0.05

# Raspberry Pi, Espressif, and the USB bridges of ESP32 boards: Silicon Labs, WCH and FTDI.
_SILICON_LABS = 0x10C4
_VENDORS = (0x2E8A, 0x303A, _SILICON_LABS, 0x1A86, 0x0403)


class Unplugged(TargetError):
    """The port has gone, or the board has fallen silent."""


class Port(ABC):
    name: str

    @abstractmethod
    def read(self) -> bytes:
        """What has come, after a short wait at most. Raises Unplugged."""

    def write(self, message: bytes) -> None:  # noqa: B027 - not every board listens
        """Send to the board."""

    def seconds(self) -> float:
        """A clock that runs as fast as the board's."""
        return time.monotonic()

    def close(self) -> None:  # noqa: B027 - not every port holds something
        """Release the port."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


class SerialPort(Port):
    """Opens `name`, unless it is given the open `device`."""

    def __init__(
        self, name: str, baud: int = REPL_BAUD, device: serial.Serial | None = None
    ) -> None:
        self.name = name
        try:
            self._serial = device or _open_without_reset(name, baud)
        except (OSError, ValueError) as error:
            raise cannot_open(name, error) from error

    def read(self) -> bytes:
        try:
            return bytes(self._serial.read(max(1, self._serial.in_waiting)))
        except OSError as error:
            raise Unplugged(f"{self.name} was unplugged") from error

    def write(self, message: bytes) -> None:
        try:
            self._serial.write(message)
        except OSError as error:
            raise Unplugged(f"{self.name} takes no input: {error}") from error

    def close(self) -> None:
        with contextlib.suppress(OSError):  # it has gone, or has no such lines
            self._serial.rts = False
            self._serial.dtr = False
        self._serial.close()


def _open_without_reset(name: str, baud: int) -> serial.Serial:
    """An ESP32 board resets while RTS is on and DTR off. Windows switches a CP210x's one by one."""
    device = serial.Serial(None, baud, timeout=READ_S, write_timeout=2, exclusive=True)
    device.port = name
    by_hand = sys.platform == "win32" and any(
        port.vid == _SILICON_LABS and port.device.upper() == name.upper()
        for port in list_ports.comports()
    )
    if by_hand:
        device.dtr = device.rts = False
    device.open()
    if by_hand:
        device.dtr = True
        device.rts = True
    return device


def cannot_open(name: str, error: Exception) -> InputError:
    hint = "is the board plugged in, the port yours to use, and no other program on it?"
    return InputError(f"cannot open {name}: {hint} ({error})")


def find_port() -> str:
    """The one serial port that looks like a board."""
    found = sorted(port.device for port in list_ports.comports() if port.vid in _VENDORS)
    if not found:
        raise InputError(
            "no board found: plug in one that runs MicroPython, or name it with --port"
        )
    if len(found) > 1:
        raise InputError(f"several boards found: choose from {', '.join(found)} with --port")
    return str(found[0])
