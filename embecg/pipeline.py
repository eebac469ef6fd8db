"""The front door: samples in, beats out."""

from embecg import registry
from embecg._viper import Samples, check_block, const, micropython, ptr32, words
from embecg.beats import FIELDS
from embecg.core.building import core_state, lowered, new_wiring
from embecg.core.frames import process
from embecg.core.segment import flush, gap, resume
from embecg.core.spans import is_present
from embecg.queue import Queue
from embecg.setup import Setup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

# Written by tools/generate.py from core/layout.py: CORE, SPAN, EVENT.
_WRAP = const(0x3FFFFFFF)
_EVENT_BURST = const(14)
_USUALLY_ALLOWED = const(11)
_CLOCK = const(7)
_FRESH = const(13)
_ALLOWED = const(14)
_PAUSED = const(42)
_SPAN_FIELDS = ("start", "stop", "kind")
_EVENT_FIELDS = ("start", "stop", "kind", "beats", "heart_rate")


@micropython.viper
def _check_and_process(door: object, block: object, count: int, display: object) -> int:
    # In viper, and from one list, because as a method these tests would cost as much as a filter.
    # `absent` is None, for which viper has no test.
    contents: Any = door
    last_block, last_display, pipeline, run, state, wiring, length, absent = contents
    if block is not last_block or display is not last_display:
        check_block(block)
        if display is not absent:
            check_block(display)
        contents[0] = block
        contents[1] = display
    size = int(length(block))
    if count < 0:
        count = size
    elif count > size:
        raise ValueError("count is larger than the block")
    showing = 0 if display is absent else 1
    if showing != 0 and int(length(display)) < count:
        raise ValueError("the display block is shorter than the input")
    if count == 0:
        return 0
    shown = display if showing else block
    done = run(0, block, count, state, wiring, shown, showing)
    slots = ptr32(state)
    while slots[_PAUSED]:
        pipeline._catch_up()
        done = run(done, block, count, state, wiring, shown, showing)
    return count


class Pipeline:
    """Conditioning, QRS detection, delineation and analysis of one lead, in fixed memory.

    Results wait in queues: `peaks` has each R as soon as it is known, `beats` the finished beats,
    `spans` the stretches without usable ECG, and `events` what the module `rhythm` finds.

    Args:
        fs: samples a second, any whole rate from 100 to 1000.
        gain: of the ADS1292. At 6, a count is 48.08 nV.
        mains: 50 or 60 Hz, or "auto" to find which.
        notch, lowpass, baseline: a filter, or "none".
        detector, delineator: a method.
        modules: analysis methods, which add fields to each beat or report events.

    A filter or a method is a name, {"method": name, option: value}, or None for the default.
    """

    events = Queue(_EVENT_FIELDS, 1)  # of the pipelines in which no module reports any

    def __init__(
        self,
        fs: int = 250,
        *,
        gain: int = 6,
        mains: "int | str" = "auto",
        notch: "Any" = None,
        lowpass: "Any" = None,
        baseline: "Any" = None,
        detector: "Any" = None,
        delineator: "Any" = None,
        modules: "Iterable[Any]" = (),
    ) -> None:
        setup = self.setup = Setup(fs, gain, mains)
        self._raw = words(setup.frame)
        self._stages: list[tuple[str, Any, ptr32, ptr32]] = []  # with its source and target

        clean = self._filter("lowpass", lowpass, self._filter("notch", notch, self._raw))
        clean_delay = self._delay_so_far()
        self._shown = self._filter("baseline", baseline, clean)
        self.display_delay = self._delay_so_far()
        self._clean = self._feature = clean
        self._detector = registry.create("detector", detector, setup)
        for name, stage in self._detector.stages:
            self._feature = self._append(name, stage, self._feature)

        chosen = registry.module_options(modules)
        fields: tuple[str, ...] = FIELDS
        for name, _ in chosen:
            fields += registry.load("module", name).FIELDS
        self.beats = Queue(fields, _USUALLY_ALLOWED + 1)
        self.peaks = Queue(("r",), _USUALLY_ALLOWED + 1)
        self.spans = Queue(_SPAN_FIELDS, _USUALLY_ALLOWED + 3)
        self._delineator = registry.create("delineator", delineator, setup)
        self._modules = [
            (name, registry.load("module", name)(setup, fields, **options))
            for name, options in chosen
        ]
        self._watchers = tuple([one for _, one in self._modules if hasattr(one, "watch_kernel")])
        if self._watchers:
            self.events = Queue(_EVENT_FIELDS, _USUALLY_ALLOWED + _EVENT_BURST + 1, _EVENT_BURST)
        self._state = core_state(self, clean_delay)
        self._wiring = new_wiring(self)
        self._use(process, gap, flush, resume)

    @property
    def clock(self) -> int:
        """The number of the next input sample, modulo 2 ** 30."""
        return self._state[_CLOCK]

    @property
    def present(self) -> bool:
        """Whether the input is ECG now: not railed, and with a beat in the last 3 s."""
        return bool(is_present(self._state))

    @property
    def mains_found(self) -> "int | None":
        """50 or 60 once the tracking notch has heard hum. If that is not the `mains` that was set,
        it is strong and is not being taken out."""
        return getattr(self._stages[0][1], "mains_found", None) if self._stages else None

    @micropython.native
    def process(self, block: Samples, count: int = -1, display: "Samples | None" = None) -> None:
        """Take an array("i") of 24-bit counts, or its first `count`.

        `display` receives the display signal, `display_delay` samples late. Nothing allocates,
        unless one block brings more results than a queue holds: then that grows.
        """
        _check_and_process(self._door, block, count, display)

    def gap(self, count: int) -> None:
        """Say that `count` samples were lost. They keep their place in time and become a span.

        Up to 40 ms are bridged by holding the last sample; after more, detection learns afresh.
        An RR interval is kept across a bridge unless that may have moved or hidden a beat.
        """
        if not 0 <= count <= _WRAP:
            raise ValueError(f"a gap must be from 0 to {_WRAP} samples, not {count}")
        if count and not self._gap(self._state, self._wires, count):
            self._catch_up()

    def flush(self) -> None:
        """End the record: finish every beat and span. Later samples start a new one."""
        if not self._flush(self._state, self._wires):
            self._catch_up()

    def _use(self, run: "Any", *segment_kernels: "Any") -> None:
        self._wires = lowered(self._wiring)
        self._door = [self._raw, None, self, run, self._state, self._wires, len, None]
        self._gap, self._flush, self._resume = segment_kernels

    def _catch_up(self) -> None:
        """The kernels have paused, lest a queue give up a row of the present block."""
        state = self._state
        while state[_PAUSED]:
            fresh = state[_FRESH]
            room = min(self.beats._room(fresh), self.peaks._room(fresh), self.spans._room(fresh))
            if self._watchers:
                room = min(room, self.events._room(fresh))
            state[_ALLOWED] = fresh + room
            self._resume(state, lowered(self._wiring, self._wires))  # a queue moves as it grows

    def _filter(self, kind: str, choice: "Any", source: ptr32) -> ptr32:
        if choice == "none":
            return source
        return self._append(kind, registry.create(kind, choice, self.setup), source)

    def _append(self, name: str, stage: "Any", source: ptr32) -> ptr32:
        target = words(self.setup.frame)
        self._stages.append((name, stage, source, target))
        return target

    def _delay_so_far(self) -> int:
        return sum(stage.delay for _, stage, _, _ in self._stages)
