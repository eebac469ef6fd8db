"""The intervals at which humps that stand out have recurred, whichever were taken for beats.

In noise the beats found so far are a poor guide to the next, and this is a second opinion.
"""

from embecg._viper import const, micropython, ptr32

# Written by tools/generate.py from layout.py: EVIDENCE.
_WIDEST = const(1024)
_CANDIDATES = const(16)
_LAGS = const(48)
_LOUDEST = const(4096)
_LAG_WIDTH = const(86)
_CENTRES = const(120)
_PROMINENCES = const(200)
_ECHOES = const(216)
_ECHOES_LENGTH = const(49)

_WRAP = const(0x3FFFFFFF)
_AROUND = const(_CANDIDATES - 1)


@micropython.viper
def support(state: ptr32, samples: int) -> int:
    """4 times the share of the humps that had another this long before them, in Q8."""
    lag = samples // state[_LAG_WIDTH]
    if lag < _LAGS:
        return (state[_ECHOES + lag] + state[_ECHOES + lag + 1]) >> 3
    return 0


@micropython.viper
def note_hump(state: ptr32, place: int, prominence: int) -> int:
    """Let the echoes fade by prominence / 16, and add this hump's, each to two lags."""
    for lag in range(_ECHOES_LENGTH):
        state[_ECHOES + lag] = (state[_ECHOES + lag] * (4096 - prominence) + 2048) >> 12
    for age in range(1, _CANDIDATES):
        other = (place - age) & _AROUND
        gap = (state[_CENTRES + place] - state[_CENTRES + other]) & _WRAP
        if gap >= _LAGS * state[_LAG_WIDTH]:
            break
        weight = (prominence * state[_PROMINENCES + other]) >> 8
        if weight:
            lag = gap // state[_LAG_WIDTH]
            for k in range(2):
                total = state[_ECHOES + lag + k] + weight
                state[_ECHOES + lag + k] = total if total < _LOUDEST else _LOUDEST
    return 0


@micropython.viper
def backing(state: ptr32, place: int, direction: int, count: int) -> int:
    """The support from up to `count` candidates before (-1) or after (1), by their prominence."""
    total = 0
    other = place
    for _ in range(count):
        other = (other + direction) & _AROUND
        gap = (direction * (state[_CENTRES + other] - state[_CENTRES + place])) & _WRAP
        if gap >= _LAGS * state[_LAG_WIDTH]:
            break
        if state[_PROMINENCES + other]:
            total += (state[_PROMINENCES + other] * int(support(state, gap))) >> 8
            if total > _WIDEST:
                total = _WIDEST
    return total
