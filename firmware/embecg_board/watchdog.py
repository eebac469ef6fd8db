"""A watchdog that lets go when the program ends, so that the REPL and flashing are not cut off."""

import machine

from embecg._viper import const

_TIMEOUT_MS = const(5000)
_A_WEEK_MS = const(604_800_000)
_RP2040_CONTROL = 0x40058000
_RP2350_CONTROL = 0x400D8000


class Watchdog:
    def __init__(self, board: str) -> None:
        self._board = board
        self.feed = machine.WDT(timeout=_TIMEOUT_MS).feed

    def release(self) -> None:
        # MicroPython cannot stop a watchdog. A Pico's register can; an ESP32's is put off.
        if self._board.startswith("esp32"):
            machine.WDT(timeout=_A_WEEK_MS)
        else:
            machine.mem32[_RP2350_CONTROL if "pico2" in self._board else _RP2040_CONTROL] = 0
