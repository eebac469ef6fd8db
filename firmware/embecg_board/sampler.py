"""DRDY interrupt into a ring. Each sample gets its number from the time at which it was read.

The chip's frames carry no counter, and an interrupt may come late or stand for several. So the
handler keeps a model of the chip's clock. Interrupts are never early: the model follows the
earliest ones, and learns the period, which the chip's oscillator leaves 1.5 % uncertain.
"""

import time

from embecg._viper import const, fill, micropython, ptr32, words
from embecg.setup import ring_size
from embecg_board._bytes import ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from embecg_board.ads1292 import ADS1292

# Written by tools/generate.py from layout.py: SAMPLER, ENTRY, ABOUT.
_LIMIT = const(0x7FFFFF)
_WRAP = const(0x3FFFFFFF)
_JUMP = const(536870912)
_MASK = const(0)
_NOMINAL = const(1)
_HARD = const(2)
_SENSED = const(3)
_MODE = const(4)
_NUMBER = const(5)
_DUE = const(6)
_DUE_FRACTION = const(7)
_PERIOD = const(8)
_WINDOW = const(9)
_COUNTED = const(10)
_CORRECTED = const(11)
_DOUBTED = const(12)
_BAD_FRAMES = const(13)
_HEAD = const(14)
_TAIL = const(15)
_HEAD_NUMBER = const(16)
_TAIL_NUMBER = const(17)
_KEPT = const(3)
_KEPT_END = const(18)
_WORDS = const(18)
_ENTRY_ONE = const(0)
_ENTRY_TWO = const(1)
_ENTRY_WORDS = const(2)
_ABOUT_FIRST = const(0)
_ABOUT_LEAD_OFF = const(1)
_ABOUT_RAILED = const(2)
_ABOUT_MORE = const(3)
_ABOUT_WORDS = const(4)

_TICKS = const(0x3FFFFFFF)  # ticks_us wraps here
_FINE = const(6)  # times are in 1/64 us
_FRACTION = const(63)
_LONGEST_US = const(1 << 23)  # that fits 30 bits as a fine time
_FIRST_WINDOW = const(5)  # log2 of the samples over which the period is measured
_LAST_WINDOW = const(9)
_MOST_SLOTS = const(512)

_OFF = const(0)
_FIRST = const(1)  # no sample yet
_RESUMED = const(2)  # the chip was restarted, at any phase
_SETTLING = const(3)
_LOCKED = const(4)


@micropython.viper
def _coast(state: ptr32, now: int, most: int) -> int:
    """Let the model run on without samples, until it is within `most` us of now."""
    while (now - state[_DUE]) & _TICKS > most:
        fine = state[_DUE_FRACTION] + state[_PERIOD]
        state[_DUE] = (state[_DUE] + (fine >> _FINE)) & _TICKS
        state[_DUE_FRACTION] = fine & _FRACTION
        state[_NUMBER] = (state[_NUMBER] + 1) & _WRAP
    return (state[_NUMBER] + 1) & _WRAP


@micropython.viper
def _take(state: ptr32, ring: ptr32, one: ptr32, two: ptr32, about: ptr32, most: int) -> int:
    tail = state[_TAIL]
    head = state[_HEAD]
    if tail != head and ring[_ENTRY_WORDS * tail + _ENTRY_ONE] == _JUMP:
        state[_TAIL_NUMBER] = ring[_ENTRY_WORDS * tail + _ENTRY_TWO]
        tail = (tail + 1) & state[_MASK]
    lead_off = ring[_ENTRY_WORDS * tail + _ENTRY_ONE] >> 24
    count = 0
    railed = 0
    while tail != head and count < most:
        slot = _ENTRY_WORDS * tail
        x = ring[slot + _ENTRY_ONE]
        if x >> 24 != lead_off:  # as at a jump
            break
        x = ((x & 0xFFFFFF) ^ 0x800000) - 0x800000
        y = (ring[slot + _ENTRY_TWO] ^ 0x800000) - 0x800000
        if x >= _LIMIT or x <= -_LIMIT:
            railed |= 1
        if y >= _LIMIT or y <= -_LIMIT:
            railed |= 2
        one[count] = x
        two[count] = y
        count += 1
        tail = (tail + 1) & state[_MASK]
    state[_TAIL] = tail
    if count:
        about[_ABOUT_FIRST] = state[_TAIL_NUMBER]
        state[_TAIL_NUMBER] = (state[_TAIL_NUMBER] + count) & _WRAP
        about[_ABOUT_LEAD_OFF] = lead_off
        about[_ABOUT_RAILED] = railed
        about[_ABOUT_MORE] = 1 if tail != head else 0
    return count


class Sampler:
    """Holds a second of samples, or half at 1000 Hz. A loss shows as a jump in their numbers."""

    def __init__(self, chip: "ADS1292", fs: int, hard: bool) -> None:
        self._chip = chip
        self._period_us = 1_000_000 // fs
        self._longest = fs // 8
        self.channels = (words(self._longest), words(self._longest))
        self.about = words(_ABOUT_WORDS)
        slots = min(_MOST_SLOTS, ring_size(fs))
        self._ring = words(_ENTRY_WORDS * slots)
        state = self._state = words(_WORDS)
        state[_MASK] = slots - 1
        state[_NOMINAL] = self._period_us << _FINE
        state[_HARD] = hard
        self.forget()
        read = chip.spi.readinto
        self._parts = (
            state,
            self._ring,
            bytearray(9),
            chip.drdy,
            time.ticks_us,
            read,
            chip.realign,
        )

    @property
    def bad_frames(self) -> int:
        return self._state[_BAD_FRAMES]

    def forget(self) -> None:
        """While stopped: empty the ring, and number the next sample 0."""
        fill(self._state, _KEPT, _KEPT_END, 0)
        self._state[_PERIOD] = self._state[_NOMINAL]
        self._started = False

    def start(self) -> None:
        """Start the chip. After a `stop`, numbers go on as if it had run all the while."""
        drdy: Any = self._chip.drdy
        if self._state[_HARD]:
            drdy.irq(self._on_ready, drdy.IRQ_FALLING, hard=True)
        else:
            drdy.irq(self._on_ready, drdy.IRQ_FALLING)
        mode = _RESUMED if self._started else _FIRST
        self._chip.start()
        self._state[_SENSED] = self._chip.sensed
        if not self._started:
            self._state[_DUE] = time.ticks_us()
            self._state[_NUMBER] = _WRAP
        self._state[_MODE] = mode
        self._started = True

    def stop(self) -> None:
        self._state[_MODE] = _OFF
        self._chip.drdy.irq(None)

    def coast(self) -> int:
        """While stopped and emptied: the number that the next sample would have."""
        return _coast(self._state, time.ticks_us(), 2 * self._period_us)

    def take(self) -> int:
        """Move a run of samples with no loss and one lead-off state to `channels`; count them."""
        one, two = self.channels
        return _take(self._state, self._ring, one, two, self.about, self._longest)

    @micropython.viper
    def _on_ready(self, _: object) -> bool:
        parts: Any = self._parts
        own, slots, buffer, drdy, ticks_us, read, realign = parts
        state = ptr32(own)
        mode = state[_MODE]
        if mode == _OFF or int(drdy()):  # a queued interrupt whose sample is already read
            return False
        now = int(ticks_us())
        read(buffer)
        reading = 0 if state[_HARD] else (int(ticks_us()) - now) & _TICKS  # may be preempted

        if (now - state[_DUE]) & _TICKS > _LONGEST_US:
            _coast(state, now, _LONGEST_US)
        period = state[_PERIOD]
        elapsed = (((now - state[_DUE]) & _TICKS) << _FINE) - state[_DUE_FRACTION]
        margin = period >> 3 if mode >= _SETTLING else period >> 1
        steps = 1
        if elapsed + margin >= 2 * period and mode != _FIRST:
            steps = (elapsed + margin) // period
        late = elapsed - steps * period
        number = (state[_NUMBER] + steps) & _WRAP
        if mode < _SETTLING:
            state[_MODE] = _SETTLING
            state[_WINDOW] = _FIRST_WINDOW
            state[_COUNTED] = state[_CORRECTED] = 0
        else:
            # Read so near an update that it may be either sample, or half of each.
            if steps > 1 and late < margin and state[_DOUBTED] != (number - 1) & _WRAP:
                state[_DOUBTED] = number
                return False
            if reading >= (period - late) >> _FINE:
                return False
            if late > period >> state[_WINDOW]:
                late = period >> state[_WINDOW]
            state[_CORRECTED] += late
            state[_COUNTED] += steps
            if state[_COUNTED] >> state[_WINDOW]:
                if mode == _LOCKED:
                    learnt = period + state[_CORRECTED] // state[_COUNTED]
                    most = state[_NOMINAL] >> 5
                    if learnt > state[_NOMINAL] - most and learnt < state[_NOMINAL] + most:
                        state[_PERIOD] = learnt
                    if state[_WINDOW] < _LAST_WINDOW:
                        state[_WINDOW] += 1
                state[_MODE] = _LOCKED
                state[_COUNTED] = state[_CORRECTED] = 0
        fine = state[_DUE_FRACTION] + steps * period + late
        state[_DUE] = (state[_DUE] + (fine >> _FINE)) & _TICKS
        state[_DUE_FRACTION] = fine & _FRACTION
        state[_NUMBER] = number

        frame = ptr8(buffer)
        if frame[0] & 0xF0 != 0xC0 or frame[1] & 0x1F != 0 or frame[2] != 0:
            state[_BAD_FRAMES] = (state[_BAD_FRAMES] + 1) & _WRAP
            realign()
            return False
        head = state[_HEAD]
        if (state[_TAIL] - head - 1) & state[_MASK] < 2:
            return False
        ring = ptr32(slots)
        if number != state[_HEAD_NUMBER]:
            ring[_ENTRY_WORDS * head + _ENTRY_ONE] = _JUMP
            ring[_ENTRY_WORDS * head + _ENTRY_TWO] = number
            head = (head + 1) & state[_MASK]
        state[_HEAD_NUMBER] = (number + 1) & _WRAP
        lead_off = (frame[0] << 1 | frame[1] >> 7) & state[_SENSED]
        slot = _ENTRY_WORDS * head
        ring[slot + _ENTRY_ONE] = lead_off << 24 | frame[3] << 16 | frame[4] << 8 | frame[5]
        ring[slot + _ENTRY_TWO] = frame[6] << 16 | frame[7] << 8 | frame[8]
        state[_HEAD] = (head + 1) & state[_MASK]
        return True
