"""The shipped files on an emulated RP2040, with a simulated ADS1292 on its SPI bus."""

import json
from collections import deque
from importlib import import_module
from typing import Any

from embecg_board import settings
from embecg_lab.link.port import Port
from embecg_lab.targets.emulator import CYCLES_PER_US, create_device
from embecg_lab.toolchain.mpy import Files, board_files
from embecg_lab.virtual.bench import Bench
from embecg_lab.virtual.chip import Chip

_FLASH = 0x10000000
_CLK_PERI_CTRL = 0x40008048
_USB_PLL_HZ = 48e6
_SLICE_NS = 10_000_000


class EmulatedBoard(Port):
    """Runs only while it is read. `files` replace the firmware and its settings."""

    name = "rp2040-sim"

    def __init__(self, bench: Bench, files: Files | None = None) -> None:
        if files is None:
            files = board_files("pico") | {
                settings.PATH: json.dumps(bench.board_settings()).encode()
            }
        self.device = create_device(files)
        self._execute = import_module("rp2040py.execute_batch").execute_batch
        self._mcu = self.device.mcu
        self._clock = self._mcu.clock
        self._output = bytearray()
        self._input: deque[int] = deque()
        self._connected = False
        self._bus_cycles = 0.0
        self.device.cdc.on_serial_data = self._output.extend
        self.device.cdc.on_device_connected = lambda: setattr(self, "_connected", True)
        self._pause = self._clock.create_alarm(self.device.simulator.stop)
        self._mcu.core.pc = _FLASH

        one, two = bench.channels()
        self.chip = Chip((one.tolist(), two.tolist()), **bench.chip_options())
        self._wire(settings.defaults("pico")["pins"])

    def seconds(self) -> float:
        return float(self._clock.nanos / 1e9)

    @property
    def cycles(self) -> int:
        """That the core was awake for, which includes its waits for the SPI bus."""
        return int(self._mcu.core.cycles + self._bus_cycles)

    def read(self) -> bytes:
        cdc, simulator = self.device.cdc, self.device.simulator
        while self._connected and self._input and not cdc.tx_fifo.full:
            cdc.send_serial_byte(self._input.popleft())
        self._pause.schedule(_SLICE_NS)
        simulator.stopped = False
        while not simulator.stopped:
            self._execute(simulator, 1)
        received = bytes(self._output)
        self._output.clear()
        return received

    def write(self, message: bytes) -> None:
        self._input.extend(message)

    def _wire(self, pins: dict[str, int]) -> None:
        chip, clock, mcu = self.chip, self._clock, self._mcu
        gpio, spi = mcu.gpio, mcu.spi[pins["spi"]]

        def follow_chip() -> None:
            if chip.next_conversion is None:
                conversion.cancel()
            else:
                conversion.schedule(max(0, 1000 * chip.next_conversion - clock.nanos))

        def convert() -> None:
            if chip.next_conversion is not None:
                chip.convert()
            follow_chip()

        def on_transmit(byte: int) -> None:
            # The emulator takes clk_peri for the system clock; MicroPython puts it on the USB PLL.
            on_usb_pll = mcu.read_uint32(_CLK_PERI_CTRL) >> 5 & 7 == 2
            hz = spi.clock_frequency * (_USB_PLL_HZ / mcu.clk_peri if on_usb_pll else 1)
            due = chip.next_conversion
            answer = chip.transfer(byte, clock.micros, hz, spi.spi_mode)
            if chip.next_conversion != due:
                follow_chip()
            # The emulator's bus takes no time. Hold the core instead, as its polling would.
            clock.tick(8e9 / hz)
            self._bus_cycles += 8e6 * CYCLES_PER_US / hz
            spi.complete_transmit(answer)

        def listener(wire: str) -> Any:
            def on_change(state: int, _: int) -> None:
                if state in (0, 1):  # driven low or high
                    chip.set_pin(wire, bool(state), clock.micros)
                    follow_chip()

            return on_change

        conversion = clock.create_alarm(convert)
        spi.on_transmit = on_transmit
        chip.on_drdy = gpio[pins["drdy"]].set_input_value
        chip.on_drdy(True)
        for wire in ("cs", "reset", "start"):
            gpio[pins[wire]].add_listener(listener(wire))
