"""Describes the last 3 s of signal, whatever beats were found in it.

Fibrillation swings without rest and has no sharp corners; beats and most artefacts come in bursts.
"""

from embecg._viper import const, micropython, ptr32
from embecg.analysis.arithmetic import fraction

TYPE_CHECKING = False
if TYPE_CHECKING:
    from embecg.analysis.rhythm.layout import Area, Height, Point, Time, Total

# Written by tools/generate.py from layout.py: RHYTHM.
_ONE = const(4096)
_WINDOW = const(150)
_POINT_HZ = const(50)
_LEAD_IN = const(2)
_STEEPEST = const(32767)
_RESTING = const(1)
_PEAKS = const(2)
_LOPSIDED = const(3)
_WAVE_RATE = const(12)
_DISORDER = const(13)
_FS = const(0)
_MASK = const(1)
_LEAST_TOTAL = const(9)
_POINTS = const(87)
_POINTS_LENGTH = const(152)
_POINTS_END = const(239)
_INPUTS = const(239)

_FIRST_POINT = const(_POINTS + _LEAD_IN)


@micropython.viper
def take_window(state: ptr32, history: ptr32, now: int) -> int:
    """Means of exactly 20 ms, less what is below 1 Hz: y[n] = 7/8 y[n-1] + x[n] - x[n-1].

    A sample is 50 units of time and a point `fs`, so one sample may be shared by two points.
    """
    fs = state[_FS]
    t = now - ((_POINTS_LENGTH + 1) * fs + _POINT_HZ - 1) // _POINT_HZ
    height: Height = 0
    area: Area = 0
    room = fs
    last = 0
    i = -1
    while i < _POINTS_LENGTH:
        x = history[t & state[_MASK]] >> 4
        t += 1
        room -= _POINT_HZ
        if room > 0:
            area += x * _POINT_HZ
            continue
        mean = (area + x * (_POINT_HZ + room)) // fs
        area = 0 - x * room
        room += fs
        if i >= 0:
            step = mean - last
            step = _STEEPEST if step > _STEEPEST else step if step > -_STEEPEST else -_STEEPEST
            height += step - ((height + 4) >> 3)
            state[_POINTS + i] = height
        last = mean
        i += 1
    return 0


@micropython.viper
def time_waves(state: ptr32, swing: int) -> int:
    """Two inputs, from the times in Q6 points at which the window rises from -swing to swing.

    The disorder is four times the summed changes of the period over all periods, and at most 1.
    """
    rises = low = last = period = 0
    span: Time = 0
    changes: Time = 0
    for i in range(_FIRST_POINT, _POINTS_END):
        x = state[i]
        if x < 0 - swing:
            low = 1
        elif low != 0 and x > swing:
            low = 0
            time = (i << 6) - (int(fraction(x - swing, x - state[i - 1])) >> 6)
            change = time - last - period
            period = time - last
            last = time
            rises += 1
            span += period if rises > 1 else 0
            changes += change ^ (change >> 31) if rises > 2 else 0
    state[_INPUTS + _WAVE_RATE] = ((rises - 1) * _POINT_HZ << 14) // span if span else 0
    orderly = rises > 3 and 4 * changes < span
    state[_INPUTS + _DISORDER] = (changes << 14) // span if orderly else _ONE
    return rises


@micropython.viper
def total_size(state: ptr32) -> int:
    total: Total = state[_LEAST_TOTAL]
    for i in range(_FIRST_POINT, _POINTS_END):
        x = state[i]
        total += x if x > 0 else 0 - x
    return total


@micropython.viper
def spread(state: ptr32, inputs: int, total: int) -> int:
    """Three inputs get how far points stay under half the mean size, go over twice that size, and
    go over it more to one side than to the other."""
    mean = (total + _WINDOW // 2) // _WINDOW
    resting = peaks = lopsided = 0
    for i in range(_WINDOW):
        x = state[_FIRST_POINT + i]
        size = x if x > 0 else 0 - x
        if size > mean:
            lopsided += size - mean if x > 0 else mean - size
            if size > 2 * mean:
                peaks += size - 2 * mean
        elif 2 * size < mean:
            resting += mean - 2 * size
    state[_INPUTS + inputs + _RESTING] = int(fraction(resting >> 1, total))
    state[_INPUTS + inputs + _PEAKS] = int(fraction(peaks, total))
    state[_INPUTS + inputs + _LOPSIDED] = int(fraction(lopsided ^ (lopsided >> 31), total))
    return mean


@micropython.viper
def differentiate(state: ptr32) -> int:
    for i in range(_POINTS_LENGTH - 1, 0, -1):
        step: Point = state[_POINTS + i] - state[_POINTS + i - 1]
        state[_POINTS + i] = step
    return 0
