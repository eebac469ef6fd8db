"""The Bluetooth Heart Rate service, with RR intervals and contact status.

It starts before the library is loaded, and so imports none of it.
"""

import bluetooth
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SERVICE = const(0x180D)
_MEASUREMENT = const(0x2A37)
_LOCATION = const(0x2A38)
_CHEST = b"\x01"
_READ = const(0x02)
_NOTIFY = const(0x10)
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
        self._left = False  # whether a client has, since advertising began
        self._message = bytearray(_LONGEST)
        self._length = 2
        view = memoryview(self._message)
        self._views = [view[:length] for length in range(0, _LONGEST + 1, 2)]
        uuid = bluetooth.UUID
        service = (uuid(_SERVICE), ((uuid(_MEASUREMENT), _NOTIFY), (uuid(_LOCATION), _READ)))
        try:
            radio.active(True)
            radio.config(gap_name=_NAME)
            radio.irq(self._on_event)
            ((self._measurement, location),) = radio.gatts_register_services((service,))
            radio.gatts_write(location, _CHEST)
            radio.gap_advertise(_INTERVAL_US, _ADVERTISEMENT)
        except Exception:
            self.close()  # which gives its memory back
            raise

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
        """Tell the clients that have subscribed. Call it every second: it also advertises anew."""
        length, self._length = self._length, 2
        flags = _SENSES_CONTACT | (_HAS_CONTACT if contact else 0) | (_HAS_RR if length > 2 else 0)
        self._message[0] = flags
        self._message[1] = min(255, heart_rate)
        radio = self._radio
        if self._left:
            self._left = False
            try:  # a Pico's stack would hand the subscription on to the next client
                radio.gatts_write(self._measurement + 1, b"\0\0")
            except OSError:
                pass  # an ESP32's keeps one for each client, out of our reach
            radio.gap_advertise(_INTERVAL_US, _ADVERTISEMENT)
        try:
            radio.gatts_write(self._measurement, self._views[length // 2], True)
        except OSError:
            pass  # the client has just gone, or its queue is full

    def close(self) -> None:
        try:
            self._radio.active(False)
            self._radio.irq(None)
        except Exception:
            pass  # it had failed already

    def _on_event(self, event: int, details: "Any") -> None:
        if event == _DISCONNECTED:
            self._left = True  # an error in here would only be printed
