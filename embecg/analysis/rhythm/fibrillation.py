"""Ventricular flutter and fibrillation: a small network judges a window once a second, and its
log odds are summed until they convince."""

from embecg._viper import const, fill, ptr32
from embecg.analysis.arithmetic import fraction
from embecg.analysis.network import neuron
from embecg.analysis.rhythm.tracks import close, recognise
from embecg.analysis.rhythm.weights import HIDDEN, OUTPUT
from embecg.analysis.rhythm.window import differentiate, spread, take_window, time_waves, total_size
from embecg.clock import later

# Written by tools/generate.py from layout.py: RHYTHM.
_WRAP = const(0x3FFFFFFF)
_HALF_WRAP = const(0x1FFFFFFF)
_ONE = const(4096)
_CERTAIN = const(65536)
_FIBRILLATION = const(9)
_MOST_BEATS = const(268435456)
_FIBRILLATING = const(32770)
_GROWTH = const(0)
_MEASURES = const(4)
_UNITS = const(8)
_WAVE_RATE = const(12)
_FS = const(0)
_BLOCK = const(2)
_USUAL_TOTAL = const(8)
_SCORE = const(26)
_WAVES = const(27)
_STIRS = const(38)
_STIRS_END = const(45)
_FIRST = const(45)
_LAST = const(55)
_BEATS = const(65)
_OPEN = const(75)
_INPUTS = const(239)
_INPUTS_LENGTH = const(15)
_NEURONS = const(254)
_NEURONS_LENGTH = const(9)

# No one window decides: it takes three to begin an episode, and six to end a sure one.
_MOST_FOR = const(4 * _ONE)
_MOST_AGAINST = const(3 * _ONE)
_CONVINCED = const(10 * _ONE)


def _log_odds(state: ptr32) -> int:
    for i in range(_UNITS):
        state[_NEURONS + i] = max(neuron(state, HIDDEN, i, _INPUTS, _INPUTS_LENGTH // 3), 0)
    return neuron(state, OUTPUT, 0, _NEURONS, _NEURONS_LENGTH // 3)


def _describe(state: ptr32, history: ptr32, now: int) -> int:
    """Fill the inputs from the signal, its slope and its bend."""
    take_window(state, history, now)
    before = state[_USUAL_TOTAL]
    for inputs in range(0, _WAVE_RATE, _MEASURES):
        if inputs:
            differentiate(state)
        total = total_size(state)
        state[_INPUTS + inputs + _GROWTH] = fraction(total, total + before)
        mean = spread(state, inputs, total)
        if inputs == 0:
            time_waves(state, mean >> 1)
        before = total
    return 0


def weigh_window(state: ptr32, history: ptr32, events: ptr32, now: int) -> int:
    """A window speaks for its middle second. An episode lasts from the first that spoke for it,
    once the score had been 0, to the last."""
    hop = 2 * state[_BLOCK]
    _describe(state, history, now)
    waves = max(state[_INPUTS + _WAVE_RATE], 0) * hop // state[_FS]
    odds = max(-_MOST_AGAINST, min(_log_odds(state), _MOST_FOR))
    if state[_SCORE] == 0:
        state[_FIRST + _FIBRILLATION] = later(now, -2 * hop)
        state[_WAVES] = 3 << 7  # the wave at the start, and a half to round
    state[_WAVES] = min(state[_WAVES] + waves, _MOST_BEATS)
    state[_SCORE] = max(0, min(state[_SCORE] + odds, _CERTAIN))
    if state[_SCORE] == 0:
        return close(state, events, _FIBRILLATION)
    if odds > 0:
        state[_LAST + _FIBRILLATION] = later(now, -1 - hop)
        state[_BEATS + _FIBRILLATION] = state[_WAVES] >> 8
        if state[_SCORE] >= _CONVINCED:
            recognise(state, events, _FIBRILLATION)
        if state[_OPEN + _FIBRILLATION]:  # however fine, it is no pause; but one may follow
            fill(state, _STIRS, _STIRS_END, _FIBRILLATING)
    return 0


def is_fibrillating(state: ptr32, r: int) -> int:
    """Whether `r` lies in an open episode, or in the seconds after it that are still undecided."""
    if (
        state[_OPEN + _FIBRILLATION] == 0
        or (r - state[_FIRST + _FIBRILLATION]) & _WRAP > _HALF_WRAP
    ):
        return 0
    beyond = (r - state[_LAST + _FIBRILLATION]) & _WRAP
    return 1 if beyond <= 4 * state[_BLOCK] or beyond > _HALF_WRAP else 0
