"""The ESP32-C3's USB port, which MicroPython always polls as writable.

Once the host stops reading, a write spins for 200 ms, in which no sample is fetched. After that
MicroPython passes the port by, until it finds room there again. The UART gets every write.
"""

import time

import machine
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_EP1_CONF = 0x60043004
_HAS_ROOM = const(2)
_PACKET = const(32)  # before 1.27, a host is left waiting for more after a full packet of 64
_BETWEEN_PACKETS_MS = const(20)


class UsbJtag:
    """Stands in for both the REPL's stream and its poll object."""

    def __init__(self, stream: "Any") -> None:
        self._stream = stream
        self._has_host = self._owes = False
        self._rest = bytearray(_PACKET)
        for _ in range(2):  # where no host reads, have the 200 ms over before sampling begins
            stream.write(b"\0")

    def ipoll(self, ms: int) -> "tuple[int, ...]":
        """Wait up to `ms` until a write would not spin. Empty if it still would."""
        if self._owes and self._wait(ms):
            self._stream.write(self._rest)
            self._owes, ms = False, 0
        return (1,) if not self._owes and self._wait(ms) else ()

    def write(self, chunk: "Any") -> None:
        """Of two packets. If the host stops in between, the second is kept for it."""
        self._stream.write(chunk, 0, _PACKET)
        if self._wait(_BETWEEN_PACKETS_MS):
            self._stream.write(chunk, _PACKET, _PACKET)
        else:
            for i in range(_PACKET):
                self._rest[i] = chunk[_PACKET + i]
            self._owes = True

    def _wait(self, ms: int) -> bool:
        while not machine.mem32[_EP1_CONF] & _HAS_ROOM:
            if not self._has_host or ms <= 0:
                return not self._has_host
            time.sleep_ms(1)
            ms -= 1
        self._has_host = True
        return True
