"""Everywhere that results go. An output that fails is named and left out; the others go on."""

import json
import time

from embecg._viper import const
from embecg_board import link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from embecg_board.heart_rate import HeartRateService
    from embecg_board.log import Log
    from embecg_board.serial import Serial

_ENOSPC = const(28)


class Outputs:
    def __init__(self, serial: "Serial | None", radio: "HeartRateService | None" = None) -> None:
        self.serial = serial
        self.radio = radio
        self._log: Log | None = None
        self._serial_has_samples = True
        self._hello = b""
        self._faults: dict[str, bytes] = {}

    def begin(self, hello: "dict[str, Any]", folder: "str | None") -> None:
        """Start a session: a new log, and frames numbered from 0."""
        self._faults.pop("log", None)
        if self.serial:
            self._serial_has_samples = hello["samples"] = self.serial.carries(hello["fs"])
            self._hello = _encoded(hello)
            self.serial.encoder.restart()
            self.serial.encoder.put(link.HELLO, self._hello, len(self._hello))
        if folder is not None:
            from embecg_board.log import Log

            hello["samples"] = True
            text = _encoded(hello)
            try:
                self._log = Log(folder)
                self._log.encoder.put(link.HELLO, text, len(text))
            except OSError as error:
                self.fault("log", f"no log: cannot write to {folder} ({error}); is it mounted?")

    def end(self) -> None:
        self._hello = b""
        if self._log:
            self._log.close()
            self._log = None

    def put(self, kind: int, payload: object, length: int) -> None:
        if self.serial and (self._serial_has_samples or kind != link.SAMPLES):
            self.serial.encoder.put(kind, payload, length)
        if self._log:
            self._log.encoder.put(kind, payload, length)
            try:
                self._log.write()
                if kind == link.STATUS:
                    self._log.sync()
            except OSError as error:
                self._log.close(failed=True)
                self._log = None
                cause = "the card is full" if error.errno == _ENOSPC else error
                self.fault("log", f"the log has stopped: {cause}")

    def notify(self, heart_rate: int, contact: bool) -> None:
        if self.radio:
            try:
                self.radio.notify(heart_rate, contact)
            except Exception as error:
                self.radio.close()
                self.radio = None
                self.fault("radio", f"Bluetooth is off: {error!r}")

    def fault(self, source: str, message: "str | None") -> None:
        """Say what is wrong with `source` now and with each `repeat`, until None clears it."""
        if message is None:
            self._faults.pop(source, None)
            return
        text = message.encode()[: link.LONGEST_PAYLOAD]
        if self._faults.get(source) != text:
            self._faults[source] = text
            self.put(link.FAULT, text, len(text))

    def repeat(self) -> None:
        """For a host that has only now begun to listen."""
        if self.serial:
            if self._hello:
                self.serial.encoder.put(link.HELLO, self._hello, len(self._hello))
            for source in self._faults:
                text = self._faults[source]
                self.serial.encoder.put(link.FAULT, text, len(text))

    def wait(self, ms: int) -> bool:
        """Send and sleep for `ms`. True if the host has asked for a new session."""
        deadline = time.ticks_add(time.ticks_ms(), ms)
        if self.serial:
            self.serial.send(deadline)
        time.sleep_ms(max(0, time.ticks_diff(deadline, time.ticks_ms())))
        return self.serial is not None and self.serial.restart_requested()


def _encoded(hello: "dict[str, Any]") -> bytes:
    text = json.dumps(hello, separators=(",", ":")).encode()
    if len(text) > link.LONGEST_PAYLOAD:
        raise ValueError("the settings and beat fields are too long for one frame")
    return text
