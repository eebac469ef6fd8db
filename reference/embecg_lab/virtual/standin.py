"""Stand-ins for a board's `machine`, `time`, `gc`, `select` and `sys`, around a simulated chip.

Time is virtual: it passes only in calls to these. This file runs under MicroPython too.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from embecg_lab.virtual.chip import Chip

_TICKS = 1 << 30
_CALL_US = 3
_SOFT_QUEUE = 8
_UART_FIFO = 128
_MACHINES = {
    "pico": ("rp2", "Raspberry Pi Pico with RP2040"),
    "pico-w": ("rp2", "Raspberry Pi Pico W with RP2040"),
    "pico2": ("rp2", "Raspberry Pi Pico2 with RP2350"),
    "pico2-w": ("rp2", "Raspberry Pi Pico 2 W with RP2350"),
    "esp32": ("esp32", "Generic ESP32 module with ESP32"),
    "esp32-s3": ("esp32", "Generic ESP32S3 module with ESP32S3"),
    "esp32-c3": ("esp32", "ESP32C3 module with ESP32C3"),
}
_GPIOS = {
    "esp32": set(range(40)) - {24, 28, 29, 30, 31},
    "esp32-s3": set(range(49)) - set(range(22, 33)),
    "esp32-c3": set(range(14)) | {20, 21},
}
_USB_JTAG_CONF = 0x60043004
_USB_PACKET = 64


class WatchdogReset(BaseException):
    pass


class Namespace:
    def __init__(self, **members: "Any") -> None:
        for name, member in members.items():
            setattr(self, name, member)


class World:
    """The clock, the chip and its wires. `pins` gives each wire's pin number.

    A soft interrupt waits in a short queue until the program sleeps, and then `latency_us()` more.
    """

    def __init__(self, chip: "Chip", pins: dict[str, int], board: str = "pico") -> None:
        self.now = 0.0
        self.chip = chip
        self.board = board
        self.wires = {number: name for name, number in pins.items() if name != "spi"}
        self.port = Port(self, 115200 if board.startswith("esp32") else 0)
        if board == "esp32-c3":
            self.port = UsbJtagPort(self, 115200)
        self.ticks_origin = 0
        self.latency_us: Callable[[], float] = lambda: 0.0
        self.on_sleep: Callable[[], object] = lambda: None
        self.handler: Callable[[Any], object] | None = None
        self.hard = self.masked = False
        self.watchdog_us = self.fed = 0.0
        self._queued = 0
        self._serve_at = 0.0
        self._in_handler = False
        chip.on_drdy = self._on_drdy

    def spend(self, us: float, sleeping: bool = False) -> None:
        """Let time pass, and run the interrupts that may run."""
        end = self.now + us
        while True:
            may_serve = self._queued and not (self._in_handler or self.masked)
            serve = self._serve_at if may_serve and (self.hard or sleeping) else None
            convert = self.chip.next_conversion
            if convert is not None and convert <= max(self.now, min(end, serve or end)):
                self.now = max(self.now, convert)
                self.chip.convert()
            elif serve is not None and serve <= max(end, self.now):
                self.now = max(self.now, serve)
                self._queued -= 1
                self._in_handler = True
                if self.handler:
                    self.handler(None)
                self._in_handler = False
            else:
                break
        self.now = max(self.now, end)
        if self.watchdog_us and self.now - self.fed > self.watchdog_us:
            self.watchdog_us = 0
            raise WatchdogReset

    def modules(self) -> "dict[str, Any]":
        platform, machine_name = _MACHINES[self.board]
        stdio = Namespace(buffer=self.port)
        return {
            "time": Namespace(
                ticks_us=lambda: self._ticks(1),
                ticks_ms=lambda: self._ticks(1000),
                ticks_add=lambda a, b: (a + b) % _TICKS,
                ticks_diff=lambda a, b: (a - b + _TICKS // 2) % _TICKS - _TICKS // 2,
                sleep_us=self.spend,
                sleep_ms=self._sleep_ms,
            ),
            "machine": Namespace(
                Pin=self._open_pin,
                SPI=lambda *_, **pins: Spi(self),
                UART=self._open_uart,
                WDT=self._start_watchdog,
                mem32=_Registers(self),
                WDT_RESET=3,
                reset_cause=lambda: 1,
            ),
            "gc": Namespace(collect=lambda: None, threshold=lambda _: None, mem_free=lambda: None),
            "select": Namespace(poll=lambda: _Poll(self), POLLIN=1, POLLOUT=4),
            "sys": Namespace(
                platform=platform,
                modules=sys.modules,
                implementation=Namespace(_machine=machine_name),
                stdin=stdio,
                stdout=stdio,
            ),
        }

    def _on_drdy(self, level: bool) -> None:
        if not level and self.handler and self._queued < (1 if self.hard else _SOFT_QUEUE):
            if not self._queued:
                self._serve_at = self.now + 10 + self.latency_us()
            self._queued += 1

    def _ticks(self, us: int) -> int:
        self.spend(_CALL_US)
        return int((self.now + self.ticks_origin) // us) % _TICKS

    def _sleep_ms(self, ms: int) -> None:
        self.on_sleep()
        self.spend(1000 * ms, sleeping=True)

    def _open_pin(self, number: int) -> "Pin":
        if number not in _GPIOS.get(self.board, range(30)):
            raise ValueError("invalid pin")
        return Pin(self, self.wires.get(number))

    def _open_uart(self, _: int, baud: int, **pins: object) -> "Port":
        self.port.baud = baud
        self.port.on_usb = False
        return self.port

    def _start_watchdog(self, timeout: int) -> Namespace:
        def feed() -> None:
            self.fed = self.now

        feed()
        self.watchdog_us = 1000 * timeout
        return Namespace(feed=feed)


class Pin:
    IN, OUT, PULL_UP, IRQ_FALLING = 0, 1, 1, 4

    def __init__(self, world: World, wire: "str | None") -> None:
        self._world, self._wire = world, wire

    def init(self, mode: int, pull: int = 0, value: "int | None" = None) -> None:
        self(value)

    def __call__(self, value: "int | None" = None) -> int:
        world = self._world
        world.spend(1)
        if value is not None and self._wire in ("cs", "reset", "start"):
            world.chip.set_pin(self._wire, bool(value), world.now)
        return int(self._wire != "drdy" or world.chip.drdy)

    def irq(self, handler: "Any", trigger: int = 0, hard: bool = False) -> None:
        if hard and self._world.board.startswith("esp32"):
            raise TypeError("extra keyword arguments given")
        if self._wire == "drdy":
            self._world.handler, self._world.hard = handler, hard


class Spi:
    def __init__(self, world: World) -> None:
        self._world = world
        self._hz, self._mode = 1_000_000, 0

    def init(self, baudrate: int, polarity: "int | None" = None, phase: int = 0) -> None:
        self._hz = baudrate
        if polarity is not None:
            self._mode = 2 * polarity + phase

    def write_readinto(self, sent: "bytes | bytearray", received: bytearray) -> None:
        world = self._world
        for i, byte in enumerate(sent):
            received[i] = world.chip.transfer(byte, world.now, self._hz, self._mode)
            world.spend(8e6 / self._hz)

    def readinto(self, received: bytearray) -> None:
        self.write_readinto(bytes(len(received)), received)


class Port:
    """USB where `baud` is 0. Otherwise a UART, whose writes block while its FIFO is full."""

    def __init__(self, world: World, baud: int) -> None:
        self.baud = baud
        self.deliver: Callable[[Any], object] = lambda chunk: None
        self.host_reads = self.on_usb = True
        self.received = b""
        self._world = world
        self._empty_at = 0.0

    def write(self, chunk: "Any") -> None:
        world = self._world
        if self.baud:
            byte_us = 10e6 / self.baud
            self._empty_at = max(self._empty_at, world.now) + len(chunk) * byte_us
            world.spend(max(0, self._empty_at - _UART_FIFO * byte_us - world.now))
        if self.host_reads:
            self.deliver(chunk)
        elif not self.baud:
            world.spend(500_000)  # as MicroPython waits for USB

    def readinto(self, buffer: bytearray) -> int:
        buffer[0], self.received = self.received[0], self.received[1:]
        return 1


class UsbJtagPort(Port):
    """The C3's REPL before MicroPython 1.27. The host is `on_usb`, or else on the UART."""

    def __init__(self, world: World, baud: int) -> None:
        super().__init__(world, baud)
        self._connected = False
        self._free_at: float | None = 0.0
        self._held = b""

    def has_room(self) -> bool:
        now = self._world.now
        if self._free_at is None and self.host_reads and self.on_usb:
            self._free_at = now + 1000  # the host asks once a millisecond
        return self._free_at is not None and now >= self._free_at

    def write(self, chunk: "Any", start: int = 0, size: "int | None" = None) -> None:
        packet = bytes(chunk)[start:][:size]
        for _ in range(200):
            if self.has_room() or not self._connected:
                break
            self._world.spend(1000)
        self._connected = self.has_room()
        if self._connected:
            self._free_at = None
            self.has_room()
        if not self.on_usb:
            super().write(packet)
        elif self._connected:
            self._held += packet
            if len(packet) % _USB_PACKET:  # only a short packet ends the host's transfer
                self.deliver(self._held)
                self._held = b""


class _Poll:
    def __init__(self, world: World) -> None:
        self._world = world

    def register(self, port: Port, events: int) -> None:
        self._port, self._writing = port, events == 4

    def ipoll(self, ms: int) -> tuple[int, ...]:
        port = self._port
        if (port.host_reads or port.baud) if self._writing else port.received:
            return (1,)
        if ms:
            self._world._sleep_ms(ms)
        return ()


class _Registers:
    def __init__(self, world: World) -> None:
        self._world = world

    def __getitem__(self, address: int) -> int:
        port = self._world.port
        assert address == _USB_JTAG_CONF
        assert isinstance(port, UsbJtagPort)
        return 2 * port.has_room()

    def __setitem__(self, address: int, value: int) -> None:
        control = 0x400D8000 if self._world.board.startswith("pico2") else 0x40058000
        if address == control and not value >> 30 & 1:
            self._world.watchdog_us = 0
