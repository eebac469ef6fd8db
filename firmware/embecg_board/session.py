"""One unbroken stretch of time: samples from the ring through the pipeline to the outputs."""

import time

from embecg import Pipeline
from embecg._viper import const, words
from embecg.beats import ABSENT, HEART_RATE, RR_MS, WRAP
from embecg.clock import later
from embecg_board import link
from embecg_board.sampler import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg_board.outputs import Outputs

# Written by tools/generate.py from layout.py: STATUS, ABOUT, EVENT.
_STATUS_CLOCK = const(0)
_STATUS_LOST = const(1)
_STATUS_BAD_FRAMES = const(2)
_STATUS_RESTARTS = const(3)
_STATUS_LEAD_OFF = const(4)
_STATUS_RAILED = const(5)
_STATUS_PRESENT = const(6)
_STATUS_HEART_RATE = const(7)
_STATUS_LOAD = const(8)
_STATUS_RHYTHM = const(9)
_STATUS_MAINS = const(10)
_STATUS_WORDS = const(11)
_ABOUT_FIRST = const(0)
_ABOUT_LEAD_OFF = const(1)
_ABOUT_RAILED = const(2)
_ABOUT_MORE = const(3)
_EVENT_STOP = const(1)
_EVENT_KIND = const(2)


class Session:
    """Nothing here allocates once it is built."""

    def __init__(
        self, sampler: Sampler, pipeline: Pipeline, channel: int, outputs: "Outputs"
    ) -> None:
        self._sampler = sampler
        self._pipeline = pipeline
        self._channel = channel
        self._outputs = outputs
        self._status = words(_STATUS_WORDS)
        self._payload = bytearray(link.SAMPLES_HEADER + link.SAMPLE_SIZE * len(sampler.channels[0]))
        self._gap = words(2)
        self._unusable = 0  # samples that the pipeline has not yet been told of
        self._busy_us = 0
        self._reported = time.ticks_ms()

    def drain(self) -> bool:
        """Process all that the ring holds. False if that was nothing."""
        sampler, status = self._sampler, self._status
        about, (one, two) = sampler.about, sampler.channels
        taken = False
        began = time.ticks_us()
        while count := sampler.take():
            taken = True
            first, lead_off = about[_ABOUT_FIRST], about[_ABOUT_LEAD_OFF]
            if first != status[_STATUS_CLOCK]:
                self.lose_until(first)
            length = link.pack_samples(self._payload, first, lead_off, one, two, count)
            self._outputs.put(link.SAMPLES, self._payload, length)
            status[_STATUS_CLOCK] = later(first, count)
            status[_STATUS_LEAD_OFF] = lead_off
            if lead_off:
                self._skip(count)
            else:
                status[_STATUS_RAILED] |= about[_ABOUT_RAILED] >> (self._channel - 1) & 1
                if self._unusable:
                    self._tell_pipeline()
                self._pipeline.process(one if self._channel == 1 else two, count)
                self._send_results()
            if not about[_ABOUT_MORE]:  # what has come in since can wait for a block of its own
                break
        self._busy_us += time.ticks_diff(time.ticks_us(), began)
        return taken

    def lose_until(self, number: int) -> None:
        """Report the samples before `number` as lost."""
        status = self._status
        count = later(number, -status[_STATUS_CLOCK])
        if count:
            self._gap[0], self._gap[1] = status[_STATUS_CLOCK], count
            self._outputs.put(link.GAP, self._gap, 8)
            status[_STATUS_LOST] = later(status[_STATUS_LOST], count)
            status[_STATUS_CLOCK] = number
            self._skip(count)

    def count_restart(self) -> None:
        self._status[_STATUS_RESTARTS] = (self._status[_STATUS_RESTARTS] + 1) & WRAP

    def report(self) -> None:
        status = self._status
        now = time.ticks_ms()
        status[_STATUS_LOAD] = min(
            1000, self._busy_us // max(1, time.ticks_diff(now, self._reported))
        )
        self._busy_us, self._reported = 0, now
        status[_STATUS_BAD_FRAMES] = self._sampler.bad_frames
        status[_STATUS_PRESENT] = present = self._pipeline.present
        status[_STATUS_MAINS] = self._pipeline.mains_found or 0
        if not present:
            status[_STATUS_HEART_RATE] = 0
        self._outputs.put(link.STATUS, status, 4 * len(status))
        status[_STATUS_RAILED] = 0
        self._outputs.notify(status[_STATUS_HEART_RATE], present)

    def _skip(self, count: int) -> None:
        # The pipeline bridges a short gap and not a long one. It hears of a gap once that is over
        # or surely long, so that its beats do not depend on how the gap came in pieces.
        self._unusable += count
        if self._unusable >= self._pipeline.setup.frame:
            self._tell_pipeline()

    def _tell_pipeline(self) -> None:
        self._pipeline.gap(self._unusable)
        self._unusable = 0
        self._send_results()

    def _send_results(self) -> None:
        outputs, pipeline = self._outputs, self._pipeline
        while (row := pipeline.beats.pop()) is not None:
            outputs.put(link.BEAT, row, 4 * len(row))
            if row[RR_MS] != ABSENT:
                self._status[_STATUS_HEART_RATE] = row[HEART_RATE]
                if outputs.radio:
                    outputs.radio.add_interval(row[RR_MS])
        while (row := pipeline.spans.pop()) is not None:
            outputs.put(link.SPAN, row, 12)
        while (row := pipeline.events.pop()) is not None:
            outputs.put(link.EVENT, row, 4 * len(row))
            others = self._status[_STATUS_RHYTHM] & ~(1 << row[_EVENT_KIND])
            self._status[_STATUS_RHYTHM] = others | (row[_EVENT_STOP] == ABSENT) << row[_EVENT_KIND]
