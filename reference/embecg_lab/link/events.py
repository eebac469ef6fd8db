"""What a board says, decoded. Sample numbers count from the start of its session and never wrap."""

import json
import struct
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from embecg.beats import ABSENT, SPAN_KINDS, WRAP
from embecg.events import EVENT_KINDS
from embecg_board import link
from embecg_board.decoder import Decoder
from embecg_lab.beat_table import MARKS
from embecg_lab.errors import InputError
from embecg_lab.settings import Settings
from embecg_lab.signal import Counts, Span

_ELECTRODES = ("IN1P", "IN1N", "IN2P", "IN2N", "RLD")


@dataclass(frozen=True)
class Hello:
    """Opens a session: all that follows, up to the next Hello, shares its clock."""

    fs: int
    channel: int  # which one the board analyses: 1 or 2
    gains: tuple[int, int]
    settings: Settings
    fields: tuple[str, ...]
    has_samples: bool  # False on a link too slow for them
    from_start: bool  # False if the session was already running
    facts: dict[str, Any]  # firmware, board, chip, free, watchdog_reset


@dataclass(frozen=True)
class Samples:
    start: int
    counts: Counts  # a row a sample, a column a channel
    lead_off: int

    @property
    def stop(self) -> int:
        return self.start + len(self.counts)


@dataclass(frozen=True)
class Gap:
    start: int
    stop: int
    cause: str  # "board" never had the samples; "link" lost them, or the word of their loss


@dataclass(frozen=True)
class Beat:
    values: dict[str, int | None]  # by field; None where absent


@dataclass(frozen=True)
class Finding:
    """An event of the module `rhythm`: first without a `stop`, if it lasts, and then with one."""

    kind: str
    start: int
    stop: int | None  # its `start` if it is withdrawn
    beats: int
    heart_rate: int


@dataclass(frozen=True)
class Status:
    clock: int
    lost: int
    bad_frames: int
    restarts: int
    lead_off: int
    railed: int
    present: int
    heart_rate: int  # 0 if there is none
    load: int  # per mille of the time, in processing blocks
    rhythm: int = 0  # a bit for each of EVENT_KINDS that is going on
    mains: int = 0  # the frequency of the hum that was found, in Hz

    @property
    def going_on(self) -> list[str]:
        return [kind for bit, kind in enumerate(EVENT_KINDS) if self.rhythm >> bit & 1]

    @property
    def problem(self) -> str | None:
        if off := [name for bit, name in enumerate(_ELECTRODES) if self.lead_off >> bit & 1]:
            return f"electrode off: {', '.join(off)}"
        if self.railed:
            return "the input is at its rail: an open electrode, or an offset that needs less gain"
        return None


@dataclass(frozen=True)
class Fault:
    message: str


@dataclass(frozen=True)
class Dropped:
    frames: int  # missing from the sequence


Event = Hello | Samples | Gap | Beat | Span | Finding | Status | Fault | Dropped
Frame = tuple[int, int, bytes]


def decode(decoder: Decoder, received: bytes, last: bool = False) -> list[Frame]:
    try:
        return decoder.feed(received, last)
    except ValueError as error:
        raise InputError(f"{error}: upgrade embecg") from error


def events_in(pieces: Iterable[bytes]) -> Iterator[Event]:
    """Of a stream that has ended."""
    decoder, reader = Decoder(), Reader()
    for piece in chain(pieces, [None]):
        for frame in decode(decoder, piece or b"", last=piece is None):
            yield from reader.take(frame)


class Reader:
    """Frames in, events out. Samples and Gap events together cover time without a hole."""

    def __init__(self) -> None:
        self.hello: Hello | None = None  # of the session that the last frame belonged to
        self._early: deque[Frame] = deque(maxlen=1000)  # before the next repeat of HELLO
        self._sequence: int | None = None  # of the next frame
        self._clock: int | None = None  # of the next sample
        self._now: int | None = None  # any recent time, to unwrap others by

    def take(self, frame: Frame) -> list[Event]:
        try:
            return list(self._take(frame))
        except (ValueError, KeyError, TypeError, IndexError, struct.error) as error:
            raise InputError(f"frame {frame[1]} passes its CRC but is malformed") from error

    def _take(self, frame: Frame) -> Iterator[Event]:
        kind, sequence, payload = frame
        missed = 0 if self._sequence is None else (sequence - self._sequence) & WRAP
        self._sequence = sequence + 1
        if missed > WRAP // 2:  # the board began again
            self.hello = self._clock = self._now = None
            self._early.clear()
        elif missed and self.hello:
            yield Dropped(missed)
        if kind == link.FAULT:
            yield Fault(payload.decode(errors="replace"))
        elif self.hello:
            yield from self._decode(self.hello, kind, payload)
        elif kind == link.HELLO:
            self.hello = _hello(json.loads(payload), from_start=sequence == 0)
            self._clock = self._now = 0 if sequence == 0 else None
            yield self.hello
            while self._early:
                kind, _, payload = self._early.popleft()
                yield from self._decode(self.hello, kind, payload)
        else:
            self._early.append(frame)

    def _decode(self, hello: Hello, kind: int, payload: bytes) -> Iterator[Event]:
        if kind == link.SAMPLES:
            first, lead_off = struct.unpack_from("<IB", payload)
            counts = _unpack_samples(payload[link.SAMPLES_HEADER :])
            start = self._unwrap(first)
            yield from self._cover(hello, start, start + len(counts))
            yield Samples(start, counts, _own_electrodes(hello, lead_off))
        elif kind == link.GAP:
            first, count = _words(payload)
            start = self._unwrap(first)
            yield from self._cover(hello, start, start + count)
            yield Gap(start, start + count, "board")
        elif kind == link.BEAT:
            row = zip(hello.fields, _words(payload), strict=True)
            yield Beat({name: self._field(name, value) for name, value in row})
        elif kind == link.SPAN:
            start, stop, span_kind = _words(payload)
            yield Span(self._unwrap(start), self._unwrap(stop), SPAN_KINDS[span_kind])
        elif kind == link.EVENT:
            start, stop, event_kind, beats, rate = _words(payload)[:5]
            if 0 <= event_kind < len(EVENT_KINDS):  # a later release may have more
                end = None if stop == ABSENT else self._unwrap(stop)
                yield Finding(EVENT_KINDS[event_kind], self._unwrap(start), end, beats, rate)
        elif kind == link.STATUS:
            status = Status(*_words(payload)[: len(link.STATUS_FIELDS)])
            self._now = self._unwrap(status.clock)
            yield replace(status, clock=self._now, lead_off=_own_electrodes(hello, status.lead_off))

    def _cover(self, hello: Hello, start: int, stop: int) -> Iterator[Gap]:
        if hello.has_samples and self._clock is not None and start > self._clock:
            yield Gap(self._clock, start, "link")
        self._clock = self._now = stop

    def _field(self, name: str, value: int) -> int | None:
        if value == ABSENT:
            return None
        return self._unwrap(value) if name in MARKS else value

    def _unwrap(self, time: int) -> int:
        if self._now is None:
            self._now = time
        return self._now + ((time - self._now + WRAP // 2) & WRAP) - WRAP // 2


def _hello(said: dict[str, Any], from_start: bool) -> Hello:
    settings = said.pop("pipeline")
    return Hello(
        said.pop("fs"),
        said.pop("channel"),
        tuple(said.pop("gains")),
        Settings(**settings | {"modules": tuple(settings["modules"])}),
        tuple(said.pop("fields")),
        said.pop("samples"),
        from_start,
        said,
    )


def _own_electrodes(hello: Hello, lead_off: int) -> int:
    """Firmware 1.0.0 also sent, and logged, bits that the chip was not sensing."""
    return lead_off & 3 << 2 * (hello.channel - 1)


def _words(payload: bytes) -> tuple[int, ...]:
    return struct.unpack(f"<{len(payload) // 4}i", payload)


def _unpack_samples(packed: bytes) -> Counts:
    padded = np.zeros((len(packed) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(packed, np.uint8).reshape(-1, 3)
    return np.asarray(padded.view("<i4") >> 8).reshape(-1, 2)
