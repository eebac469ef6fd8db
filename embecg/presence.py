"""The ECG-presence detector: passes on the beats that are ECG, and marks the spans that are not.

A beat convinces if its curvature stands out from the background, if a recent beat's still would,
or if it ends a run of beats of one shape. Any other is held until a later beat convinces, and is
dropped if none does in time.
"""

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.beats import FLAT, NOISE, RAILED
from embecg.clock import later
from embecg.queue import Queue, push
from embecg.setup import Setup

_BEAT_WRAP = const(0x3FFFFFFF)
_CONTRAST = const(8)
_FIRST_CONTRAST = const(13)  # which noise does not reach by chance
_RUN = const(3)
_STRETCHES = const(16)  # of 96 ms, over which the background is taken
_MOST_HELD = const(16)

# Fixed at construction.
_FRAME = const(0)
_MASK = const(1)
_STRIDE = const(2)
_LAG = const(3)
_HOLD = const(4)
_LEAST_SIZE = const(5)
_SILENCE = const(6)
_RAIL_MARGIN = const(7)
# Cleared by restart.
_YOUNG = const(8)  # whether the background could reach back past _START
_START = const(9)
_ENDED = const(10)
_END = const(11)
_LEVEL = const(12)
_LEVEL_AT = const(13)
_ALIKE = const(14)
_CANDIDATES = const(15)  # how many of the next two are known
_CANDIDATE_AT = const(16)  # two, newest first
_DROPPED = const(18)
_RAILED = const(19)
_RAIL_FIRST = const(20)
_RAIL_LAST = const(21)
_HAS_BEAT = const(22)
_SINCE = const(23)  # the last beat passed on, or where the open span starts
_HELD = const(24)
_HELD_AT = const(25)
_ACTIVITY = const(_HELD_AT + _MOST_HELD)
_SIZE = const(_ACTIVITY + _STRETCHES)


@micropython.viper
def _background(state: ptr32, history: ptr32, t: int) -> int:
    """Mean curvature before `t`: of the quieter stretches, or the quietest of the last four."""
    mask = state[_MASK]
    lag = state[_LAG]
    if state[_ENDED]:
        t -= (t - state[_END]) & _BEAT_WRAP if (t - state[_END]) & _BEAT_WRAP < mask else 0
    stretches = _STRETCHES
    if state[_YOUNG]:
        stretches = (((t - state[_START]) & _BEAT_WRAP) - lag - 1) // (lag << 2)
        if stretches > _STRETCHES:
            stretches = _STRETCHES
    t -= 1 + lag
    x = history[t & mask]
    slope = history[(t + lag) & mask] - x
    total = probe = 0
    while probe < stretches:
        activity = 0
        left = 2
        while left:  # two probes a turn, which swap the roles of the two slopes
            earlier = history[(t - lag) & mask]
            older = x - earlier
            slope -= older
            activity += slope ^ (slope >> 31)  # the magnitude, to within one unit
            t -= lag << 1
            x = history[t & mask]
            slope = earlier - x
            older -= slope
            activity += older ^ (older >> 31)
            left -= 1
        state[probe + _ACTIVITY] = activity >> 2
        total += activity >> 2
        probe += 1
    quiet = count = probe = 0
    recent = total
    while probe < stretches:
        activity = state[probe + _ACTIVITY]
        if activity * stretches <= total:
            quiet += activity
            count += 1
        if probe < 4 and activity < recent:  # so that the onset of noise counts at once
            recent = activity
        probe += 1
    return quiet // count if quiet > recent * count else recent


@micropython.viper
def _curvature(state: ptr32, history: ptr32, r: int) -> int:
    mask = state[_MASK]
    lag = state[_LAG]
    largest = 0
    t = r - 5 * state[_STRIDE]
    for _ in range(11):
        curve = (history[t & mask] << 1) - history[(t - lag) & mask] - history[(t + lag) & mask]
        if curve < 0:
            curve = 0 - curve
        if curve > largest:
            largest = curve
        t += state[_STRIDE]
    return largest


@micropython.viper
def _same_shape(state: ptr32, history: ptr32, r: int, other: int) -> int:
    """Whether the slopes around two beats differ by less than a third of their sum."""
    mask = state[_MASK]
    lag = state[_LAG]
    apart = size = 0
    t = -12 * state[_STRIDE]
    for _ in range(22):
        ours = history[(r + t + lag) & mask] - history[(r + t) & mask]
        theirs = history[(other + t + lag) & mask] - history[(other + t) & mask]
        apart += ours - theirs if ours > theirs else theirs - ours
        size += (ours if ours > 0 else 0 - ours) + (theirs if theirs > 0 else 0 - theirs)
        t += state[_STRIDE]
    return 1 if apart < size // 3 else 0


@micropython.viper
def _expire(state: ptr32, now: int) -> int:
    kept = 0
    for i in range(state[_HELD]):
        r = state[_HELD_AT + i]
        if (now - r) & _BEAT_WRAP > state[_HOLD] or state[_HELD] - i == _MOST_HELD:
            state[_DROPPED] = 1
        else:
            state[_HELD_AT + kept] = r
            kept += 1
    state[_HELD] = kept
    return kept


@micropython.viper
def _admit(state: ptr32, history: ptr32, r: int, now: int, passed: ptr32) -> int:
    """Judge a detected beat. Writes the beats to pass on into `passed` and returns how many."""
    if state[_RAILED]:
        rail = (state[_RAIL_LAST] - state[_RAIL_FIRST]) & _BEAT_WRAP
        margin = state[_RAIL_MARGIN]
        if (r - state[_RAIL_FIRST] + margin) & _BEAT_WRAP <= rail + 2 * margin:
            return 0
    if state[_HELD]:
        _expire(state, now)
    state[_HELD_AT + state[_HELD]] = r
    state[_HELD] += 1

    size = int(_curvature(state, history, r))
    recent = state[_LEVEL] != 0 and (r - state[_LEVEL_AT]) & _BEAT_WRAP <= state[_HOLD]
    needed = (_CONTRAST if recent else _FIRST_CONTRAST) * int(_background(state, history, now))
    convincing = size >= needed and size >= state[_LEAST_SIZE]
    if convincing:
        state[_LEVEL] = size
        state[_LEVEL_AT] = r
    elif recent:
        convincing = state[_LEVEL] >= needed and size >= state[_LEAST_SIZE]
    alike = 0
    if not convincing and size >= state[_LEAST_SIZE]:
        for i in range(state[_CANDIDATES]):
            other = state[_CANDIDATE_AT + i]
            if alike == 0 and (now - other) & _BEAT_WRAP <= state[_HOLD]:
                alike = int(_same_shape(state, history, r, other))
    if alike == 0:
        state[_ALIKE] = 0
    elif state[_ALIKE] < _RUN:
        state[_ALIKE] += 1
    state[_CANDIDATE_AT + 1] = state[_CANDIDATE_AT]
    state[_CANDIDATE_AT] = r
    if state[_CANDIDATES] < 2:
        state[_CANDIDATES] += 1
    if not convincing and state[_ALIKE] < _RUN:
        return 0

    count = state[_HELD]
    if state[_DROPPED] != 0 and count > state[_ALIKE] + 1:  # what came before the run was noise
        count = state[_ALIKE] + 1
    for i in range(count):
        passed[i] = state[_HELD_AT + state[_HELD] - count + i]
    state[_HELD] = 0
    return count


@micropython.viper
def follows_on(state: ptr32, r: int) -> int:
    """Move on to a passed beat and return 1, unless a span may have to be closed before it."""
    silence = (r - state[_SINCE]) & _BEAT_WRAP
    if state[_DROPPED] | state[_RAILED] != 0 or state[_HAS_BEAT] == 0 or silence > state[_SILENCE]:
        return 0
    state[_SINCE] = r
    return 1


class Presence:
    """The state of the kernels above, and the rare events that need no kernel."""

    def __init__(self, setup: Setup, spans: Queue) -> None:
        self.kernel = _admit
        self._spans = spans
        self._span = words(3)
        self._beat_tail = setup.samples(400)
        self._beat_head = setup.samples(200)
        state = self.state = words(_SIZE)
        state[_FRAME] = setup.frame
        state[_MASK] = setup.history_mask
        state[_STRIDE] = setup.samples(10)
        state[_LAG] = setup.samples(24)
        state[_HOLD] = setup.samples(3000)
        state[_LEAST_SIZE] = setup.counts(40)
        state[_SILENCE] = setup.samples(8000)
        state[_RAIL_MARGIN] = setup.samples(200)

    def restart(self, start: int) -> None:
        fill(self.state, _YOUNG, _SIZE, 0)
        self.state[_YOUNG] = 1
        self.state[_START] = self.state[_SINCE] = start

    def end_at(self, end: int) -> None:
        """What follows `end` is padding, and no background."""
        self.state[_ENDED] = 1
        self.state[_END] = end

    def present(self, now: int) -> bool:
        state = self.state
        silence = (now - state[_SINCE]) & _BEAT_WRAP
        return bool(state[_HAS_BEAT]) and not state[_RAILED] and silence <= state[_HOLD]

    def rail(self, now: int) -> None:
        """The input touched full scale in the frame that ends at `now`."""
        if not self.state[_RAILED]:
            self.state[_RAILED] = 1
            self.state[_RAIL_FIRST] = (now - self.state[_FRAME]) & _BEAT_WRAP
        self.state[_RAIL_LAST] = now

    def mark(self, start: int, stop: int, kind: int) -> None:
        self._span[0] = start
        self._span[1] = stop
        self._span[2] = kind
        push(self._spans.state, self._span)

    def resume(self, r: int) -> bool:
        """Move on to a passed beat. False if what lay before it was not ECG."""
        state = self.state
        silence = (r - state[_SINCE]) & _BEAT_WRAP
        # A held beat may be passed on after a rail that came later than it.
        railed = state[_RAILED] and (state[_RAIL_FIRST] - r) & _BEAT_WRAP > state[_SILENCE]
        usable = not (state[_DROPPED] or railed or silence > self._longest_silence())
        if not usable:
            self._close(silence - self._beat_head, bool(railed))
        state[_HAS_BEAT] = 1
        state[_SINCE] = r
        return usable

    def tend(self, now: int) -> None:
        """Report a long span piece by piece, so that its length never wraps."""
        state = self.state
        state[_YOUNG] = 0
        _expire(state, now)
        length = ((now - state[_SINCE]) & _BEAT_WRAP) - state[_SILENCE]
        if state[_SILENCE] < length < _BEAT_WRAP // 2:
            dropped = state[_DROPPED]
            railed = state[_RAILED] and (now - state[_RAIL_LAST]) & _BEAT_WRAP <= state[_SILENCE]
            self._close(length, bool(state[_RAILED]))
            state[_SINCE] = (now - state[_SILENCE]) & _BEAT_WRAP
            state[_HAS_BEAT] = 0
            state[_DROPPED] = dropped
            if railed:
                state[_RAILED] = 1
                state[_RAIL_FIRST] = state[_SINCE]

    def last_held(self, now: int, passed: ptr32) -> int:
        """At the end, beats still held count if ECG led up to them. Returns as the kernel does."""
        state = self.state
        count = _expire(state, now)
        if count and (state[_DROPPED] or not state[_HAS_BEAT]):
            state[_DROPPED] = 1
            return 0
        for i in range(count):
            passed[i] = state[_HELD_AT + i]
        return count

    def finish(self) -> None:
        state = self.state
        silence = (state[_END] - state[_SINCE]) & _BEAT_WRAP
        if state[_DROPPED] or state[_RAILED] or not state[_HAS_BEAT] or silence > state[_SILENCE]:
            self._close(silence, bool(state[_RAILED]))

    def _longest_silence(self) -> int:
        # Between beats a silence may be a pause of the heart, which must not be hidden.
        return self.state[_SILENCE] if self.state[_HAS_BEAT] else self.state[_HOLD]

    def _close(self, length: int, railed: bool) -> None:
        state = self.state
        skipped = self._beat_tail if state[_HAS_BEAT] else 0
        if length > skipped:
            kind = RAILED if railed else NOISE if state[_DROPPED] else FLAT
            self.mark(later(state[_SINCE], skipped), later(state[_SINCE], length), kind)
        state[_DROPPED] = 0
        if railed:
            state[_RAILED] = 0

    def formats(self) -> dict[str, object]:
        return {"state": "26-bit curvature, 30-bit times", "rounding": "down", "saturates": False}
