"""The front door: samples in, beats out."""

from embecg import frames, registry
from embecg._viper import Samples, check_block, const, fill, micropython, ptr32, words
from embecg.assembler import Assembler, complete
from embecg.beats import FIELDS, GAP
from embecg.clock import later
from embecg.frames import CLOCK, LAST_SAMPLE, OBSERVED, feed
from embecg.presence import Presence
from embecg.queue import Queue
from embecg.setup import Setup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

_BEAT_WRAP = const(0x3FFFFFFF)
_LIMIT = const(0x7FFFFF)
_MOST_AT_ONCE = const(16)  # beats that one frame can bring
_QUEUED = const(12)
_PADDING_FRAMES = const(13)
_FRAMES_RUNNING = const(6)
_FRAMES_BRIDGED = const(9)
_FRAMES_FRESH = const(22)


@micropython.viper
def _process(entry: object, block: object, count: int, display: object) -> int:
    # In viper, because as bytecode these few tests would cost as much as a filter.
    bundle: Any = entry
    pipeline, own, plan, checked, length, absent = bundle  # viper cannot compare with None
    state = ptr32(own)
    last_block, last_display = checked
    if block is not last_block or display is not last_display:
        check_block(block)
        if display is not absent:
            check_block(display)
        checked[0] = block
        checked[1] = display
    size = int(length(block))
    if count < 0:
        count = size
    elif count > size:
        raise ValueError("count is larger than the block")
    if display is not absent and int(length(display)) < count:
        raise ValueError("the display block is shorter than the input")
    if count == 0:
        return 0
    if state[_FRAMES_RUNNING] == 0:
        pipeline._restart(block)
    state[_FRAMES_BRIDGED] = state[_FRAMES_FRESH] = 0
    return int(feed(0, ptr32(block), count, plan, display))


class Pipeline:
    """Conditioning, QRS detection, delineation and analysis of one lead, in fixed memory.

    A method is chosen by name, as {"method": name, option: value}, or None for the default; a
    filter may also be "none". Results wait in three queues: `peaks` has each R as soon as it is
    known, `beats` the finished beats, `spans` the stretches without usable ECG.
    """

    def __init__(
        self,
        fs: int = 250,
        *,
        gain: int = 6,
        mains: int = 50,
        notch: "Any" = None,
        lowpass: "Any" = None,
        baseline: "Any" = None,
        detector: "Any" = None,
        delineator: "Any" = None,
        modules: "Iterable[str]" = (),
    ) -> None:
        setup = self.setup = Setup(fs, gain, mains)
        self._raw = words(setup.frame)
        self._history = words(setup.history_mask + 1)
        # (name, stage, source, target), which the host tools read too.
        self._chain: list[Any] = []

        clean = self._filter("lowpass", lowpass, self._filter("notch", notch, self._raw))
        self._clean_delay = sum(link[1].delay for link in self._chain)
        self._shown = self._filter("baseline", baseline, clean)
        self.display_delay = sum(link[1].delay for link in self._chain)
        self._clean = self._feature = clean
        self._detector = registry.create("detector", detector, setup)
        for name, stage in self._detector.stages:
            self._feature = self._append(name, stage, self._feature)

        classes = [(name, registry.load("module", name)) for name in registry.with_needs(modules)]
        fields: tuple[str, ...] = FIELDS
        for _, module in classes:
            fields += module.FIELDS
        self.beats = Queue(fields, _QUEUED)
        self.peaks = Queue(("r",), _QUEUED)
        self.spans = Queue(("start", "stop", "kind"), 6)
        self._presence = Presence(setup, self.spans)
        self._delineator = registry.create("delineator", delineator, setup)
        self._modules = [(name, module(setup, fields)) for name, module in classes]
        self._state = frames.new_state(setup, self._clean_delay)
        self._longest_bridge = setup.samples(40)
        self._wire()

    @property
    def clock(self) -> int:
        """The number of the next input sample, modulo 2 ** 30."""
        return self._state[CLOCK]

    @property
    def present(self) -> bool:
        """Whether the input is ECG now: not railed, and with a beat in the last 3 s."""
        return bool(self._state[_FRAMES_RUNNING]) and self._presence.present(self._state[CLOCK])

    def process(self, block: Samples, count: int = -1, display: "Samples | None" = None) -> None:
        """Take an array("i") of 24-bit counts, or its first `count`.

        `display` receives the display signal, `display_delay` samples late. Nothing allocates,
        unless one block brings more results than a queue holds: then that grows.
        """
        _process(self._entry, block, count, display)

    def gap(self, count: int) -> None:
        """Say that `count` samples were lost. They keep their place in time and become a span.

        Up to 40 ms are bridged by holding the last sample; after more, detection learns afresh.
        No RR interval is reported across either.
        """
        if not 0 <= count <= _BEAT_WRAP:
            raise ValueError(f"a gap must be from 0 to {_BEAT_WRAP} samples, not {count}")
        if count == 0:
            return
        state = self._state
        start = state[CLOCK]
        stop = later(start, count)
        if state[_FRAMES_RUNNING] and count <= self._longest_bridge - state[_FRAMES_BRIDGED]:
            state[_FRAMES_BRIDGED] += count
            frames.note_loss(state, start, stop)
            fill(self._raw, 0, count, state[LAST_SAMPLE])
            feed(0, self._raw, count, self._plan, None)
        else:
            self.flush()
            state[CLOCK] = stop
        self._presence.mark(start, stop, GAP)

    def flush(self) -> None:
        """End the record: finish every beat and span. Later samples start a new one."""
        state = self._state
        frame = self.setup.frame
        if not state[_FRAMES_RUNNING]:
            return
        end = state[CLOCK]
        frames.begin_padding(state)
        self._detector.finish()
        self._presence.end_at(end)
        self._assembler.finish(end)
        # One count short of full scale, so that the padding does not count as a rail.
        fill(self._raw, 0, frame, max(1 - _LIMIT, min(_LIMIT - 1, state[LAST_SAMPLE])))
        for _ in range(_PADDING_FRAMES + self._clean_delay // frame):
            feed(0, self._raw, frame, self._plan, None)
        held = self._presence.last_held(later(state[CLOCK], -self._clean_delay), self._passed)
        frames.pass_on(state, self._events, held)
        complete(self._assembler.parts, 0)
        self._presence.finish()
        state[CLOCK] = end
        state[_FRAMES_RUNNING] = 0

    def _parts(self) -> "list[tuple[str, Any]]":
        """Everything that has a kernel and a state, by name."""
        parts = [(name, stage) for name, stage, _, _ in self._chain]
        parts += [("decision", self._detector), ("presence", self._presence)]
        return parts + [("delineator", self._delineator)] + self._modules

    def _wire(self) -> None:
        presence, detector, history = self._presence, self._detector, self._history
        modules = [module for _, module in self._modules]
        assembler = self._assembler = Assembler(
            self.setup, history, self._delineator, modules, self.beats
        )
        self._passed, found = words(_MOST_AT_ONCE), words(_MOST_AT_ONCE)
        self._events = (
            self, presence, presence.kernel, presence.state, self._passed, assembler.state,
            assembler.parts, self.peaks.state,
        )  # fmt: skip
        stages = tuple((link[1].kernel, link[1].state, link[2], link[3]) for link in self._chain)
        self._plan = (
            self, self._state, self._raw, stages, self._shown, self._clean, history,
            detector.kernel, detector.state, self._feature, found, self._events,
        )  # fmt: skip
        self._entry = (self, self._state, self._plan, [self._raw, None], len, None)

    def _observe(self, observer: "Callable[[int, int], None]") -> None:
        """Have observer(start, stop) called whenever that part of each stage's target is new."""
        self._observer = observer
        self._state[OBSERVED] = 1

    def _make_room(self, fresh: int) -> None:
        """Before a queue could give up a row that the present block has brought."""
        self.beats._make_room(fresh)
        self.peaks._make_room(fresh)
        self.spans._make_room(fresh)

    def _restart(self, block: Samples) -> None:
        """Start as if the first sample had always been there, so its offset leaves no transient."""
        frames.restart(self._state)
        start = self._state[CLOCK]
        self._raw[0] = max(-_LIMIT - 1, min(_LIMIT, block[0]))
        for _, stage, source, target in self._chain:
            target[0] = stage.prime(source[0])
        fill(self._history, 0, len(self._history), self._clean[0])
        self._detector.restart(later(start, -self._clean_delay))
        self._presence.restart(start)
        self._assembler.restart(start)

    def _filter(self, kind: str, choice: "Any", source: ptr32) -> ptr32:
        if choice == "none":
            return source
        return self._append(kind, registry.create(kind, choice, self.setup), source)

    def _append(self, name: str, stage: "Any", source: ptr32) -> ptr32:
        target = words(self.setup.frame)
        self._chain.append((name, stage, source, target))
        return target
