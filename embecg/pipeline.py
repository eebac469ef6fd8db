"""The front door: samples in, beats out."""

from embecg import registry
from embecg._viper import Samples, check_block, const, copy, fill, micropython, ptr32, words
from embecg.assembler import Assembler, begin, complete
from embecg.beats import FIELDS, GAP
from embecg.clock import later
from embecg.presence import Presence, admit, follows_on, watch
from embecg.queue import Queue, push
from embecg.setup import Setup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

_BEAT_WRAP = const(0x3FFFFFFF)
_LIMIT = const(0x7FFFFF)
_MOST_AT_ONCE = const(16)  # beats that one frame can bring
_QUEUED = const(24)
_PADDING_FRAMES = const(13)
_TENDING_FRAMES = const(64)

_PEAK = const(0)  # the row for the queue of peaks
_FRAME = const(1)
_MASK = const(2)
_DELAY = const(3)  # of the clean signal
_PATIENCE = const(4)  # how long a beat waits for the next
_CLOCK = const(5)  # the number of the next input sample
_RUNNING = const(6)
_LAST_SAMPLE = const(7)
_BRIDGED = const(8)  # lost samples in a row
# Cleared at a restart.
_FILLED = const(9)
_FRAMES = const(10)
_RAILED = const(11)
_WAITING = const(12)
_LOST = const(13)
_LOST_FIRST = const(14)
_LOST_LAST = const(15)
_YOUNG = const(16)
_START = const(17)
_PADDING = const(18)
_END = const(19)
_SIZE = const(20)


@micropython.viper
def _pass_on(state: ptr32, events: object, count: int) -> int:
    """Report the first `count` peaks that the presence detector has passed."""
    bundle: Any = events
    presence, presence_state, times, assembler_state, parts, peaks = bundle
    passed = ptr32(times)
    for i in range(count):
        r = passed[i]
        linked = int(follows_on(presence_state, r))
        if linked == 0 and presence.resume(r):
            linked = 1
        if state[_LOST] != 0 and (r - state[_LOST_FIRST]) & _BEAT_WRAP < _BEAT_WRAP >> 1:
            linked = 0
            if (r - state[_LOST_LAST]) & _BEAT_WRAP < _BEAT_WRAP >> 1:
                state[_LOST] = 0
        begin(assembler_state, parts, r, linked)
        state[_WAITING] = 1
        state[_PEAK] = r
        push(peaks, state)
    return count


@micropython.viper
def _end_frame(state: ptr32, frame: object) -> int:
    bundle: Any = frame
    clean_frame, ring, decide, detector_state, feature, times, events = bundle
    presence, presence_state, passed, _, parts, _ = events
    clean = ptr32(clean_frame)
    history = ptr32(ring)
    mask = state[_MASK]
    now = (state[_CLOCK] - state[_DELAY]) & _BEAT_WRAP
    t = now - state[_FRAME]
    for i in range(state[_FRAME]):
        history[(t + i) & mask] = clean[i]
    if state[_PADDING] == 0:
        watch(presence_state, history, now)
    if state[_RAILED]:
        state[_RAILED] = 0
        presence.rail(state[_CLOCK])

    count = int(decide(detector_state, feature, history, now, times))
    if count:
        found = ptr32(times)
        for i in range(count):
            r = found[i]
            early = state[_YOUNG] != 0 and (r - state[_START]) & _BEAT_WRAP > _BEAT_WRAP >> 1
            late = state[_PADDING] != 0 and (r - state[_END]) & _BEAT_WRAP < _BEAT_WRAP >> 1
            if not early and not late:
                _pass_on(state, events, int(admit(presence_state, history, r, now, passed)))
    if state[_WAITING] != 0 and (now - state[_PEAK]) & _BEAT_WRAP >= state[_PATIENCE]:
        state[_WAITING] = 0
        complete(parts, 0)
    state[_FRAMES] = (state[_FRAMES] + 1) & (_TENDING_FRAMES - 1)
    if state[_FRAMES] == 0 and state[_PADDING] == 0:
        state[_YOUNG] = 0
        presence.tend(now)
    return count


@micropython.viper
def _feed(plan: object, block: ptr32, first: int, count: int, display: object) -> int:
    """Run block[first:count] up to the end of a frame, and return where that was."""
    bundle: Any = plan
    own, raw, stages, shown, frame = bundle
    state = ptr32(own)
    samples = ptr32(raw)
    start = state[_FILLED]
    stop = start + count - first
    if stop > state[_FRAME]:
        stop = state[_FRAME]
    shift = first - start
    for i in range(start, stop):
        x = block[shift + i]
        if x >= _LIMIT or x <= -_LIMIT:
            state[_RAILED] = 1
            if x > _LIMIT:
                x = _LIMIT
            elif x < -_LIMIT - 1:
                x = -_LIMIT - 1
        samples[i] = x
    state[_LAST_SAMPLE] = samples[stop - 1]
    for kernel, stage_state, source, target in stages:
        kernel(stage_state, source, target, start, stop)
    if display:
        copy(shown, start, ptr32(display), first, stop - start)
    state[_CLOCK] = (state[_CLOCK] + stop - start) & _BEAT_WRAP
    state[_FILLED] = stop
    if stop == state[_FRAME]:
        state[_FILLED] = 0
        _end_frame(state, frame)
    return shift + stop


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
        self._held = words(setup.frame)
        self._history = words(setup.history_mask + 1)
        # (name, stage, source, target); the host tools read these and set the observer.
        self._chain: list[Any] = []
        self._observer: Callable[[int, int], None] | None = None
        self._checked: object = None

        clean = self._filter("lowpass", lowpass, self._filter("notch", notch, self._raw))
        clean_delay = sum(link[1].delay for link in self._chain)
        shown = self._filter("baseline", baseline, clean)
        self.display_delay = sum(link[1].delay for link in self._chain)
        self._clean = feature = clean
        self._detector = registry.create("detector", detector, setup)
        for name, stage in self._detector.stages:
            feature = self._append(name, stage, feature)

        classes = [registry.load("module", name) for name in registry.with_needs(modules)]
        fields = FIELDS + tuple(field for module in classes for field in module.FIELDS)
        self.beats = Queue(fields, _QUEUED)
        self.peaks = Queue(("r",), _QUEUED)
        self.spans = Queue(("start", "stop", "kind"), 8)
        self._presence = Presence(setup, self.spans)
        self._assembler = Assembler(
            setup,
            self._history,
            registry.create("delineator", delineator, setup),
            [module(setup, fields) for module in classes],
            self.beats,
        )

        state = self._state = words(_SIZE)
        state[_FRAME] = setup.frame
        state[_MASK] = setup.history_mask
        state[_DELAY] = clean_delay
        state[_PATIENCE] = setup.samples(1050)
        self._longest_bridge = setup.samples(40)
        # Tuples, because unpacking one costs a kernel less than a single attribute does.
        self._passed = words(_MOST_AT_ONCE)
        self._events = (
            self._presence,
            self._presence.state,
            self._passed,
            self._assembler.state,
            self._assembler.parts,
            self.peaks.state,
        )
        decide, found = self._detector.kernel, words(_MOST_AT_ONCE)
        frame = (clean, self._history, decide, self._detector.state, feature, found, self._events)
        stages = tuple((link[1].kernel, link[1].state, link[2], link[3]) for link in self._chain)
        self._plan = (state, self._raw, stages, shown, frame)

    @property
    def clock(self) -> int:
        """The number of the next input sample, modulo 2 ** 30."""
        return self._state[_CLOCK]

    @property
    def present(self) -> bool:
        """Whether the input is ECG now: not railed, and with a beat in the last 3 s."""
        return bool(self._state[_RUNNING]) and self._presence.present(self._state[_CLOCK])

    def process(self, block: Samples, count: int = -1, display: "Samples | None" = None) -> None:
        """Take an array("i") of 24-bit counts, or its first `count`.

        `display` receives the display signal, `display_delay` samples late. Nothing allocates,
        unless a block of seconds could overfill the queues: then they grow.
        """
        if block is not self._checked:
            check_block(block)
            self._checked = block
        if count < 0:
            count = len(block)
        elif count > len(block):
            raise ValueError("count is larger than the block")
        if display is not None:
            check_block(display)
            if len(display) < count:
                raise ValueError("the display block is shorter than the input")
        if count:
            if not self._state[_RUNNING]:
                self._restart(block[0])
            self._state[_BRIDGED] = 0
            self._run(block, count, display)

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
        start = state[_CLOCK]
        stop = later(start, count)
        if state[_RUNNING] and count <= self._longest_bridge - state[_BRIDGED]:
            state[_BRIDGED] += count
            if not state[_LOST]:
                state[_LOST] = 1
                state[_LOST_FIRST] = start
            state[_LOST_LAST] = stop
            fill(self._held, 0, count, state[_LAST_SAMPLE])
            self._run(self._held, count, None)
        else:
            self.flush()
            state[_CLOCK] = stop
        self._presence.mark(start, stop, GAP)

    def flush(self) -> None:
        """End the record: finish every beat and span. Later samples start a new one."""
        state = self._state
        if not state[_RUNNING]:
            return
        end = state[_END] = state[_CLOCK]
        state[_PADDING] = 1
        self._detector.finish()
        self._assembler.finish(end)
        frame = state[_FRAME]
        # One count short of full scale, so that the padding does not count as a rail.
        fill(self._held, 0, frame, max(1 - _LIMIT, min(_LIMIT - 1, state[_LAST_SAMPLE])))
        for _ in range(_PADDING_FRAMES + state[_DELAY] // frame):
            _feed(self._plan, self._held, 0, frame, None)
        held = self._presence.last_held(later(state[_CLOCK], -state[_DELAY]), self._passed)
        _pass_on(state, self._events, held)
        complete(self._assembler.parts, 0)
        self._presence.finish(end)
        state[_CLOCK] = end
        state[_RUNNING] = 0

    def _run(self, block: "Any", count: int, display: "Samples | None") -> None:
        done = 0
        while True:
            start = self._state[_FILLED]
            reached = _feed(self._plan, block, done, count, display)
            if self._observer:
                self._observer(start, start + reached - done)
            if reached == count:
                return
            done = reached
            most = count // (2 * self._state[_FRAME])  # at 300 beats a minute
            self.beats._make_room(_MOST_AT_ONCE, most + _MOST_AT_ONCE)
            self.peaks._make_room(_MOST_AT_ONCE, most + _MOST_AT_ONCE)
            self.spans._make_room(2, most + 2)

    def _restart(self, sample: int) -> None:
        """Start as if the first sample had always been there, so its offset leaves no transient."""
        state = self._state
        fill(state, _FILLED, _SIZE, 0)
        state[_RUNNING] = state[_YOUNG] = 1
        start = state[_START] = state[_CLOCK]
        self._raw[0] = max(-_LIMIT - 1, min(_LIMIT, sample))
        for _, stage, source, target in self._chain:
            target[0] = stage.prime(source[0])
        fill(self._history, 0, len(self._history), self._clean[0])
        self._detector.restart(later(start, -state[_DELAY]))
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
