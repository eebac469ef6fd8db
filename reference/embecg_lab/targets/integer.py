"""What the bit-exact targets share: the job that they send and the packets that come back."""

import struct
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from embecg import Pipeline, Setup, registry
from embecg.beats import ABSENT, SPAN_KINDS
from embecg.events import EVENT_KINDS
from embecg.events import FIELDS as EVENT_FIELDS
from embecg.inspection import Inside
from embecg_lab.beat_table import BeatTable
from embecg_lab.errors import InputError
from embecg_lab.settings import Choice, Settings
from embecg_lab.signal import Counts, Signal, Span
from embecg_lab.targets import replay
from embecg_lab.targets.target import Progress, Run, Target
from embecg_lab.toolchain.sources import Sources, library_sources
from embecg_ref.analysis.module import Event
from embecg_ref.timeline import unbroken_runs

Job = dict[str, Any]


class IntegerTarget(Target):
    block = 8192
    _last: tuple[int, Settings, Pipeline] | None = None

    @abstractmethod
    def replay(self, job: Job, signal: Signal) -> Iterator[bytes]:
        """Play the signal through targets.replay.Replay and yield what that writes."""

    def run(
        self,
        signal: Signal,
        settings: Settings,
        capture: bool = False,
        progress: Progress | None = None,
    ) -> Run:
        pipeline = self._model(signal.fs, settings)
        job = self._job(signal, settings, capture=capture)
        words = _sort_packets(self.replay(job, signal), progress)
        run = Run(
            beat_table(words[replay.BEAT], pipeline.beats.fields), merged_spans(words[replay.SPAN])
        )
        run.events = closed_events(words[replay.EVENT])
        run.mains_found = next(iter(words[replay.MAINS].tolist()), None)
        captured = Inside(pipeline).stages if capture else []
        for tag, stage in enumerate(captured, replay.FIRST_SIGNAL):
            run.signals[stage.name] = _spread(words[tag], signal)
        return run

    def run_stage(
        self, signal: Signal, kind: str, choice: Choice, settings: Settings
    ) -> NDArray[Any]:
        try:
            registry.create(kind, choice, Setup(signal.fs, settings.gain, settings.mains))
        except (TypeError, ValueError) as error:  # the first from an unknown option
            raise InputError(str(error)) from error
        job = self._job(signal, settings, stage=[kind, choice])
        return _sort_packets(self.replay(job, replace(signal, gaps=())), None)[replay.FIRST_SIGNAL]

    def _model(self, fs: int, settings: Settings) -> Pipeline:
        """One that never runs: it checks the settings and names the outputs, once for a batch."""
        if not self._last or self._last[:2] != (fs, settings):
            self._last = fs, deepcopy(settings), settings.pipeline(fs)
        return self._last[2]

    def _job(self, signal: Signal, settings: Settings, **task: object) -> Job:
        return {"fs": signal.fs, "settings": asdict(settings), "block": self.block, **task}


def replay_sources() -> Sources:
    return library_sources() | {"lib/replay.py": Path(replay.__file__).read_text(encoding="utf-8")}


def beat_table(rows: Counts, fields: tuple[str, ...]) -> BeatTable:
    """From the board's rows, one after another."""
    values = np.where(rows == ABSENT, np.nan, rows).reshape(-1, len(fields))
    return dict(zip(fields, values.T.copy(), strict=True))


def merged_spans(rows: Counts) -> list[Span]:
    """The board reports a long span in pieces."""
    spans: list[Span] = []
    for start, stop, kind in sorted(rows.reshape(-1, 3).tolist(), key=lambda row: row[::-1]):
        if spans and spans[-1][1:] == (start, SPAN_KINDS[kind]):
            start = spans.pop().start
        spans.append(Span(start, stop, SPAN_KINDS[kind]))
    return sorted(spans)


def closed_events(rows: Counts) -> list[Event]:
    """Of the board's rows, those that tell of an event that is over and was not withdrawn."""
    events = [
        Event(EVENT_KINDS[kind], start, stop, beats, rate)
        for start, stop, kind, beats, rate in rows.reshape(-1, len(EVENT_FIELDS)).tolist()
        if stop not in (ABSENT, start)
    ]
    return sorted(events, key=lambda event: event.order)


def _sort_packets(chunks: Iterable[bytes], progress: Progress | None) -> dict[int, Counts]:
    payloads: dict[int, bytearray] = defaultdict(bytearray)
    stream = bytearray()
    for chunk in chunks:
        stream += chunk
        position = 0
        while position + 8 <= len(stream):
            tag, count = struct.unpack_from("<ii", stream, position)
            end = position + 8 + 4 * count
            if end > len(stream):
                break
            if tag == replay.PROGRESS and progress:
                progress(struct.unpack_from("<i", stream, position + 8)[0])
            payloads[tag] += stream[position + 8 : end]
            position = end
        del stream[:position]
    words = {tag: np.frombuffer(payload, "<i4") for tag, payload in payloads.items()}
    return defaultdict(lambda: np.empty(0, np.int32), words)


def _spread(samples: Counts, signal: Signal) -> Counts:
    """Put captured samples back at their places in time."""
    if not signal.gaps:
        return samples
    spread, used = np.zeros(len(signal.counts), np.int32), 0
    for start, stop in unbroken_runs(signal.fs, len(spread), signal.gaps):
        spread[start:stop] = samples[used : used + stop - start]
        used += stop - start
    return spread
