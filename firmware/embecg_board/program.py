"""The board's main loop. It names what goes wrong and tries again; only Ctrl-C ends it."""

import gc
import sys

import machine

from embecg import Pipeline, __version__, registry
from embecg._viper import const
from embecg_board.ads1292 import ADS1292
from embecg_board.outputs import Outputs
from embecg_board.sampler import Sampler
from embecg_board.serial import Serial
from embecg_board.session import Session
from embecg_board.watchdog import Watchdog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from embecg_board.settings import Settings

_STEP_MS = const(100)
_STATUS_STEPS = const(10)
_HELLO_STEPS = const(20)
_SILENT_STEPS = const(3)  # without a sample, before the chip is restarted
_RETRY_MS = const(1000)
_RESPIRATION_GAIN = const(4)
_GARBAGE_WHILE_LOADING = const(40_000)  # bytes; more would leave no piece big enough for a buffer


def open_chip(settings: "Settings") -> ADS1292:
    numbers = settings["pins"]
    pins: Any = {
        name: machine.Pin(number)
        for name, number in numbers.items()
        if name != "spi" and number is not None
    }
    bus = machine.SPI(numbers["spi"], sck=pins["sck"], mosi=pins["mosi"], miso=pins["miso"])
    reset, start = pins.get("reset"), pins.get("start")
    return ADS1292(bus, pins["cs"], pins["drdy"], reset, start, settings["spi_hz"])


def run() -> None:
    try:
        board, settings, choices = prepare()
        serial = Serial(settings["link"], sys.platform == "rp2") if settings["link"] else None
    except Exception as error:
        _refuse(error)
        return
    _Program(board, settings, choices, Outputs(serial)).run()


def prepare() -> "tuple[str, Settings, Settings]":
    """Read the settings, test the library and load the modules. Unload what only this needs."""
    from embecg_board import selftest
    from embecg_board import settings as settings_file

    board = settings_file.this_board()
    settings = settings_file.load(board)
    gc.threshold(_GARBAGE_WHILE_LOADING)
    loaded = list(sys.modules)
    selftest.check_library()
    unused = ["embecg_board.selftest", "embecg_board.settings", "embecg_board._built"]
    if settings["detector"] or settings["delineator"] or settings["notch"]:
        unused += [
            name for name in sys.modules if name.startswith("embecg.") and name not in loaded
        ]
    for name in unused:
        package, module = name.rsplit(".", 1)
        delattr(sys.modules[package], module)
        del sys.modules[name]
    for name in settings["modules"]:
        gc.collect()
        registry.with_needs((name,))
    gc.threshold(-1)
    return board, settings, settings_file.pipeline_options(settings)


def _refuse(error: Exception) -> None:
    """Say, for as long as anyone may listen, why nothing is being measured."""
    outputs = Outputs(Serial("usb", sys.platform == "rp2"))
    outputs.fault("start", str(error))
    while True:
        outputs.wait(_RETRY_MS)
        outputs.repeat()


class _Program:
    def __init__(
        self, board: str, settings: "Settings", choices: "Settings", outputs: Outputs
    ) -> None:
        self._board = board
        self._choices = choices
        self._settings = settings
        self._outputs = outputs
        self._watchdog: Watchdog | None = None
        self._chip: ADS1292 | None = None

    def run(self) -> None:
        outputs = self._outputs
        try:
            if self._settings["bluetooth"]:
                outputs.start_radio()
            while True:
                try:
                    self._run_session()
                except Exception as error:
                    self._chip = None
                    outputs.fault("session", str(error) or repr(error))
                    self._wait(_RETRY_MS)
                    outputs.repeat()
        finally:
            if self._watchdog:
                self._watchdog.release()
            if outputs.radio:
                outputs.radio.close()

    def _run_session(self) -> None:
        """Until the host asks for a new one."""
        settings, outputs = self._settings, self._outputs
        chip = self._chip = self._chip or open_chip(settings)
        channel = settings["channel"] or (1 if chip.part == "ADS1291" else 2)
        if (chip.part, channel) == ("ADS1291", 2):
            raise ValueError("an ADS1291 has no channel 2")
        gains = (
            _RESPIRATION_GAIN if settings["respiration"] else settings["gain"],
            settings["gain"],
        )
        self._configure(chip, channel, gains)
        # A chip that gives no samples must not leave a log behind at every try.
        chip.start()
        chip.stop()

        # The large buffers first, while the heap is in one piece.
        gc.collect()
        sampler = Sampler(chip, settings["fs"], hard=sys.platform == "rp2")
        self._wait(0)
        pipeline = Pipeline(settings["fs"], **self._choices)
        session = Session(sampler, pipeline, channel, outputs)
        if settings["watchdog"] and not self._watchdog:
            self._watchdog = Watchdog(sys.platform == "rp2")
        while self._wait(0):  # a request made before now is being met
            pass
        gc.collect()
        hello = {
            "firmware": __version__,
            "board": self._board,
            "chip": chip.part,
            "fs": settings["fs"],
            "channel": channel,
            "gains": gains,
            "pipeline": self._choices,
            "fields": pipeline.beats.fields,
            "free": gc.mem_free(),
            "watchdog_reset": machine.reset_cause() == machine.WDT_RESET,
        }
        outputs.fault("session", None)
        outputs.fault("chip", None)
        try:
            outputs.begin(hello, settings["log"])
            sampler.start()
            while not self._stream(session):
                if self._recover(session, sampler, chip, channel, gains):
                    break
        finally:
            sampler.stop()
            outputs.end()
            chip.stop()

    def _stream(self, session: Session) -> bool:
        """True when the host asks for a new session; False when samples have stopped coming."""
        steps = silent = 0
        while silent < _SILENT_STEPS:
            if self._wait(_STEP_MS):
                return True
            silent = 0 if session.drain() else silent + 1
            steps = (steps + 1) % _HELLO_STEPS
            if steps % _STATUS_STEPS == 0:
                session.report()
            if steps == 0:
                self._outputs.repeat()
        return False

    def _recover(
        self, session: Session, sampler: Sampler, chip: ADS1292, channel: int, gains: "Any"
    ) -> bool:
        """Restart the chip until it runs. True if the host asks for a new session first."""
        sampler.stop()
        session.drain()
        session.count_restart()
        while True:
            try:
                session.lose_until(sampler.coast())
                session.report()
                self._outputs.repeat()
                self._configure(chip, channel, gains)
                sampler.start()
                self._outputs.fault("chip", None)
                return False
            except OSError as error:
                self._outputs.fault("chip", str(error))
            if self._wait(_RETRY_MS):
                return True

    def _configure(self, chip: ADS1292, channel: int, gains: tuple[int, int]) -> None:
        settings = self._settings
        on_body = settings["input"] == "electrodes"
        chip.reset()
        chip.configure(
            settings["fs"],
            gains,
            settings["input"],
            rld=(channel,) if settings["rld"] and on_body else (),
            lead_off=(channel,) if settings["lead_off"] and on_body else (),
            respiration=settings["respiration"],
        )

    def _wait(self, ms: int) -> bool:
        if self._watchdog:
            self._watchdog.feed()
        return self._outputs.wait(ms)
