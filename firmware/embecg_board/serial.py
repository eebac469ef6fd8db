"""The link's wire: the REPL's own port or a UART. Writing never waits for the host."""

import select
import sys
import time

from embecg._viper import const
from embecg_board.link import RESTART, SAMPLE_SIZE, Encoder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# USB's buffer fills and empties in packets of this size. While every write has it too,
# "writable" means room for a whole write, where MicroPython would otherwise wait 500 ms.
_CHUNK = const(64)
_REPL_BAUD = const(115200)
_OTHER_BYTES_PER_S = const(1500)  # headers, padding, beats, status and HELLO
_MOST_READ = const(64)  # at one time, so that a flood of input cannot hold up the samples


class Serial:
    """`choice` is the "link" setting. A Pico's REPL is on USB alone, an ESP32's also on a UART."""

    def __init__(self, choice: "Any", board: str) -> None:
        self._output: Any
        self._input: Any
        self._writable: Any
        if choice == "usb":
            self._output, self._input = sys.stdout.buffer, sys.stdin.buffer
            baud = _REPL_BAUD if board.startswith("esp32") else 0
        else:
            from machine import UART, Pin

            baud = choice["baud"]
            tx, rx = Pin(choice["tx"]), Pin(choice["rx"])
            self._output = self._input = UART(choice["uart"], baud, tx=tx, rx=rx, txbuf=256)
        # A UART is written no faster than it sends, for the ESP32's REPL would block on it.
        self._chunk_ms = (10_000 * _CHUNK + baud - 1) // baud if baud else 0
        self.encoder = Encoder(_CHUNK)
        self._writable, self._readable = select.poll(), select.poll()
        self._writable.register(self._output, select.POLLOUT)
        self._readable.register(self._input, select.POLLIN)
        self._byte = bytearray(1)
        self._matched = 0
        for _ in self._writable.ipoll(0):  # allocates the first time only
            pass
        if choice == "usb" and board == "esp32-c3":
            from embecg_board.usb_jtag import UsbJtag

            self._output = self._writable = UsbJtag(self._output)

    def carries(self, fs: int) -> bool:
        """Whether there is room for the raw samples."""
        return (SAMPLE_SIZE * fs + _OTHER_BYTES_PER_S) * self._chunk_ms <= 1000 * _CHUNK

    def send(self, deadline: int) -> None:
        """Write what the wire takes until `deadline`, in ticks_ms."""
        encoder, pause = self.encoder, self._chunk_ms
        if not pause:
            encoder.pad()
        while True:
            chunk = encoder.peek()
            if chunk is None and pause:
                encoder.pad()  # only when the wire has nothing better to do
                chunk = encoder.peek()
            left = time.ticks_diff(deadline, time.ticks_ms())
            if chunk is None or left <= 0:
                return
            for _ in self._writable.ipoll(left):
                self._output.write(chunk)
                encoder.advance()
            if pause:
                time.sleep_ms(pause)

    def restart_requested(self) -> bool:
        requested = False
        for _ in range(_MOST_READ):
            for _ in self._readable.ipoll(0):
                break
            else:
                break
            if not self._input.readinto(self._byte):
                break
            if self._byte[0] != RESTART[self._matched]:
                self._matched = 0
            if self._byte[0] == RESTART[self._matched]:
                self._matched += 1
            if self._matched == len(RESTART):
                self._matched = 0
                requested = True
        return requested
