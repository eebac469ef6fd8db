"""A watchdog that lets go when the program ends, so that the REPL and flashing are not cut off."""

import machine

from embecg._viper import const

_TIMEOUT_MS = const(5000)
_A_WEEK_MS = const(604_800_000)
_RP2040_CONTROL = 0x40058000


class Watchdog:
    def __init__(self, on_rp2040: bool) -> None:
        self._on_rp2040 = on_rp2040
        self.feed = machine.WDT(timeout=_TIMEOUT_MS).feed

    def release(self) -> None:
        # MicroPython cannot stop a watchdog. The RP2040's register can; the ESP32's is put off.
        if self._on_rp2040:
            machine.mem32[_RP2040_CONTROL] = 0
        else:
            machine.WDT(timeout=_A_WEEK_MS)
