"""Doubts the first beats of a segment, if the notch had not yet taken out the hum around them."""

from embecg._viper import const, micropython, ptr32

# Written by tools/generate.py from layout.py: CORE.
_WRAP = const(0x3FFFFFFF)
_FRAME = const(1)
_MASK = const(2)
_HALF_CYCLE = const(11)
_LEAST_RIPPLE = const(12)
_START = const(31)
_YOUNG = const(32)

_SETTLING_FRAMES = const(15)
_LOOK_BACK_FRAMES = const(4)  # to before the P wave
_PROBES = const(8)
_UNSETTLED_QUALITY = const(25)


@micropython.viper
def trust(state: ptr32, history: ptr32, r: int, quality: int) -> int:
    """`quality`, or less if the signal ripples in two stretches a frame apart before an early R.

    Ripple is the mean size of the second difference over half a cycle of hum. A QRS or a spike
    has it in one stretch only.
    """
    frame = state[_FRAME]
    age = (r - state[_START]) & _WRAP
    if state[_YOUNG] == 0 or age > _SETTLING_FRAMES * frame or quality < _UNSETTLED_QUALITY:
        return quality
    mask = state[_MASK]
    half = state[_HALF_CYCLE]
    first = r - (age if age < _LOOK_BACK_FRAMES * frame else _LOOK_BACK_FRAMES * frame)
    for stretch in range(2):
        total = 0
        for probe in range(_PROBES):
            at = first + stretch * frame + (probe * frame >> 4)
            bend = history[at & mask] + history[(at + half + half) & mask]
            bend -= history[(at + half) & mask] << 1
            total += bend if bend > 0 else 0 - bend
        if total < _PROBES * state[_LEAST_RIPPLE]:
            return quality
    return _UNSETTLED_QUALITY
