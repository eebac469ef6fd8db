"""The Bluetooth Heart Rate service, with RR intervals and contact status."""

import bluetooth

from embecg._viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SERVICE = const(0x180D)
_MEASUREMENT = const(0x2A37)
_LOCATION = const(0x2A38)
_CHEST = b"\x01"
_READ = const(0x02)
_NOTIFY = const(0x10)
_CONNECTED = const(1)
_DISCONNECTED = const(2)

_HAS_CONTACT = const(0x02)
_SENSES_CONTACT = const(0x04)
_HAS_RR = const(0x10)
_LONGEST = const(20)  # bytes in a notification

_NAME = "embecg"
_INTERVAL_US = const(250_000)
_ADVERTISEMENT = (
    b"\x02\x01\x06"  # discoverable, low energy only
    b"\x03\x03\x0d\x18"  # the service
    b"\x03\x19\x41\x03"  # appearance: heart rate belt
    b"\x07\x09embecg"
)


class HeartRateService:
    def __init__(self) -> None:
        radio: Any = bluetooth.BLE()
        self._radio = radio
        self._central: int | None = None
        self._message = bytearray(_LONGEST)
        self._length = 2
        view = memoryview(self._message)
        self._views = [view[:length] for length in range(0, _LONGEST + 1, 2)]
        radio.active(True)
        radio.config(gap_name=_NAME)
        radio.irq(self._on_event)
        uuid = bluetooth.UUID
        service = (uuid(_SERVICE), ((uuid(_MEASUREMENT), _NOTIFY), (uuid(_LOCATION), _READ)))
        ((self._measurement, location),) = radio.gatts_register_services((service,))
        radio.gatts_write(location, _CHEST)
        radio.gap_advertise(_INTERVAL_US, _ADVERTISEMENT)

    def add_interval(self, rr_ms: int) -> None:
        """Keep it for the next notification. When that is full, the oldest gives way."""
        message = self._message
        if self._length == _LONGEST:
            self._length -= 2
            for i in range(2, self._length):
                message[i] = message[i + 2]
        units = min(0xFFFF, (rr_ms * 1024 + 500) // 1000)
        message[self._length] = units & 255
        message[self._length + 1] = units >> 8
        self._length += 2

    def notify(self, heart_rate: int, contact: bool) -> None:
        length, self._length = self._length, 2
        flags = _SENSES_CONTACT | (_HAS_CONTACT if contact else 0) | (_HAS_RR if length > 2 else 0)
        self._message[0] = flags
        self._message[1] = min(255, heart_rate)
        central = self._central
        if central is not None:
            try:
                self._radio.gatts_notify(central, self._measurement, self._views[length // 2])
            except OSError:
                pass  # it has just gone, or its queue is full

    def close(self) -> None:
        self._radio.irq(None)
        self._radio.active(False)

    def _on_event(self, event: int, details: "Any") -> None:
        if event == _CONNECTED:
            self._central = details[0]
        elif event == _DISCONNECTED:
            self._central = None
            self._radio.gap_advertise(_INTERVAL_US, _ADVERTISEMENT)
