"""The board's main loop. It names what goes wrong and tries again; only Ctrl-C ends it."""

import gc
import sys

import machine

from embecg import Pipeline, __version__
from embecg._viper import const
from embecg_board.ads1292 import ADS1292
from embecg_board.outputs import Outputs
from embecg_board.program import keep_heap_whole, open_chip
from embecg_board.sampler import Sampler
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


class Loop:
    def __init__(
        self, board: str, settings: "Settings", choices: "Settings", outputs: Outputs
    ) -> None:
        self._board = board
        self._choices = choices
        self._settings = settings
        self._outputs = outputs
        self._watchdog: Watchdog | None = None
        self._chip: ADS1292 | None = None
        self._sampler: Sampler | None = None

    def run(self) -> None:
        outputs = self._outputs
        try:
            while True:
                try:
                    self._run_session()
                except Exception as error:
                    self._chip = self._sampler = None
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
        # Before the chip is sought, so that a wrong method or a small heap shows without one too.
        keep_heap_whole()
        pipeline = Pipeline(settings["fs"], **self._choices)
        self._wait(0)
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

        keep_heap_whole()
        # A second one would not take its place: the queue of soft interrupts holds on to it.
        hard = sys.platform == "rp2"
        sampler = self._sampler = self._sampler or Sampler(chip, settings["fs"], hard)
        sampler.forget()
        session = Session(sampler, pipeline, channel, outputs)
        if settings["watchdog"] and not self._watchdog:
            self._watchdog = Watchdog(self._board)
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
            gc.threshold(-1)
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
