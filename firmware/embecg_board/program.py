"""The board's program. It names what goes wrong; only Ctrl-C ends it.

Nothing is imported before it is needed, because the radio must start first.
"""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from embecg_board.ads1292 import ADS1292
    from embecg_board.loop import Loop
    from embecg_board.settings import Settings


def run() -> None:
    _start().run()


def open_chip(settings: "Settings") -> "ADS1292":
    from embecg_board.ads1292 import ADS1292

    numbers = settings["pins"]
    pins: Any = {
        name: machine.Pin(number)
        for name, number in numbers.items()
        if name != "spi" and number is not None
    }
    bus = machine.SPI(numbers["spi"], sck=pins["sck"], mosi=pins["mosi"], miso=pins["miso"])
    reset, start = pins.get("reset"), pins.get("start")
    return ADS1292(bus, pins["cs"], pins["drdy"], reset, start, settings["spi_hz"])


def _start() -> "Loop":
    # Apart from `run`, whose frame would keep the start-up code on the heap.
    from embecg_board.startup import start

    return start()
