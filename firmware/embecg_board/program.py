"""The board's program. It names what goes wrong; only Ctrl-C ends it.

Nothing is imported before it is needed, because the radio must start first.
"""

import gc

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


def keep_heap_whole() -> None:
    """Before each step that allocates, and until `gc.threshold(-1)`.

    What lasts lands among the garbage, so much of that would leave no room for a buffer.
    """
    gc.collect()
    gc.threshold((gc.mem_free() or 0) // 6)


def _start() -> "Loop":
    # Apart from `run`, whose frame would keep the start-up code on the heap.
    from embecg_board.startup import start

    return start()
