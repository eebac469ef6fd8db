"""The pipeline's inner loop: cuts the input into frames and calls each part's kernel.

Kernels get their collaborators as tuples, since unpacking a whole one costs less than a single
attribute does. Pipeline._wire builds them. Events that are rare call back into plain methods.
"""

from embecg._viper import const, copy, fill, micropython, ptr32, words
from embecg.assembler import begin, complete
from embecg.presence import follows_on
from embecg.queue import push
from embecg.setup import Setup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BEAT_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_LIMIT = const(0x7FFFFF)
_TENDING_FRAMES = const(64)
_FEW = const(3)  # results of one block, for which every queue has room

_PEAK = const(0)  # the row for the queue of peaks
_FRAME = const(1)
_MASK = const(2)
_DELAY = const(3)  # of the clean signal
_USUAL_PATIENCE = const(4)
CLOCK = const(5)  # the number of the next input sample
RUNNING = const(6)
OBSERVED = const(7)
LAST_SAMPLE = const(8)
# Cleared at a restart.
BRIDGED = const(9)  # lost samples in a row
_FILLED = const(10)
_FRAMES = const(11)
_RAILED = const(12)
_WAITING = const(13)
_LOST = const(14)
_LOST_FIRST = const(15)
_LOST_LAST = const(16)
_YOUNG = const(17)
_START = const(18)
_PADDING = const(19)
_END = const(20)
_PATIENCE = const(21)  # how long the last peak waits for the next
FRESH = const(22)  # at most this many rows in any queue come from the present block
_SIZE = const(23)


@micropython.viper
def pass_on(state: ptr32, events: object, count: int) -> int:
    """Report the first `count` peaks that the presence detector has passed."""
    bundle: Any = events
    pipeline, presence, _, presence_state, times, assembler_state, parts, peaks = bundle
    passed = ptr32(times)
    for i in range(count):
        state[FRESH] += 1
        if state[FRESH] >= _FEW:
            pipeline._make_room(state[FRESH])
        r = passed[i]
        linked = int(follows_on(presence_state, r))
        if linked == 0 and presence.resume(r):
            linked = 1
        if state[_LOST] != 0 and (r - state[_LOST_FIRST]) & _BEAT_WRAP < _HALF_WRAP:
            linked = 0
            if (r - state[_LOST_LAST]) & _BEAT_WRAP < _HALF_WRAP:
                state[_LOST] = 0
        begin(assembler_state, parts, r, linked)
        state[_WAITING] = 1
        # A peak that came late from learning or search-back may well have a late successor.
        late = (state[CLOCK] - r) & _BEAT_WRAP > 5 * state[_FRAME]
        state[_PATIENCE] = 24 * state[_FRAME] if late else state[_USUAL_PATIENCE]
        state[_PEAK] = r
        push(peaks, state)
    return count


@micropython.viper
def _handle_events(state: ptr32, history: ptr32, found: ptr32, count: int, events: object) -> int:
    """What only some frames bring: a rail, detections, a beat that has waited long enough."""
    bundle: Any = events
    pipeline, presence, admit, presence_state, passed, _, parts, _ = bundle
    now = (state[CLOCK] - state[_DELAY]) & _BEAT_WRAP
    if state[_RAILED]:
        state[_RAILED] = 0
        presence.rail(state[CLOCK])
    for i in range(count):
        r = found[i]
        early = state[_YOUNG] != 0 and (r - state[_START]) & _BEAT_WRAP > _HALF_WRAP
        late = state[_PADDING] != 0 and (r - state[_END]) & _BEAT_WRAP < _HALF_WRAP
        if not early and not late:
            pass_on(state, events, int(admit(presence_state, history, r, now, passed)))
    if state[_WAITING] != 0 and (now - state[_PEAK]) & _BEAT_WRAP >= state[_PATIENCE]:
        state[_WAITING] = 0
        complete(parts, 0)
    if state[_FRAMES] == 0 and state[_PADDING] == 0:
        state[_YOUNG] = 0
        state[FRESH] += 1
        if state[FRESH] >= _FEW:
            pipeline._make_room(state[FRESH])
        presence.tend(now)
    return count


@micropython.viper
def _clamp(state: ptr32, samples: ptr32, start: int, stop: int) -> int:
    for i in range(start, stop):
        x = samples[i]
        if x >= _LIMIT or x <= -_LIMIT:
            state[_RAILED] = 1
            samples[i] = _LIMIT if x > 0 else x if x >= -_LIMIT else -_LIMIT - 1
    return state[_RAILED]


@micropython.viper
def feed(i: int, block: ptr32, count: int, plan: object, display: object) -> int:
    """Run block[i:count], unchecked. `i` comes first to get one of viper's two registers."""
    bundle: Any = plan
    pipeline, own, raw, stages, shown, filtered, ring, decide, decider, feature, found, events = (
        bundle
    )
    state = ptr32(own)
    samples = ptr32(raw)
    done = i
    while True:
        start = state[_FILLED]
        stop = start + count - done
        if stop > state[_FRAME]:
            stop = state[_FRAME]
        i = done
        done += stop - start
        shift = start - i
        far = 0
        while i < done:
            x = block[i]
            samples[shift + i] = x
            far |= (x >> 22) + 1
            i += 1
        if far >> 1:  # only beyond half of full scale need the samples a closer look
            _clamp(state, samples, start, stop)
        state[LAST_SAMPLE] = samples[stop - 1]
        for kernel, stage_state, source, target in stages:
            kernel(stage_state, source, target, start, stop)
        if display:
            copy(shown, start, ptr32(display), start - shift, stop - start)
        if state[OBSERVED] > state[_PADDING]:
            pipeline._observer(start, stop)
        state[CLOCK] = (state[CLOCK] + stop - start) & _BEAT_WRAP
        if stop < state[_FRAME]:
            state[_FILLED] = stop
            return done

        state[_FILLED] = 0
        clean = ptr32(filtered)
        history = ptr32(ring)
        mask = state[_MASK]
        now = (state[CLOCK] - state[_DELAY]) & _BEAT_WRAP
        shift = now - stop
        i = stop
        while i:
            i -= 1
            history[(shift + i) & mask] = clean[i]
        i = int(decide(decider, feature, ring, now, found))
        state[_FRAMES] = (state[_FRAMES] + 1) & (_TENDING_FRAMES - 1)
        overdue = state[_WAITING] != 0 and (now - state[_PEAK]) & _BEAT_WRAP >= state[_PATIENCE]
        if i | state[_RAILED] != 0 or overdue or state[_FRAMES] == 0:
            _handle_events(state, ring, found, i, events)
        if done == count:
            return done


def new_state(setup: Setup, clean_delay: int) -> ptr32:
    state = words(_SIZE)
    state[_FRAME] = setup.frame
    state[_MASK] = setup.history_mask
    state[_DELAY] = clean_delay
    state[_USUAL_PATIENCE] = setup.samples(1050)
    return state


def restart(state: ptr32) -> None:
    fill(state, BRIDGED, _SIZE, 0)
    state[RUNNING] = state[_YOUNG] = 1
    state[_START] = state[CLOCK]


def note_loss(state: ptr32, start: int, stop: int) -> None:
    """No RR interval may span these samples."""
    if not state[_LOST]:
        state[_LOST] = 1
        state[_LOST_FIRST] = start
    state[_LOST_LAST] = stop


def begin_padding(state: ptr32) -> None:
    """What is fed from now on only brings the last beats out."""
    state[_PADDING] = 1
    state[_END] = state[CLOCK]
